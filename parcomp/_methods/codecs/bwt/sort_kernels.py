"""Suffix sorting by induction (SA-IS: Nong, Zhang and Chan), linear in time on any input.

A suffix is *rising* if it is smaller than the next one, else *falling*; a *valley* is a rising
suffix after a falling one. Once the valleys are in order, two scans induce all other suffixes.
To order the valleys, the same two scans sort the pieces of text between them, equal pieces get
equal names, and the text of names, at most half as long, is sorted in the same way.

`transform.py` drives the recursion: `reduce_*` goes down a level and `expand_*` comes back up.
In `order`, 0 is an empty slot, and the sign bit marks a suffix that follows a rising one.
The time goes into cache misses, so every scan prefetches what it will need.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    Span,
    choose,
    copy,
    count_ones,
    entry,
    fill,
    inline,
    prefetch,
    rarely,
    routine,
    shift_right,
    state,
    trailing_zeros,
    view,
)

_MARK = -(1 << 31)
_POSITION = (1 << 31) - 1
# Entries between a prefetch and its use. Further ahead, more of them are not yet filled in.
_AHEAD = 24
_BYTES, _NAMES = False, True
# What the two scans leave in `order`.
_VALLEYS, _SUFFIXES, _LAST_BYTES = 0, 1, 2


@state
class _Output:
    """What the top level produces; `transform.forward` explains the fields."""

    last: U8
    rows: I32
    phase: int
    shift: int
    first_row: int = 0  # The row of the whole text.


@inline
def _compare_neighbours(text: Span, base: int) -> tuple[int, int]:
    """Bit masks of the 64 symbols from `base` on that are below, and equal to, the next one."""
    below = equal = 0
    if base + 64 < len(text):
        for half in (0, 32):
            these = vectors.load(text, base + half, 32)
            following = vectors.load(text, base + half + 1, 32)
            below |= vectors.bit_mask(these < following) << half
            equal |= vectors.bit_mask(these == following) << half
    else:
        for bit in range(len(text) - 1 - base):
            below |= (text[base + bit] < text[base + bit + 1]) << bit
            equal |= (text[base + bit] == text[base + bit + 1]) << bit
    return below, equal


@routine
def find_valleys(text: Span, valleys: I64) -> int:
    """Set a bit for each valley and count them. Rising spreads leftwards through equal symbols."""
    later = count = 0
    for word in range(len(valleys) - 1, -1, -1):
        rising, equal = _compare_neighbours(text, 64 * word)
        rising |= equal & later << 63
        for step in range(6):
            rising |= equal & shift_right(rising, 1 << step)
            equal &= shift_right(equal, 1 << step)
        if word + 1 < len(valleys):
            valleys[word + 1] = later & ~(later << 1 | shift_right(rising, 63))
            count += count_ones(valleys[word + 1])
        later = rising
    valleys[0] = later & ~(later << 1 | 1)
    return count + count_ones(valleys[0])


@routine
def list_valleys(valleys: I64, positions: I32) -> int:
    count = 0
    for word in range(len(valleys)):
        bits = valleys[word]
        while bits:
            positions[count] = 64 * word + trailing_zeros(bits)
            count += 1
            bits &= bits - 1
    return count


@inline
def find_buckets(text: Span, bounds: I32) -> None:
    """The suffixes that start with symbol s will fill `bounds[s]:bounds[s + 1]`."""
    for index in range(len(text)):
        bounds[text[index] + 1] += 1
    for symbol in range(1, len(bounds)):
        bounds[symbol] += bounds[symbol - 1]


@inline
def _coming(order: I32, row: int, step: int) -> int:
    """The suffix that a scan will induce from this row, or 0 if it will pass the row over."""
    return max(order[row] if step > 0 else order[row] ^ _MARK, 1) - 1


@inline
def _look_ahead(text: Span, order: I32, heads: I32, row: int, step: int, wide: bool) -> None:
    if 0 <= row + 3 * step < len(order):
        prefetch(text, _coming(order, row + 3 * step, step) - 1)
        if wide:
            prefetch(heads, text[_coming(order, row + 2 * step, step)])
            prefetch(order, heads[text[_coming(order, row + step, step)]])


@inline
def _note_row(output: _Output, suffix: int, row: int) -> None:
    if rarely(suffix == 0):
        output.first_row = row
    distance = suffix - output.phase
    if rarely(distance & ((1 << output.shift) - 1) == 0) and distance >= 0:
        output.rows[distance >> output.shift] = row


@inline
def _induce_falling(
    text: Span, order: I32, heads: I32, wide: bool, goal: int, output: _Output
) -> None:
    suffix = len(text)  # The empty suffix comes before row 0.
    for row in range(-1, len(order)):
        if row >= 0:
            _look_ahead(text, order, heads, row, _AHEAD, wide)
            suffix = order[row]
        if suffix > 0:
            suffix -= 1
            symbol = text[suffix]
            if row >= 0 and goal != _SUFFIXES:
                order[row] = symbol if goal == _LAST_BYTES else 0
            target = heads[symbol]
            heads[symbol] = target + 1
            order[target] = suffix | (text[suffix - (suffix > 0)] < symbol) << 31
            if goal == _LAST_BYTES:
                _note_row(output, suffix, target)


@inline
def _induce_rising(
    text: Span, order: I32, tails: I32, wide: bool, goal: int, output: _Output
) -> int:
    """For `_VALLEYS`, gather them at the end of `order` and return their number."""
    gathered = len(order)
    for row in range(len(order) - 1, -1, -1):
        _look_ahead(text, order, tails, row, -_AHEAD, wide)
        found = order[row]
        if found < 0:
            suffix = (found & _POSITION) - 1
            symbol = text[suffix]
            before = text[suffix - (suffix > 0)]
            target = tails[symbol] - 1
            tails[symbol] = target
            unmarked = before if goal == _LAST_BYTES else suffix
            order[target] = choose((suffix > 0) & (before <= symbol), suffix | _MARK, unmarked)
            if goal == _SUFFIXES:
                order[row] = suffix + 1
            if goal == _LAST_BYTES:
                output.last[row] = symbol
                _note_row(output, suffix, target)
        elif goal == _LAST_BYTES:
            output.last[row] = found
        elif goal == _VALLEYS:
            order[gathered - 1] = found
            gathered -= found > 0
    return len(order) - gathered


@inline
def _induce(
    text: Span, order: I32, bounds: I32, heads: I32, wide: bool, goal: int, output: _Output
) -> int:
    copy(heads, 0, bounds, 0, len(heads))
    _induce_falling(text, order, heads, wide, goal, output)
    copy(heads, 0, bounds, 1, len(heads))
    return _induce_rising(text, order, heads, wide, goal, output)


@inline
def _same_piece(text: Span, first: int, second: int, length: int) -> bool:
    index = 0
    while index < length and text[first + index] == text[second + index]:
        index += 1
    return index == length


@inline
def _name_pieces(text: Span, order: I32, valleys: I64, count: int) -> int:
    """Replace the sorted valleys at the end of `order` with the text of names; count the names.

    No two valleys are neighbours, so slot `valley // 2` is free to hold a length, then a name.
    """
    reduced = order[len(order) - count :]
    previous = -1
    for word in range(len(valleys)):
        bits = valleys[word]
        while bits:
            valley = 64 * word + trailing_zeros(bits)
            bits &= bits - 1
            if previous >= 0:
                order[previous >> 1] = valley - previous + 1
            previous = valley
    order[previous >> 1] = 0  # The last piece runs into the end of the text: it has no equal.

    name = previous_length = -1
    for rank in range(count):
        coming = reduced[min(rank + _AHEAD, count - 1)]
        prefetch(order, coming >> 1)
        prefetch(text, coming)
        valley = reduced[rank]
        length = order[valley >> 1]
        name += length != previous_length or not _same_piece(text, previous, valley, length)
        order[valley >> 1] = name
        previous, previous_length = valley, length

    list_valleys(valleys, reduced)
    for index in range(count):
        reduced[index] = order[reduced[index] >> 1]
    return name + 1


@inline
def _reduce(text: Span, order: I32, valleys: I64, bounds: I32, heads: I32, wide: bool) -> int:
    """Leave the text of names at the end of `order`; return `names << 32 | valleys`."""
    fill(order, 0)
    find_buckets(text, bounds)
    find_valleys(text, valleys)
    copy(heads, 0, bounds, 1, len(heads))
    for word in range(len(valleys)):
        bits = valleys[word]
        while bits:
            valley = 64 * word + trailing_zeros(bits)
            bits &= bits - 1
            heads[text[valley]] -= 1
            order[heads[text[valley]]] = valley
    nothing = _Output(view(U8, heads), heads, 0, 0)
    count = _induce(text, order, bounds, heads, wide, _VALLEYS, nothing)
    return _name_pieces(text, order, valleys, count) << 32 | count if count else 0


@inline
def _locate(text: Span, order: I32, valleys: I64, heads: I32, count: int) -> None:
    """Turn the sorted suffixes of the text of names into valleys, and count those by symbol."""
    positions = order[len(order) - count :]
    list_valleys(valleys, positions)
    fill(heads, 0)
    for index in range(count):
        prefetch(positions, order[min(index + _AHEAD, count - 1)])
        order[index] = positions[order[index]]
        heads[text[positions[index]]] += 1


@inline
def _seed(order: I32, bounds: I32, heads: I32, count: int) -> None:
    """Move the sorted valleys to the ends of their buckets. `heads` has their numbers."""
    for symbol in range(len(heads) - 1, -1, -1):
        end, seeds = bounds[symbol + 1], heads[symbol]
        for step in range(1, seeds + 1):
            order[end - step] = order[count - step]
        count -= seeds
        for row in range(bounds[symbol], end - seeds):
            order[row] = 0


@entry
def reduce_bytes(text: U8, order: I32, valleys: I64, bounds: I32, heads: I32) -> int:
    return _reduce(text, order, valleys, bounds, heads, _BYTES)


@entry
def reduce_names(text: I32, order: I32, valleys: I64, bounds: I32, heads: I32) -> int:
    return _reduce(text, order, valleys, bounds, heads, _NAMES)


@entry
def sort_distinct(text: I32, order: I32) -> int:
    """The bottom of the recursion: a text in which no name repeats."""
    for index in range(len(text)):
        order[text[index]] = index
    return 0


@entry
def expand_names(text: I32, order: I32, valleys: I64, bounds: I32, heads: I32, count: int) -> int:
    _locate(text, order, valleys, heads, count)
    _seed(order, bounds, heads, count)
    nothing = _Output(view(U8, heads), heads, 0, 0)
    return _induce(text, order, bounds, heads, _NAMES, _SUFFIXES, nothing)


@entry
def expand_bytes(
    text: U8, order: I32, valleys: I64, bounds: I32, heads: I32, count: int, named: int,
    last: U8, rows: I32, phase: int, shift: int,
) -> int:  # fmt: skip
    if named:
        _locate(text, order, valleys, heads, count)
    _seed(order, bounds, heads, count)
    output = _Output(last, rows, phase, shift)
    _induce(text, order, bounds, heads, _BYTES, _LAST_BYTES, output)
    last[output.first_row] = text[len(text) - 1]
    return 0
