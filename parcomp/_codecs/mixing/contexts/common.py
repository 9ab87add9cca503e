"""What several layouts use."""

from parcomp._kernel.language import I32, inline

from parcomp._codecs.mixing.hashing import join, place


@inline
def tail(recent: int, count: int) -> int:
    """The last `count` bytes, 1..7, of the eight in `recent`."""
    return recent & (1 << 8 * count) - 1


@inline
def followers(notes: I32, recent: int, order: int) -> int:
    """Note the latest byte; return the last four that followed the latest `order` bytes."""
    before = place(join(tail(recent >> 8, order), order), len(notes))
    notes[before] = notes[before] << 8 | recent & 255
    return notes[place(join(tail(recent, order), order), len(notes))]
