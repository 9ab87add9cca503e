"""SQLite's pages, cells and records, for kernels. See https://sqlite.org/fileformat.html.

Readers may look at 32 bytes beyond the limit that they are given.
"""

from parcomp._kernel.language import (
    U8,
    bit_length,
    divide,
    inline,
    load64,
    routine,
    shift_right,
    state,
    store64,
    swap_bytes,
)
from parcomp._methods.rules.sqlite.shapes import (
    INDEX_INTERIOR,
    INDEX_LEAF,
    TABLE_INTERIOR,
    TABLE_LEAF,
)
from parcomp._methods.shared.tapes import Tape

FREEBLOCK, COUNT, CONTENT, FRAGMENTS = 1, 3, 5, 7  # Offsets in a page's header.
CHILD_SIZE = 4
# Serial types. Those between NULL and REAL are integers.
NULL, ONE_BYTE, REAL, CONSTANT_ZERO, CONSTANT_ONE, FIRST_BLOB, FIRST_TEXT = 0, 1, 7, 8, 9, 12, 13
_INVALID = 1 << 40  # The size of a reserved type, and the value of a needlessly long varint.
_SIZES = U8((0, 1, 2, 3, 4, 6, 8, 8, 0, 0))
_TYPE_OF_BYTES = U8((1, 2, 3, 4, 5, 5, 6, 6))
_LONGEST_VARINT = 9


@inline
def is_kind(byte: int) -> bool:
    return byte in (INDEX_INTERIOR, TABLE_INTERIOR, INDEX_LEAF, TABLE_LEAF)


@inline
def has_child(kind: int) -> bool:
    return kind < INDEX_LEAF


@inline
def has_rowid(kind: int) -> bool:
    return kind & 1 == 1


@inline
def has_record(kind: int) -> bool:
    return kind != TABLE_INTERIOR


@inline
def header_size(kind: int) -> int:
    return 8 + CHILD_SIZE * has_child(kind)


@inline
def read16(data: U8, at: int) -> int:
    return data[at] << 8 | data[at + 1]


@inline
def write16(data: U8, at: int, value: int) -> None:
    data[at], data[at + 1] = value >> 8, value


@inline
def read_integer(data: U8, at: int, size: int) -> int:
    """Signed, in 1 to 8 bytes."""
    return swap_bytes(load64(data, at)) >> 64 - 8 * size


@inline
def write_integer(tape: Tape, value: int, size: int) -> None:
    store64(tape.data, tape.at, swap_bytes(value << (64 - 8 * size & 63)))
    tape.at += size


@inline
def varint_size(value: int) -> int:
    return min(divide(bit_length(value | 1) + 6, 7), _LONGEST_VARINT)


@routine
def _read_long(data: U8, start: int) -> tuple[int, int]:
    at, value = start, 0
    while at < start + _LONGEST_VARINT - 1 and data[at] >= 0x80:
        at, value = at + 1, value << 7 | data[at] & 0x7F
    value = value << (8 if at == start + _LONGEST_VARINT - 1 else 7) | data[at]
    return at + 1, value if start + varint_size(value) == at + 1 else _INVALID


@inline
def read_number(data: U8, at: int) -> tuple[int, int]:
    """One of SQLite's varints: where it ends, and its value."""
    return (at + 1, data[at]) if data[at] < 0x80 else _read_long(data, at)


@inline
def write_number(tape: Tape, value: int) -> None:
    size = 1 if 0 <= value < 0x80 else varint_size(value)
    bits = 8 if size == _LONGEST_VARINT else 7
    tape.data[tape.at + size - 1] = value & (1 << bits) - 1
    for at in range(tape.at + size - 2, tape.at - 1, -1):
        tape.data[at] = shift_right(value, bits) | 0x80
        bits += 7
    tape.at += size


@inline
def field_size(serial: int) -> int:
    if 0 <= serial <= CONSTANT_ONE:
        return _SIZES[serial]
    return serial - FIRST_BLOB >> 1 if serial >= FIRST_BLOB else _INVALID


@inline
def integer_type(value: int) -> int:
    """The shortest serial type for a value."""
    if 0 <= value <= 1:
        return CONSTANT_ZERO + value
    return _TYPE_OF_BYTES[bit_length(value ^ value >> 63) >> 3]


@inline
def record_header_size(types: int) -> int:
    """For serial types of so many bytes. The size counts itself."""
    return types + varint_size(types + varint_size(types))


@state
class Cell:
    """A cell that is being read. Its record has serial types up to `types_end`, and then fields."""

    data: U8
    rowid: int = 0
    types_at: int = 0
    types_end: int = 0
    field_at: int = 0
    end: int = 0
    age: int = 0  # The last field, if that is an integer: in an index, the rowid.


@inline
def open_cell(cell: Cell, kind: int, at: int, limit: int) -> bool:
    """Whether the cell ends by `limit`, and starts as we would write it. An overflow fails."""
    data = cell.data
    payload = cell.rowid = cell.age = 0
    at += CHILD_SIZE * has_child(kind)
    if has_record(kind):
        at, payload = read_number(data, at)
    if has_rowid(kind):
        at, cell.rowid = read_number(data, at)
    if not 0 <= payload <= limit - at or cell.rowid == _INVALID:
        return False
    cell.types_at = cell.types_end = cell.field_at = cell.end = at + payload
    if not has_record(kind):
        return True
    cell.types_at, size = read_number(data, at)
    cell.types_end = cell.field_at = at + size
    types = cell.types_end - cell.types_at
    return types > 0 and 0 < size <= payload and size == record_header_size(types)


@inline
def next_field(cell: Cell) -> tuple[int, int]:
    """Return the serial type and the start of a field. The type is -1 if either is out of place."""
    cell.types_at, serial = read_number(cell.data, cell.types_at)
    start, size = cell.field_at, field_size(serial)
    cell.field_at += size
    is_sound = cell.types_at <= cell.types_end and size <= cell.end - start
    return serial if is_sound else -1, start
