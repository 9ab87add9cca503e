"""Cut a window into chunks, and join chunks into longer ones, at places that the content picks."""

from parcomp._engine.duplicates.shapes import DIGEST_SIZE, SHORTEST_CHUNK
from parcomp._kernel.language import I64, U8, U32, entry, inline, load64, local, shift_right

# After `_UNCUT` bytes, a chunk ends at one place in 2**_CUT_BITS. Shorter chunks lose less at the
# ends of a duplicate, and fill the table sooner.
_UNCUT = 192
_CUT_BITS = 8
_LONGEST = 8192
_CONTEXT = 32  # The bytes that pick a place: each step shifts the rolling hash by two bits.
# A chunk also ends where so many zeros do, since files in tars and file systems start there.
_PADDING = 32
# So many zeros are in no chunk. Taking out fewer would break up the rows of pictures and tables.
_SHORTEST_HOLE = 16 << 10
# The mean and the greatest number of chunks that are joined. More would need fewer tiers, and make
# the search coarser in larger steps.
_FAN = 8
_WIDEST_FAN = 32
_MIXER = 0x2545F4914F6CDD1D


@inline
def _next_padding(text: U8, position: int) -> tuple[int, int]:
    """The next run of at least `_PADDING` zeros, or an empty one at the end."""
    probe = position
    while probe + 8 <= len(text):
        if load64(text, probe):
            probe += _PADDING - 8
            continue
        start, stop = probe, probe + 8
        while start > position and not text[start - 1]:
            start -= 1
        while stop + 8 <= len(text) and not load64(text, stop):
            stop += 8
        while stop < len(text) and not text[stop]:
            stop += 1
        if stop - start >= _PADDING:
            return start, stop
        probe = stop
    return len(text), len(text)


@inline
def _next_cut(text: U8, start: int, stop: int, gears: I64) -> int:
    """The end of the chunk at `start`, or `stop` if the content picks none before."""
    stop = min(stop, start + _LONGEST)
    if start + _UNCUT >= stop:
        return stop
    rolling = 0
    for position in range(start + _UNCUT - _CONTEXT, start + _UNCUT):
        rolling = (rolling << 2) + gears[text[position]]
    for position in range(start + _UNCUT, stop):
        if not shift_right(rolling, 64 - _CUT_BITS):
            return position
        rolling = (rolling << 2) + gears[text[position]]
    return stop


@entry
def cut(text: U8, bounds: U32) -> int:
    """Write the start and stop of each chunk, and return their number. Zeros lie between them."""
    gears = local(I64, 256)
    for byte in range(256):
        mixed = (byte + 1) * _MIXER
        gears[byte] = (mixed ^ shift_right(mixed, 31)) * _MIXER
    count = start = searched = 0
    while searched < len(text):
        zeros, searched = _next_padding(text, searched)
        is_hole = searched - zeros >= _SHORTEST_HOLE
        while start < zeros:
            stop = _next_cut(text, start, zeros, gears)
            if stop == zeros and not is_hole:
                stop = searched
                if stop - start < SHORTEST_CHUNK and stop < len(text):
                    break
            bounds[2 * count], bounds[2 * count + 1] = start, stop
            count += 1
            start = stop
        if is_hole:
            start = searched
    return count


@entry
def join(bounds: U32, digests: U8, members: U32, joined: U32) -> int:
    """Group one tier's chunks, never across zeros. Return the number of groups.

    `members` gets the range of each group's chunks, and `joined` its range of the window.
    """
    total = len(bounds) // 2
    count = first = 0
    for chunk in range(total):
        picked = chunk > first and digests[(chunk + 1) * DIGEST_SIZE - 1] % _FAN == 0
        parted = chunk + 1 == total or bounds[2 * chunk + 1] != bounds[2 * chunk + 2]
        if picked or parted or chunk + 1 - first == _WIDEST_FAN:
            members[2 * count], members[2 * count + 1] = first, chunk + 1
            joined[2 * count], joined[2 * count + 1] = bounds[2 * first], bounds[2 * chunk + 1]
            count += 1
            first = chunk + 1
    return count
