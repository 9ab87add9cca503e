"""How the rules for machine code write where an instruction points, in both directions.

Calls and addresses go to the same places again and again, so a `Book` numbers them in order of
first use. Jumps go to *labels*, which are marked in the main stream and counted: the distance in
labels is far smaller than in bytes, and stays the same when the code between them changes.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    U16,
    copy,
    count_ones,
    inline,
    load32,
    rarely,
    routine,
    state,
    store32,
    swap_bytes,
    trailing_zeros,
)
from parcomp._methods.rules.code.sizes import DISTANCES, JUMPS, NUMBERS_IN_BOOK, STREAMS
from parcomp._methods.shared.elements import extend_sign

# A long jump starts with one of these, or with _RECENT plus its place among the recent labels.
OUTSIDE, _FROM_HERE, _FROM_LAST_FAR, _RECENT = range(4)
RECENT_LABELS = 64
_LANES = 32
# Labels further away than this are mostly in a section for cold code, near each other.
_FAR = 256
_PROBES = 4


@state
class Streams:
    """Stream i continues at `cursors[i]`, and ends at `cursors[STREAMS + i]`."""

    data: U8
    cursors: I64


@inline
def write(streams: Streams, stream: int, value: int, length: int) -> None:
    """Append 1 to 4 bytes, big-endian: that suits block sorting. There is room for 4."""
    store32(streams.data, streams.cursors[stream], swap_bytes(value << 64 - 8 * length))
    streams.cursors[stream] += length


@inline
def read(streams: Streams, stream: int, length: int) -> int:
    """The buffer is padded, and a cursor beyond its stream's end shows the damage afterwards."""
    at = min(streams.cursors[stream], streams.cursors[STREAMS + stream])
    streams.cursors[stream] += length
    return swap_bytes(load32(streams.data, at)) >> 64 - 8 * length & (1 << 8 * length) - 1


@inline
def _write_integer(streams: Streams, stream: int, value: int) -> None:
    store32(streams.data, streams.cursors[stream], value)
    streams.cursors[stream] += 4


@inline
def _read_integer(streams: Streams, stream: int) -> int:
    return swap_bytes(read(streams, stream, 4)) >> 32


@state
class Book:
    targets: I32
    slots: U16  # The encoder's hash table of numbers; its length is a power of two.
    news: int  # The stream that gets each new target, as the step from the last new one.
    newest: int = 0


@inline
def _enter(book: Book, target: int) -> None:
    book.newest = book.newest + 1 if book.newest + 1 < NUMBERS_IN_BOOK else 1
    book.targets[book.newest] = target


@routine
def write_target(streams: Streams, stream: int, book: Book, target: int) -> None:
    target, mask = extend_sign(target, 4), len(book.slots) - 1
    slot = target * 0x9E3779B1 >> 24 & mask
    for _ in range(_PROBES):
        slot = (slot + 1) & mask
        number = book.slots[slot]
        if not number:
            break
        if book.targets[number] == target:
            write(streams, stream, number, 2)
            return
    write(streams, stream, 0, 2)
    _write_integer(streams, book.news, target - book.targets[book.newest])
    _enter(book, target)
    book.slots[slot] = book.newest


@inline
def read_target(streams: Streams, stream: int, book: Book) -> int:
    number = read(streams, stream, 2)
    if not number:
        _enter(book, book.targets[book.newest] + _read_integer(streams, book.news))
        number = book.newest
    return book.targets[number]


@state
class Jumps:
    recent: I32
    last_far: int = 0


@inline
def _to_front(jumps: Jumps, place: int, label: int) -> None:
    copy(jumps.recent, 1, jumps.recent, 0, min(place, RECENT_LABELS - 1))
    jumps.recent[0] = label


@routine
def write_jump(streams: Streams, jumps: Jumps, label: int, passed: int) -> None:
    """Write a jump to a label, from a place after `passed` labels."""
    found = vectors.bit_mask(vectors.load(jumps.recent, 0, _LANES) == label)
    found |= vectors.bit_mask(vectors.load(jumps.recent, _LANES, _LANES) == label) << _LANES
    place = trailing_zeros(found)
    if found:
        write(streams, JUMPS, _RECENT + place, 1)
    else:
        chained = 2 * abs(label - jumps.last_far) + 8 < abs(label - passed)
        write(streams, JUMPS, _FROM_LAST_FAR if chained else _FROM_HERE, 1)
        _write_integer(streams, DISTANCES, label - (jumps.last_far if chained else passed))
        if abs(label - passed) > _FAR:
            jumps.last_far = label
    _to_front(jumps, place, label)


@inline
def read_jump(streams: Streams, jumps: Jumps, token: int, passed: int) -> int:
    """Return the label, which may not exist, for a token other than OUTSIDE."""
    place = RECENT_LABELS
    if token >= _RECENT:
        place = min(token - _RECENT, RECENT_LABELS - 1)
        label = jumps.recent[place]
    else:
        label = _read_integer(streams, DISTANCES)
        label = extend_sign(label + (passed if token == _FROM_HERE else jumps.last_far), 4)
        if abs(label - passed) > _FAR:
            jumps.last_far = label
    _to_front(jumps, place, label)
    return label


@state
class Labels:
    """The encoder's set of places that are jumped to, and their count before each word of it."""

    bits: I64
    before: I32


@inline
def mark(bits: I64, place: int) -> None:
    bits[place >> 6] |= 1 << (place & 63)


@inline
def count_labels(labels: Labels) -> None:
    total = 0
    for word in range(len(labels.bits)):
        labels.before[word] = total
        total += count_ones(labels.bits[word])


@inline
def is_label(labels: Labels, place: int) -> int:
    if rarely(not 0 <= place < 64 * len(labels.bits)):
        return 0
    return labels.bits[place >> 6] >> (place & 63) & 1


@inline
def label_at(labels: Labels, place: int) -> int:
    below = labels.bits[place >> 6] & ~(-1 << (place & 63))
    return labels.before[place >> 6] + count_ones(below)
