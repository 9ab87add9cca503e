"""Writes the cell of a b-tree as a row of text, and builds it again, for kernels.

Each value ends with a mark, a byte that UTF-8 never holds. So the column coders find numbers and
dates in a database as they do in its dump. What is no text goes to a tape of *loose* bytes.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    F64,
    I64,
    U8,
    U32,
    choose,
    inline,
    local,
    routine,
    state,
    trailing_zeros,
    view,
)
from parcomp._methods.rules.sqlite import btree
from parcomp._methods.rules.sqlite.btree import Cell, write_integer, write_number
from parcomp._methods.rules.sqlite.shapes import LARGEST_PAGE
from parcomp._methods.shared.doubles import (
    MANTISSA_BITS,
    MAX_SCALE,
    POINT,
    ZERO,
    nearest_double,
    write_decimal,
    write_digits,
)
from parcomp._methods.shared.tapes import Tape, write_bytes

# NUMBER ends an integer, a decimal, or nothing for NULL. BITS ends a double as an integer, and
# BYTE a 0 or 1 that takes a byte, as in old files. BLOB and LOOSE_TEXT end a length.
NUMBER, BITS, BYTE, TEXT, BLOB, LOOSE_TEXT, ABSENT = range(0xF9, 0x100)
_MINUS = ord("-")
_LANES = 32
_DECIMAL_LIMIT = 10**13  # With more digits, doubles that are no decimals would often pass for one.
_EXPONENT_BIAS = 1074  # For an integer mantissa, whose leading one adds to the exponent.
_SIGN = -1 << 63


@inline
def _copy_to_mark(source: U8, start: int, end: int, tape: Tape) -> int:
    """Copy up to a mark or `end`, and return the length. Moves whole vectors, but not the tape."""
    for at in range(start, end, _LANES):
        chunk = vectors.load(source, at, _LANES)
        vectors.store(tape.data, tape.at + at - start, chunk)
        marks = vectors.bit_mask(chunk > NUMBER - 1)
        if marks:
            return min(at + trailing_zeros(marks), end) - start
    return end - start


@inline
def _double_of(digits: int, scale: int) -> int:
    mantissa, shift, _ = nearest_double(digits, scale)
    return (_EXPONENT_BIAS - shift - scale << MANTISSA_BITS - 1) + mantissa


@routine
def _as_decimal(bits: int) -> tuple[int, int]:
    """The digits and the scale of a positive double; zeros if it is no short decimal."""
    word = local(I64, 1)
    word[0] = bits
    value, power = view(F64, word)[0], 1.0
    for scale in range(1, MAX_SCALE + 1):
        power *= 10
        if not value * power < _DECIMAL_LIMIT:
            break
        digits = int(value * power + 0.5)
        if digits and digits / power == value and _double_of(digits, scale) == bits:
            return digits, scale
    return 0, 0


@inline
def _write_signed(text: Tape, value: int) -> None:
    text.data[text.at] = _MINUS
    text.at = write_digits(text.data, text.at + (value < 0), choose(value < 0, -value, value), 1)


@inline
def _write_field(data: U8, at: int, serial: int, text: Tape, loose: Tape) -> int:
    """Return the mark that is to follow, or 0 if no mark would restore the field."""
    size, mark = btree.field_size(serial), NUMBER
    if serial == btree.NULL:
        return NUMBER
    if serial >= btree.FIRST_BLOB:
        if serial & 1 and _copy_to_mark(data, at, at + size, text) == size:
            text.at += size
            return TEXT
        write_bytes(loose, data, at, size)
        value, mark = size, LOOSE_TEXT if serial & 1 else BLOB
    else:
        value = btree.read_integer(data, at, size) if size else serial - btree.CONSTANT_ZERO
        if serial == btree.REAL:
            digits, scale = _as_decimal(value & ~_SIGN)
            if digits:
                text.data[text.at] = _MINUS
                text.at = write_decimal(text.data, text.at + (value < 0), digits, scale)
                return NUMBER
            mark = BITS
        elif serial != btree.integer_type(value):
            mark = BYTE if serial == btree.ONE_BYTE else 0
    _write_signed(text, value)
    return mark


@inline
def _end_value(text: Tape, mark: int, ends: U32, column: int) -> int:
    text.data[text.at] = mark
    ends[column] = text.at = text.at + 1
    return column + 1


@inline
def _write_values(cell: Cell, kind: int, start: int, text: Tape, loose: Tape, ends: U32) -> int:
    """Return the columns that were filled, or 0 if the cell cannot be a row."""
    column = 0
    if btree.has_child(kind):
        _write_signed(text, btree.read_integer(cell.data, start, btree.CHILD_SIZE))
        column = _end_value(text, NUMBER, ends, column)
    if btree.has_rowid(kind):
        _write_signed(text, cell.rowid)
        column = _end_value(text, NUMBER, ends, column)
    while cell.types_at < cell.types_end:
        serial, at = btree.next_field(cell)
        if serial < 0 or column == len(ends):
            return 0
        mark = _write_field(cell.data, at, serial, text, loose)
        if not mark:
            return 0
        is_integer = btree.NULL < serial < btree.REAL
        cell.age = btree.read_integer(cell.data, at, cell.field_at - at) if is_integer else 0
        column = _end_value(text, mark, ends, column)
    return column if cell.field_at == cell.end else 0


@inline
def write_row(
    cell: Cell, kind: int, start: int, limit: int, text: Tape, loose: Tape, ends: U32
) -> int:
    """Fill a row of `ends`, and return the cell's size: 0 if it is left where it is."""
    before = text.at, loose.at
    is_open = btree.open_cell(cell, kind, start, limit)
    filled = _write_values(cell, kind, start, text, loose, ends) if is_open else 0
    if not filled:
        text.at, loose.at = before
        cell.age = 0
    for column in range(filled, len(ends)):
        _end_value(text, ABSENT, ends, column)
    return cell.end - start if filled else 0


@state
class Builder:
    """A record in the making. Its two tapes have room for twice the largest page."""

    types: Tape
    fields: Tape
    loose: Tape
    age: int = 0


@inline
def _read_value(text: Tape, end: int) -> tuple[int, int, int]:
    """Read a number up to its mark. Return its digits, its scale or -1, and its sign."""
    sign = int(text.data[text.at] == _MINUS)
    at, digits, point = text.at + sign, 0, end
    while at < end and text.data[at] < NUMBER:
        if text.data[at] == POINT:
            point = at
        else:
            digits = 10 * digits + text.data[at] - ZERO
        at += 1
    text.at = at + 1
    return digits, max(at - point - 1, -1), sign


@inline
def _build_field(record: Builder, text: Tape, end: int) -> bool:
    fields, loose, start = record.fields, record.loose, text.at
    length = _copy_to_mark(text.data, start, min(end, start + LARGEST_PAGE), fields)
    mark = text.data[start + length]
    serial = age = 0
    if mark == TEXT:
        serial = btree.FIRST_TEXT + 2 * length
        fields.at += length
    elif length:
        digits, scale, sign = _read_value(text, start + length)
        value = choose(sign, -digits, digits)
        if mark >= BLOB:
            if not 0 <= value <= min(len(loose.data) - loose.at, LARGEST_PAGE):
                return False
            write_bytes(fields, loose.data, loose.at, value)
            loose.at += value
            serial = btree.FIRST_BLOB + 2 * value + (mark == LOOSE_TEXT)
        else:
            if scale >= 0:
                if scale > MAX_SCALE or not 0 < digits < _DECIMAL_LIMIT + 1:
                    return False
                value, mark = _double_of(digits, scale) | sign * _SIGN, BITS
            serial = btree.ONE_BYTE if mark == BYTE else btree.integer_type(value)
            serial = btree.REAL if mark == BITS else serial
            age = value if serial < btree.REAL else 0
            write_integer(fields, value, btree.field_size(serial))
    text.at = start + length + 1
    if mark != ABSENT:
        write_number(record.types, serial)
        record.age = age
    return mark >= NUMBER and text.at <= end and fields.at <= LARGEST_PAGE


@inline
def _read_key(text: Tape, end: int) -> int:
    digits, _, sign = _read_value(text, end)
    return choose(sign, -digits, digits)


@inline
def build_cell(record: Builder, kind: int, width: int, text: Tape, end: int, out: Tape) -> bool:
    """Append the cell of the next row. `out` has room for twice the largest page, and the types."""
    record.types.at = record.fields.at = record.age = 0
    if text.data[text.at] == ABSENT:
        text.at += width
        return text.at <= end
    if btree.has_child(kind):
        write_integer(out, _read_key(text, end), btree.CHILD_SIZE)
    rowid = _read_key(text, end) if btree.has_rowid(kind) else 0
    for _ in range(width - btree.has_child(kind) - btree.has_rowid(kind)):
        if text.at >= end or not _build_field(record, text, end):
            return False
    header = btree.record_header_size(record.types.at)
    if btree.has_record(kind):
        write_number(out, header + record.fields.at)
    if btree.has_rowid(kind):
        write_number(out, rowid)
    if btree.has_record(kind):
        write_number(out, header)
        write_bytes(out, record.types.data, 0, record.types.at)
        write_bytes(out, record.fields.data, 0, record.fields.at)
    return text.at <= end and out.at <= LARGEST_PAGE
