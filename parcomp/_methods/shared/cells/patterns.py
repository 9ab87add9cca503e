"""Reads all the digits of a date, time or code as one number, for kernels."""

from parcomp._kernel.language import (
    U8,
    inline,
    routine,
)
from parcomp._methods.shared.cells import shapes
from parcomp._methods.shared.cells.decimals import MAX_DIGITS, POWERS, is_digit, next_digit
from parcomp._methods.shared.cells.shapes import (
    MAX_SETTING,
)

_ZERO, _COLON, _UPPER_A, _LOWER_A = b"0:Aa"
_LONGEST_DATE = 10
_ROOM_FOR_DIGITS = 1 << 56  # Below this, a value can take two more digits.


@inline
def _read_digits(data: U8, at: int, end: int, value: int) -> tuple[int, int]:
    """Append digits to a value while it has room; return where they end, and the value."""
    while at < end and is_digit(data[at]) and value < POWERS[MAX_DIGITS - 1]:
        value = value * 10 + data[at] - _ZERO
        at += 1
    return at, value


@inline
def _mark(text: U8, start: int, end: int, placeholder: int) -> None:
    for at in range(start, end):
        text[at] = placeholder


@routine
def _lift_date(text: U8, variant: int) -> tuple[int, int]:
    """Mark the date that a pattern's digits start with; return its end and its day, or zeros."""
    start = next_digit(text, 0, len(text))
    first_end, first = _read_digits(text, start, len(text), 0)
    second_end, second = _read_digits(text, first_end + 1, len(text), 0)
    end, third = _read_digits(text, second_end + 1, len(text), 0)
    if variant == shapes.YEAR_FIRST:
        year, month, day, marks = first, second, third, (shapes.YEAR, shapes.MONTH, shapes.DAY)
    elif variant == shapes.DAY_FIRST:
        year, month, day, marks = third, second, first, (shapes.DAY, shapes.MONTH, shapes.YEAR)
    else:
        year, month, day, marks = third, first, second, (shapes.MONTH, shapes.DAY, shapes.YEAR)
    if not (1 <= month <= shapes.MONTHS and 1 <= day <= shapes.DAYS) or end - start > _LONGEST_DATE:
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
        start = next_digit(text, at, len(text))
        if start >= len(text) or value >= _ROOM_FOR_DIGITS:
            return at, value
        at, group = _read_digits(text, start, min(start + 2, len(text)), 0)
        follows = text[start - 1] if start else 0
        is_hour = at < len(text) and text[at] == _COLON and not is_digit(follows)
        _mark(text, start, at, shapes.DIGIT)
        if has_hour and follows == _COLON and at - start == 2 and group < 60:
            text[start] = shapes.SIXTH
            value = value * 60 + group
        elif is_hour and not has_hour and group < shapes.HOURS:
            _mark(text, start, at, shapes.HOUR)
            value = value * shapes.HOURS + group
            has_hour = True
        else:
            value = value * POWERS[at - start] + group


@routine
def _lift_hex(text: U8, letter: int, placeholder: int) -> tuple[int, int]:
    end = value = 0
    for at in range(len(text)):
        if value >= _ROOM_FOR_DIGITS:
            break
        if is_digit(text[at]) or letter <= text[at] < letter + 6:
            value = value << 4 | text[at] - (_ZERO if is_digit(text[at]) else letter - 10)
            text[at] = placeholder
            end = at + 1
    return end, value


@inline
def lift_pattern(text: U8, variant: int, spare: int) -> tuple[int, int]:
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
