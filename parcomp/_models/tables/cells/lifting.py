"""Kernels that lift the number or free text out of each cell, leaving its shape.

A shape is built at the end of the dictionary's text, where it stays if it is new. Any cell that
does not suit its column's form becomes a literal shape, so no input can defeat a form.
"""

from parcomp._kernel.language import (
    I64,
    U8,
    U32,
    choose,
    copy,
    entry,
    fill,
    inline,
    load64,
    prefetch,
    routine,
    shift_right,
    state,
    store16,
    store64,
    trailing_zeros,
    wrap_add,
)
from parcomp._models.tables.cells import shapes
from parcomp._models.tables.cells.dictionary import Dictionary, label_of, low_bytes
from parcomp._models.tables.cells.shapes import (
    DECIMAL,
    END,
    ESCAPE,
    FLOATING,
    HEAD_SIZES,
    LITERAL,
    MAX_SETTING,
    PATTERN,
    PLAIN_INTEGER,
    TEXT,
)

_ZERO, _MINUS, _SPACE, _COLON, _UPPER_A, _LOWER_A, _RETURN = b"0- :Aa\r"
_LITERAL_HEAD, _DECIMAL_HEAD, _PATTERN_HEAD, _TEXT_HEAD = HEAD_SIZES
_MAX_DIGITS = 18
_POWERS = I64(10**n for n in range(_MAX_DIGITS + 1))
_MAX_ZEROS = 12  # After the point, that do not count as digits.
_LOW_BITS = 0x7F7F7F7F7F7F7F7F
_MAX_PADDING = 128
_ROOM_FOR_DIGITS = 1 << 56  # Below this, a value can take two more digits.
_AHEAD = 12  # Cells of a column are far apart: fetch this many ahead.


@state
class Cell:
    data: U8
    start: int = 0
    end: int = 0
    value: int = 0
    # The spelling of the last decimal, which the next keeps if it can.
    least_whole: int = 1
    least_fraction: int = 0
    width: int = 0
    # The shape: a head, then the cell without the hole.
    head: int = 0
    head_size: int = 0
    hole_start: int = 0
    hole_end: int = 0


@inline
def _is_digit(byte: int) -> bool:
    return (byte - _ZERO) & 0xFF < 10


@inline
def _next_digit(data: U8, at: int, end: int) -> int:
    while at < end and not _is_digit(data[at]):
        at += 1
    return at


@inline
def _read_digits(data: U8, at: int, end: int, value: int) -> tuple[int, int]:
    """Append digits to a value while it has room; return where they end, and the value."""
    while at < end and _is_digit(data[at]) and value < _POWERS[_MAX_DIGITS - 1]:
        value = value * 10 + data[at] - _ZERO
        at += 1
    return at, value


@inline
def _leading_digits(word: int, most: int) -> tuple[int, int]:
    """How many of a word's bytes are digits, and their value: added in twos, fours and eights."""
    word ^= 0x3030303030303030
    others = (wrap_add(word & _LOW_BITS, 0x7676767676767676) | word) & ~_LOW_BITS
    count = min(trailing_zeros(others) >> 3, most)
    word = word << 32 - 4 * count << 32 - 4 * count
    word = word * (10 << 8 | 1) >> 8 & 0x00FF00FF00FF00FF
    word = word * (100 << 16 | 1) >> 16 & 0x0000FFFF0000FFFF
    return count, shift_right(word * (10_000 << 32 | 1), 32)


@inline
def _read_words(data: U8, at: int, end: int, value: int) -> tuple[int, int]:
    """`_read_digits` without a branch for each, where `end` leaves the value room for all."""
    while True:
        count, digits = _leading_digits(load64(data, at), end - at)
        value = value * _POWERS[count] + digits
        at += count
        if count < 8:
            return at, value


@inline
def _lift_integer(cell: Cell, surroundings: int) -> bool:
    """The shortcut for a plainly spelled short integer with at most one byte after it."""
    sign = int(cell.data[cell.start] == _MINUS)
    first = cell.start + sign
    count, value = _leading_digits(load64(cell.data, first), 8)
    suffix = surroundings >> 56
    is_plain = (count > 0) & ((cell.data[first] != _ZERO) | (count + sign == 1))
    ends_alike = (first + count + suffix == cell.end) & (
        low_bytes(cell.data[first + count], suffix) == surroundings & 0xFF
    )
    if is_plain & ends_alike:
        cell.value = choose(sign, -value, value)
    return is_plain & ends_alike


@inline
def _keep_spelling(cell: Cell, begin: int, whole: int, fraction: int) -> None:
    """Change the spelling only as far as this decimal demands."""
    if whole and cell.data[begin] == _ZERO and whole + fraction > 1:
        cell.least_whole = whole
    elif cell.least_whole > whole:
        cell.least_whole = min(whole, 1)
    if fraction and cell.data[begin + whole + fraction] == _ZERO:
        cell.least_fraction = fraction
    elif cell.least_fraction > fraction:
        cell.least_fraction = 0


@inline
def _take_padding(cell: Cell, begin: int, end: int) -> int:
    first = begin
    while first > max(cell.start, begin - _MAX_PADDING) and cell.data[first - 1] == _SPACE:
        first -= 1
    if first < begin:
        cell.width = end - first
    elif cell.width > end - begin:
        cell.width = 0
    return first


@inline
def _lift_decimal(cell: Cell, scale: int, point: int, spare: int, padded: int) -> bool:
    data, end = cell.data, cell.end - spare
    begin = _next_digit(data, cell.start + (data[cell.start] == _MINUS), end)
    if begin >= end or begin - cell.start > MAX_SETTING:
        return False
    if scale and begin > cell.start and data[begin - 1] == point:
        begin -= 1
    at, value = _read_words(data, begin, min(end, begin + _MAX_DIGITS), 0)
    whole, fraction = at - begin, 0
    if scale and at + 1 < end and data[at] == point:
        first = at + 1
        while (
            scale == FLOATING
            and not value
            and first < min(end, at + _MAX_ZEROS)
            and data[first] == _ZERO
        ):
            first += 1
        room = _MAX_DIGITS - (whole if value else 0)
        limit = min(end, first + (room if scale == FLOATING else min(room, scale)))
        after, value = _read_words(data, first, limit, value)
        fraction = after - at - 1
        at = after if fraction else at
    _keep_spelling(cell, begin, whole, fraction)
    if scale == FLOATING or whole + scale > _MAX_DIGITS:
        scale = cell.least_fraction = fraction
    value *= _POWERS[scale - fraction]
    is_negative = (value != 0) & (begin > cell.start) & (data[max(begin - 1, 0)] == _MINUS)
    begin -= is_negative
    value = choose(is_negative, -value, value)
    if padded:
        begin = _take_padding(cell, begin, at)
    cell.head = (
        DECIMAL
        | scale << shapes.SCALE
        | cell.least_whole << shapes.LEAST_WHOLE
        | cell.least_fraction << shapes.LEAST_FRACTION
        | cell.width << shapes.WIDTH
        | point << shapes.POINT
        | (begin - cell.start) << shapes.PREFIX
    )
    cell.value, cell.head_size, cell.hole_start, cell.hole_end = value, _DECIMAL_HEAD, begin, at
    return True


@inline
def _mark(text: U8, start: int, end: int, placeholder: int) -> None:
    for at in range(start, end):
        text[at] = placeholder


@routine
def _lift_date(text: U8, variant: int) -> tuple[int, int]:
    """Mark the date that a pattern's digits start with; return its end and its day, or zeros."""
    start = _next_digit(text, 0, len(text))
    first_end, first = _read_digits(text, start, len(text), 0)
    second_end, second = _read_digits(text, first_end + 1, len(text), 0)
    end, third = _read_digits(text, second_end + 1, len(text), 0)
    if variant == shapes.YEAR_FIRST:
        year, month, day, marks = first, second, third, (shapes.YEAR, shapes.MONTH, shapes.DAY)
    elif variant == shapes.DAY_FIRST:
        year, month, day, marks = third, second, first, (shapes.DAY, shapes.MONTH, shapes.YEAR)
    else:
        year, month, day, marks = third, first, second, (shapes.MONTH, shapes.DAY, shapes.YEAR)
    if not (1 <= month <= shapes.MONTHS and 1 <= day <= shapes.DAYS) or end - start > 10:
        return 0, 0
    if end > len(text):
        return 0, 0
    _mark(text, start, first_end, marks[0])
    _mark(text, first_end + 1, second_end, marks[1])
    _mark(text, second_end + 1, end, marks[2])
    return end, (year * shapes.MONTHS + month - 1) * shapes.DAYS + day - 1


@routine
def _lift_digits(text: U8, at: int, value: int) -> tuple[int, int]:
    """Mark digits, reading a time of day as one; return where they end, and their value."""
    has_hour = False
    while True:
        start = _next_digit(text, at, len(text))
        if start >= len(text) or value >= _ROOM_FOR_DIGITS:
            return at, value
        at, group = _read_digits(text, start, min(start + 2, len(text)), 0)
        follows = text[start - 1] if start else 0
        is_hour = at < len(text) and text[at] == _COLON and not _is_digit(follows)
        _mark(text, start, at, shapes.DIGIT)
        if has_hour and follows == _COLON and at - start == 2 and group < 60:
            text[start] = shapes.SIXTH
            value = value * 60 + group
        elif is_hour and not has_hour and group < shapes.HOURS:
            _mark(text, start, at, shapes.HOUR)
            value = value * shapes.HOURS + group
            has_hour = True
        else:
            value = value * _POWERS[at - start] + group


@routine
def _lift_hex(text: U8, letter: int, placeholder: int) -> tuple[int, int]:
    end = value = 0
    for at in range(len(text)):
        if value >= _ROOM_FOR_DIGITS:
            break
        if _is_digit(text[at]) or letter <= text[at] < letter + 6:
            value = value << 4 | text[at] - (_ZERO if _is_digit(text[at]) else letter - 10)
            text[at] = placeholder
            end = at + 1
    return end, value


@inline
def _lift_pattern(text: U8, variant: int, spare: int) -> tuple[int, int]:
    """Turn a copy of a cell into a pattern; return the length of the marked part and its value."""
    liftable = text[: min(max(len(text) - spare, 0), MAX_SETTING)]
    if variant == shapes.UPPER_HEXES:
        return _lift_hex(liftable, _UPPER_A, shapes.UPPER_HEX)
    if variant == shapes.LOWER_HEXES:
        return _lift_hex(liftable, _LOWER_A, shapes.LOWER_HEX)
    at = day = 0
    if variant != shapes.ANY_DIGITS:
        at, day = _lift_date(text[: min(len(text), MAX_SETTING)], variant)
    return _lift_digits(liftable, at, day)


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
    values: I64, present: U8, way: int, variant: int, point: int, spare: int, padded: int,
) -> int:  # fmt: skip
    """Label the shapes of cells, and return their number. The value of a text is its length."""
    fill(slots, 0)
    dictionary = Dictionary(slots, keys, offsets, text)
    cell = Cell(data)
    label = last_head = last_surroundings = -1
    has_shortcut = False
    for index in range(len(starts)):
        prefetch(data, starts[min(index + _AHEAD, len(starts) - 1)])
        cell.start, cell.end = starts[index], ends[index]
        if has_shortcut and _lift_integer(cell, last_surroundings):
            labels[index], values[index], present[index] = label, cell.value, True
            continue
        lifted = False
        if way == shapes.AS_DECIMALS:
            lifted = _lift_decimal(cell, variant, point, spare, padded)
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
                marked, value = _lift_pattern(
                    text[at + _PATTERN_HEAD : at + length], variant, spare
                )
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
