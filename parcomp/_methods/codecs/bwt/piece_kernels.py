"""A short cut for the first level of the suffix sort: name the pieces between valleys by hashing.

Most data has few different pieces, a few bytes long. One pass through a hash table and a sort of
the different ones then replaces two scans that miss the cache at every byte. If there are too many,
this gives up early and `sort_kernels.reduce_bytes` does the work.

Pieces order as strings, except that of two where one begins the other, the longer is smaller. The
final piece, which runs into the end of the text, is the smaller in either case.
"""

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    bit_length,
    choose,
    entry,
    inline,
    load64,
    local,
    prefetch,
    rarely,
    routine,
    shift_right,
    state,
    swap_bytes,
)
from parcomp._methods.codecs.bwt.sort_kernels import find_buckets, find_valleys, list_valleys
from parcomp._methods.shared.matches import MULTIPLIER, hash_word

_BATCH = 64  # Table slots are prefetched for this many pieces before any is looked up.
_LONG = 0xFF  # No valley is this byte, so as the first byte of a key it marks a hash.
_SIGN = -(1 << 63)
# Crafted collisions must not make the sort quadratic: past this many for each piece, give up.
_PROBES = 4


@state
class _Pieces:
    """The different pieces, numbered as they are met."""

    text: U8
    starts: I32
    lengths: I32
    count: int = 0
    collisions: int = 0


@inline
def _word(text: U8, start: int, length: int, padding: int) -> int:
    """The first eight bytes of a piece, with bytes of `padding` after its end."""
    if rarely(start + 8 > len(text)):
        word = 0
        for index in range(len(text) - start):
            word |= text[start + index] << 8 * index
    else:
        word = load64(text, start)
    beyond = -256 << 8 * (min(length, 8) - 1)
    return word & ~beyond | padding & beyond


@inline
def _key(text: U8, start: int, length: int) -> int:
    key = _word(text, start, length, -1)
    if rarely(length > 8):
        for offset in range(8, length, 8):
            key = (key ^ shift_right(key, 29)) * MULTIPLIER
            key ^= load64(text, start + min(offset, length - 8))
        key = (key ^ length) * MULTIPLIER | _LONG
    return key


@routine
def _difference(text: U8, first: int, second: int, length: int) -> int:
    index = 0
    while index + 8 <= length and load64(text, first + index) == load64(text, second + index):
        index += 8
    while index < length and text[first + index] == text[second + index]:
        index += 1
    return text[first + index] - text[second + index] if index < length else 0


@inline
def _add(pieces: _Pieces, start: int, length: int) -> int:
    pieces.starts[pieces.count], pieces.lengths[pieces.count] = start, length
    pieces.count += 1
    return pieces.count - 1


@inline
def _number(pieces: _Pieces, table: I64, slot: int, key: int, start: int, length: int) -> int:
    """A slot holds a key, never 0, and its piece's number."""
    while True:
        if table[slot] == key:
            number = table[slot + 1]
            if length <= 8 or (
                length == pieces.lengths[number]
                and not _difference(pieces.text, start, pieces.starts[number], length)
            ):
                return number
        elif table[slot] == 0:
            table[slot], table[slot + 1] = key, pieces.count
            return _add(pieces, start, length)
        pieces.collisions += 1
        slot = (slot + 2) & (len(table) - 1)


@inline
def _number_all(pieces: _Pieces, valleys: I32, table: I64) -> bool:
    """Replace each valley with the number of its piece; False if that proves too much work."""
    keys, slots = local(I64, _BATCH), local(I64, _BATCH)
    bits = bit_length(len(table)) - 2
    final, room = len(valleys) - 1, len(pieces.starts) - _BATCH - 1
    for first in range(0, final, _BATCH):
        # New pieces come ever more rarely, so a quarter of the room may go at the very start.
        if pieces.count * final > room * (final + 3 * first) // 4:
            return False
        if pieces.collisions > _PROBES * (first + _BATCH):
            return False
        batch = valleys[first : min(first + _BATCH, final) + 1]
        for index in range(len(batch) - 1):
            keys[index] = _key(pieces.text, batch[index], batch[index + 1] - batch[index] + 1)
            slots[index] = 2 * hash_word(keys[index], bits)
            prefetch(table, slots[index])
        for index in range(len(batch) - 1):
            start, length = batch[index], batch[index + 1] - batch[index] + 1
            batch[index] = _number(pieces, table, slots[index], keys[index], start, length)
    valleys[final] = _add(pieces, valleys[final], len(pieces.text) - valleys[final])
    return True


@inline
def _precedes(pieces: _Pieces, first: int, second: int) -> bool:
    shorter = min(pieces.lengths[first], pieces.lengths[second])
    difference = _difference(pieces.text, pieces.starts[first], pieces.starts[second], shorter)
    if difference:
        return difference < 0
    final = pieces.count - 1
    return first == final or (second != final and pieces.lengths[first] > shorter)


@inline
def _merge(pieces: _Pieces, source: I64, middle: int, target: I64) -> None:
    """Items are pairs: a piece's first bytes as a number that sorts, and the piece."""
    left, right = 0, middle
    for at in range(0, len(source), 2):
        if rarely(left == middle or right == len(source)):
            from_right = left == middle
        elif rarely(source[left] == source[right]):
            from_right = _precedes(pieces, source[right + 1], source[left + 1])
        else:
            from_right = source[right] < source[left]
        taken = choose(from_right, right, left)
        target[at], target[at + 1] = source[taken], source[taken + 1]
        right += 2 * from_right
        left += 2 - 2 * from_right


@inline
def _sort(pieces: _Pieces, room: I64) -> I64:
    size = 2 * pieces.count
    items, spare = room[:size], room[size : 2 * size]
    for number in range(pieces.count):
        padding = 0 if number == pieces.count - 1 else -1
        word = _word(pieces.text, pieces.starts[number], pieces.lengths[number], padding)
        items[2 * number], items[2 * number + 1] = swap_bytes(word) ^ _SIGN, number
    width = 2
    while width < size:
        for start in range(0, size, 2 * width):
            end = min(start + 2 * width, size)
            _merge(pieces, items[start:end], min(width, end - start), spare[start:end])
        items, spare, width = spare, items, 2 * width
    return items


@entry
def reduce_by_hashing(text: U8, order: I32, valleys: I64, bounds: I32, table: I64) -> int:
    """Do what `reduce_bytes` does, or return -1. The length of `table` is a power of two.

    Valleys fill at most the second half of `order`, so the first is free for the pieces. They are
    limited to half the table's slots, which keeps probes short and leaves room to sort them.
    """
    count = find_valleys(text, valleys)
    room = min(len(table), len(text)) // 4
    if count < 2 or room < 2 * _BATCH:
        return -1
    reduced = order[len(order) - count :]
    list_valleys(valleys, reduced)
    pieces = _Pieces(text, order[:room], order[room : 2 * room])
    if not _number_all(pieces, reduced, table):
        return -1
    items = _sort(pieces, table)
    names = pieces.starts
    for name in range(pieces.count):
        names[items[2 * name + 1]] = name
    for index in range(count):
        reduced[index] = names[reduced[index]]
    find_buckets(text, bounds)
    return pieces.count << 32 | count
