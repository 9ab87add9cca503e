"""Kernels that lift the number or free text out of each cell, leaving its shape.

A shape is built at the end of the dictionary's text, where it stays if it is new. Any cell that
does not suit its column's form becomes a literal shape, so no input can defeat a form.
"""

from parcomp._kernel.language import (
    I64,
    U8,
    U32,
    copy,
    entry,
    fill,
    inline,
    load64,
    prefetch,
    store16,
    store64,
)
from parcomp._methods.shared.cells import shapes
from parcomp._methods.shared.cells.decimals import Cell, lift_decimal, lift_integer
from parcomp._methods.shared.cells.dictionary import Dictionary, label_of, low_bytes
from parcomp._methods.shared.cells.patterns import lift_pattern
from parcomp._methods.shared.cells.shapes import (
    END,
    ESCAPE,
    HEAD_SIZES,
    LITERAL,
    PATTERN,
    PLAIN_INTEGER,
    TEXT,
)

_RETURN = ord("\r")
_LITERAL_HEAD, _, _PATTERN_HEAD, _TEXT_HEAD = HEAD_SIZES
_AHEAD = 12  # Cells of a column are far apart: fetch this many ahead.


@inline
def _lift_text(cell: Cell, terminator: int, spare: int) -> bool:
    end = cell.end - spare
    if spare and end > cell.start and cell.data[end - 1] == _RETURN:
        end -= 1
    clashes = 0
    for at in range(cell.start, end):
        clashes |= cell.data[at] == terminator
    if clashes or end < cell.start:
        return False
    cell.head, cell.head_size = TEXT | terminator << 8, _TEXT_HEAD
    cell.value, cell.hole_start, cell.hole_end = end - cell.start, cell.start, end
    return True


@inline
def _build(cell: Cell, text: U8, at: int) -> int:
    """Write a cell's shape at `at`, and return its length."""
    prefix, suffix = cell.hole_start - cell.start, cell.end - cell.hole_end
    store64(text, at, cell.head)
    copy(text, at + cell.head_size, cell.data, cell.start, prefix)
    copy(text, at + cell.head_size + prefix, cell.data, cell.hole_end, suffix)
    return cell.head_size + prefix + suffix


@inline
def _surroundings(cell: Cell) -> int:
    """The bytes around the hole as one word, or -1 if they are too many."""
    prefix, suffix = cell.hole_start - cell.start, cell.end - cell.hole_end
    if prefix + suffix > 7:
        return -1
    before = low_bytes(load64(cell.data, cell.start), prefix)
    after = low_bytes(load64(cell.data, cell.hole_end), suffix)
    return before | after << 8 * prefix | (prefix + suffix) << 56


@entry
def lift_labels(
    data: U8, starts: U32, ends: U32, slots: U32, keys: I64, offsets: U32, text: U8, labels: I64,
    leads: I64,
) -> int:  # fmt: skip
    """Label whole cells, each after its `leads` if there are any. Return the number of labels."""
    fill(slots, 0)
    dictionary = Dictionary(slots, keys, offsets, text)
    for index in range(len(starts)):
        prefetch(data, starts[min(index + _AHEAD, len(starts) - 1)])
        source, start, length = data, starts[index], ends[index] - starts[index]
        if len(leads):
            source, start = text, offsets[dictionary.count]
            store16(text, start, leads[index])
            copy(text, start + 2, data, starts[index], length)
            length += 2
        labels[index] = label_of(dictionary, source, start, length)
    return dictionary.count


@entry
def lift(
    data: U8, starts: U32, ends: U32, slots: U32, keys: I64, offsets: U32, text: U8, labels: I64,
    values: I64, present: U8, form: I64,
) -> int:  # fmt: skip
    """Label the shapes of cells, and return their number. The value of a text is its length."""
    way, variant, point, spare, padded = form[0], form[1], form[2], form[3], form[4]
    fill(slots, 0)
    dictionary = Dictionary(slots, keys, offsets, text)
    cell = Cell(data)
    label = last_head = last_surroundings = -1
    has_shortcut = False
    for index in range(len(starts)):
        prefetch(data, starts[min(index + _AHEAD, len(starts) - 1)])
        cell.start, cell.end = starts[index], ends[index]
        if has_shortcut and lift_integer(cell, last_surroundings):
            labels[index], values[index], present[index] = label, cell.value, True
            continue
        lifted = False
        if way == shapes.AS_DECIMALS:
            lifted = lift_decimal(cell, variant, point, spare, padded)
        elif way == shapes.AS_TEXT:
            lifted = _lift_text(cell, variant, spare)
        if not lifted:
            cell.head, cell.hole_start, cell.hole_end = LITERAL, cell.start, cell.start
            cell.head_size = _PATTERN_HEAD if way == shapes.AS_DIGITS else _LITERAL_HEAD
        surroundings = -1 if way == shapes.AS_DIGITS else _surroundings(cell)
        if surroundings < 0 or surroundings != last_surroundings or cell.head != last_head:
            at = offsets[dictionary.count]
            length = _build(cell, text, at)
            if way == shapes.AS_DIGITS:
                marked, value = lift_pattern(text[at + _PATTERN_HEAD : at + length], variant, spare)
                store16(text, at, PATTERN | marked << 8)
                lifted = marked > 0
                cell.value = value if lifted else cell.value
            label = label_of(dictionary, text, at, length)
            last_head, last_surroundings = cell.head, surroundings
            has_shortcut = (
                cell.head == PLAIN_INTEGER and variant == 0 and 0 <= surroundings >> 56 <= 1
            )
        labels[index], values[index], present[index] = label, cell.value, lifted
    return dictionary.count


@entry
def write_entries(offsets: U32, text: U8, target: U8) -> int:
    """Write a dictionary as the decoder reads it, and return its length."""
    length = 0
    for label in range(len(offsets) - 1):
        for at in range(offsets[label], offsets[label + 1]):
            target[length] = ESCAPE
            length += text[at] <= ESCAPE
            target[length] = text[at]
            length += 1
        target[length] = END
        length += 1
    return length


@entry
def place_text(
    data: U8, starts: U32, times: U32, lengths: I64, present: U8, terminator: int,
    places: U32, target: U8,
) -> int:  # fmt: skip
    """Copy each text to the place for its time, and move that on. Without a target, only move."""
    for index in range(len(starts)):
        if present[index]:
            time = times[index] if len(times) else index
            if len(target):
                copy(target, places[time], data, starts[index], lengths[index])
                target[places[time] + lengths[index]] = terminator
            places[time] += lengths[index] + 1
    return 0


@entry
def lengths_to_places(places: U32) -> int:
    total = 0
    for time in range(len(places)):
        places[time], total = total, total + places[time]
    return total
