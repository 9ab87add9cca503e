"""The `numbers` rule: an array of numbers, or the fields of fixed records, as columns of integers.

An array is a record of one field. Its channels stay interleaved, since the linear codec predicts
one from another.
"""

from collections.abc import Sequence
from typing import Any

import msgpack

from parcomp._errors import CorruptError
from parcomp._kernel import Kernels
from parcomp._memory import Buffer, allocate
from parcomp._method import NUMBERS, Options, Split, Stream, expect, require
from parcomp._models.numbers.columns import SHARED_STREAMS, Column, Reader, Writer
from parcomp._models.numbers.kinds import (
    CODE_WIDTH,
    FIXED_POINT,
    FORM,
    LEADING_BITS,
    MAX_RECORD,
    PLAN,
    TEXT,
)
from parcomp._models.numbers.layout import MAX_UNIT, Field, find_fields, find_periods, find_row

_moves = Kernels(f"{__package__}.moves")

# Columns get a stream each, and so their own codec, if they are this long and this few.
_OWN_STREAM_ROWS = 1024
_OWN_STREAM_FIELDS = 48
# Fields cost about 0.1 ms each, and need rows to pay for their description.
_MAX_FIELDS = 256
# Records of more fields than this are not searched for rows.
_GRID_FIELDS = 8
_MAX_PIXEL = 4


def _element(fields: list[Field]) -> Field | None:
    """The element of which a period is an array, if it is one."""
    if len(set(fields)) == 1 and fields[0].holds != TEXT:
        return fields[0]
    return Field(1) if sum(field.width for field in fields) <= _MAX_PIXEL else None


def propose(data: memoryview, effort: int) -> list[Options]:
    unit, record = find_periods(data, effort)
    fields = find_fields(data, unit)[1] if unit else []
    proposals = []
    if unit and _element(fields) and (record == unit or record > MAX_UNIT):
        proposals.append({"array": unit})
    if record != unit or len(fields) > 1:
        proposals.append({"record": record})
    return proposals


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


def _group(columns: list[Column], count: int, row: int) -> tuple[list[int], list[Stream]]:
    """Return the number of each column's stream, and the streams.

    Measured floats share one, in which each column is predicted with the help of those before it.
    """
    crowded = count < _OWN_STREAM_ROWS or len(columns) > _OWN_STREAM_FIELDS
    groups: dict[object, list[Column]] = {}
    numbers = []
    for index, column in enumerate(columns):
        measured = column.plan[FORM] in (FIXED_POINT, LEADING_BITS)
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


def split(data: memoryview, effort: int, array: int = 1, record: int = 0) -> Split:
    start, fields = find_fields(data, record or array)
    if not record or len(fields) > _MAX_FIELDS:
        fields = [_element(fields) or max(fields, key=fields.count)]
        start %= fields[0].width
    record = sum(field.width for field in fields)
    count = (len(data) - start) // record
    writer, columns, offset = Writer(len(data), effort), [], start
    for field in fields:
        values = _gather(data[offset:], record, field, count)
        columns.append(writer.write(values, _widened(field.width), field.holds))
        offset += field.width
    numbers, streams = _group(columns, count, _find_row(columns, effort))
    described = [
        [field.width, field.big_endian, number, *column.plan]
        for field, number, column in zip(fields, numbers, columns, strict=True)
    ]
    ends = bytes(data[:start]) + bytes(data[start + count * record :])
    notes = Stream(ends + msgpack.packb(described))
    return Split([start, record], [notes, *writer.shared_streams(), *streams])


def _read_fields(packed: memoryview, record: int, streams: int) -> list[list[int]]:
    try:
        described: Any = msgpack.unpackb(packed, max_array_len=MAX_RECORD, max_map_len=0)
    except (ValueError, msgpack.UnpackException):
        raise CorruptError("invalid numbers stream") from None
    require(type(described) is list, "numbers")
    for field in described:
        require(type(field) is list and 5 <= len(field) <= 3 + PLAN, "numbers")
        require(all(type(item) is int for item in field), "numbers")
        expect(field[:3], range(1, 9), range(2), range(streams))
        require(field[3 + CODE_WIDTH] in (0, 1, 2, 4, 8), "numbers")
    require(sum(field[0] for field in described) == record, "numbers")
    return list(described)


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    start, record = expect(params, range(size + 1), range(1, MAX_RECORD + 1))
    count, spare = divmod(size - start, record)
    require(len(streams) > 1 + SHARED_STREAMS and len(streams[0]) > start + spare, "numbers")
    notes, reader = streams[0], Reader(streams[1 : 1 + SHARED_STREAMS])
    unread = list(streams[1 + SHARED_STREAMS :])
    data = allocate(size)
    data[:start], data[size - spare :] = notes[:start], notes[start : start + spare]
    offset = start
    for width, big, number, *plan in _read_fields(notes[start + spare :], record, len(unread)):
        length, wide = count * plan[CODE_WIDTH], _widened(width)
        require(length <= len(unread[number]), "numbers")
        values = reader.read(Column(plan, unread[number][:length]), wide, count)
        unread[number] = unread[number][length:]
        if record == wide == width and not big:
            data[start : size - spare] = values
        else:
            _moves.spread(values, wide, data[offset:], record, width, big)
        offset += width
    reader.finish()
    require(not any(unread), "numbers")
    return data
