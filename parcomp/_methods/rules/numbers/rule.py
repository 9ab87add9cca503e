"""The `numbers` rule: an array of numbers, or the fields of fixed records, as columns of integers.

An array is a record of one field. Its channels stay interleaved, since the linear codec predicts
one from another.
"""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import msgpack

from parcomp._errors import CorruptError
from parcomp._kernel import Kernels
from parcomp._methods.interface import NOISE, NUMBERS, Options, Split, Stream, expect, require
from parcomp._methods.rules.numbers import series
from parcomp._methods.rules.numbers.borders import find_borders
from parcomp._methods.rules.numbers.columns import SHARED_STREAMS, Column, Reader, Writer
from parcomp._methods.rules.numbers.kinds import (
    CODE_WIDTH,
    FIXED_POINT,
    FLOAT,
    FORM,
    FORMS,
    INTEGER,
    LEADING_BITS,
    MAX_RECORD,
    TEXT,
    WIDTHS,
)
from parcomp._methods.rules.numbers.layout import (
    MAX_UNIT,
    QUICK_EFFORT,
    Field,
    align_integers,
    find_fields,
    find_periods,
    find_row,
)
from parcomp_scheduler import Buffer, allocate

_moves = Kernels(f"{__package__}.moves")

# Columns get a stream each, and so their own codec, if they are this long and this few.
_OWN_STREAM_ROWS = 1024
_OWN_STREAM_FIELDS = 48
# Fields cost about 0.1 ms each, and need rows to pay for their description.
_MAX_FIELDS = 256
# Records of more fields than this are not searched for rows.
_GRID_FIELDS = 8
_MAX_PIXEL = 4
_SINGLE_PROPOSAL = 6  # The highest effort that guesses between an array and a record.
_LONG_ARRAY = 256 << 10  # From here on, a millisecond to make sure of the alignment pays.
_MAX_NOTES = 1 << 18
_IN_TABLE = -1  # In place of a stream's number: the column is one of the series.
_FIRST_COLUMNS = 2 + SHARED_STREAMS


def _element(fields: list[Field]) -> Field | None:
    """The element of which a period is an array, if it is one."""
    if len(set(fields)) == 1 and fields[0].holds != TEXT:
        return fields[0]
    return Field(1) if sum(field.width for field in fields) <= _MAX_PIXEL else None


def propose(data: memoryview, effort: int) -> list[Options]:
    record = find_periods(data, effort).record
    if not record:
        return []
    if record > MAX_UNIT:
        return [{"record": record}]
    fields = find_fields(data, record)[1]
    element = _element(fields)
    if not element:
        return [{"record": record}]
    # The channels of sounds, pictures and points are best left together; columns of integers not.
    is_signal = len(fields) <= _MAX_PIXEL and (element.width < 4 or element.holds == FLOAT)
    both: list[Options] = [{"array": element.width}, {"record": record}]
    if len(fields) == 1 or effort <= _SINGLE_PROPOSAL:
        return [both[len(fields) > 1 and not is_signal]]
    return both


def cuts(data: memoryview, effort: int) -> list[int]:
    return find_borders(data, effort)


def _widened(width: int) -> int:
    return 1 << (width - 1).bit_length()


def _gather(records: memoryview, record: int, field: Field, count: int) -> memoryview:
    wide = _widened(field.width)
    if record == wide == field.width and not field.big_endian:
        return records[: count * record]
    values = allocate(count * wide)
    _moves.gather(records, record, field.width, field.big_endian, values, wide)
    return values


def _find_row(columns: list[Column], effort: int) -> int:
    varied = [column for column in columns if column.codes]
    if not varied or len(columns) > _GRID_FIELDS:
        return 0
    widest = max(varied, key=lambda column: len(column.codes))
    return find_row(widest.codes, widest.plan[CODE_WIDTH], effort)


def _is_measured(column: Column) -> bool:
    return column.plan[FORM] in (FIXED_POINT, LEADING_BITS)


def _group(
    columns: list[Column], together: list[bool], count: int, row: int
) -> tuple[list[int], list[Stream]]:
    """Return the number of each column's stream, and the streams.

    Measured floats share one, in which each column is predicted with the help of those before it.
    """
    crowded = count < _OWN_STREAM_ROWS or len(columns) > _OWN_STREAM_FIELDS
    groups: dict[object, list[Column]] = {}
    numbers = []
    for index, column in enumerate(columns):
        if together[index]:
            numbers.append(_IN_TABLE)
            continue
        measured = _is_measured(column)
        shares = crowded or (measured and not row) or not column.codes
        key = (column.plan[CODE_WIDTH], measured) if shares else index
        groups.setdefault(key, []).append(column)
        numbers.append(list(groups).index(key))
    streams = []
    for first, *others in groups.values():
        codes = b"".join(column.codes for column in (first, *others)) if others else first.codes
        streams.append(
            Stream(codes, NUMBERS, first.plan[CODE_WIDTH] or 1, count if others else row)
        )
    return numbers, streams


def _find_element(data: memoryview, width: int, effort: int) -> tuple[int, Field]:
    """Find the reading and the alignment of an array's elements, whose width is given."""
    if width == 1:
        return 0, Field(1)
    period = find_periods(data, min(effort, QUICK_EFFORT)).unit
    record = period if period and not period % width else width
    start, fields = find_fields(data, record, width)
    if fields[0].holds == INTEGER and len(data) >= _LONG_ARRAY:
        return align_integers(data, record, width)
    return start % width, fields[0]


def split(data: memoryview, effort: int, array: int = 1, record: int = 0) -> Split:
    start, fields = find_fields(data, record) if record else (0, [Field(array)])
    if not record or len(fields) > _MAX_FIELDS:
        width = max(set(fields), key=fields.count).width
        start, element = _find_element(data, width if width in WIDTHS else 1, effort)
        fields = [element]
    record = sum(field.width for field in fields)
    count = (len(data) - start) // record
    as_table = series.is_affordable(len(fields), count, len(data), effort)
    writer, columns, offset = Writer(len(data), effort, not as_table), [], start
    for field in fields:
        values = _gather(data[offset:], record, field, count)
        columns.append(writer.write(values, _widened(field.width), field.holds))
        offset += field.width
    row = _find_row(columns, effort)
    together = [as_table and not row and bool(c.codes) and not _is_measured(c) for c in columns]
    numbers, streams = _group(columns, together, count, row)
    plans, coded = series.encode(list(compress(columns, together)), count, effort)
    described = [
        [field.width, field.big_endian, number, *column.plan]
        for field, number, column in zip(fields, numbers, columns, strict=True)
    ]
    ends = bytes(data[:start]) + bytes(data[start + count * record :])
    notes = Stream(ends + msgpack.packb([plans, *described]))
    return Split([start, record], [notes, Stream(coded, NOISE), *writer.shared_streams(), *streams])


def _read_notes(packed: memoryview, record: int, streams: int) -> list[list[int]]:
    """Return the plans of the series, and then the description of each field."""
    try:
        notes: Any = msgpack.unpackb(packed, max_map_len=0)
    except (ValueError, msgpack.UnpackException):
        raise CorruptError("invalid numbers stream") from None
    require(type(notes) is list and all(type(part) is list for part in notes), "numbers")
    require(all(type(item) is int for part in notes for item in part), "numbers")
    for field in notes[1:]:
        expect(field[:5], range(1, 9), range(2), range(_IN_TABLE, streams), FORMS, (0, 1, 2, 4, 8))
    require(sum(field[0] for field in notes[1:]) == record, "numbers")
    return list(notes)


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    start, record = expect(params, range(size + 1), range(1, MAX_RECORD + 1))
    count, spare = divmod(size - start, record)
    require(len(streams) >= _FIRST_COLUMNS, "numbers")
    notes, coded, *shared = streams[:_FIRST_COLUMNS]
    require(0 < len(notes) - start - spare <= _MAX_NOTES, "numbers")
    reader, unread = Reader(shared), list(streams[_FIRST_COLUMNS:])
    plans, *fields = _read_notes(notes[start + spare :], record, len(unread))
    table = series.Decoder(plans, coded, count)
    data = allocate(size)
    data[:start], data[size - spare :] = notes[:start], notes[start : start + spare]
    offset = start
    for width, big, number, *plan in fields:
        length, wide = count * plan[CODE_WIDTH], _widened(width)
        if number == _IN_TABLE:
            codes = table.decode(plan[CODE_WIDTH])
        else:
            codes, unread[number] = unread[number][:length], unread[number][length:]
        require(len(codes) == length, "numbers")
        values = reader.read(Column(plan, codes), wide, count)
        if record == wide == width and not big:
            data[start : size - spare] = values
        else:
            _moves.spread(values, wide, data[offset:], record, width, big)
        offset += width
    reader.finish()
    table.finish()
    require(not any(unread), "numbers")
    return data
