"""Several tables in one block. Each is a *sheet* with its own columns, and they share streams.

So a small table costs no trials of its own, and a name that two tables hold is learnt once. The
first stream is a directory, and the rest are those of `columns.py` without the text outside.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.interface import Stream, require
from parcomp._methods.shared.cells.columns import join_columns, split_columns
from parcomp._methods.shared.cells.lift import Column
from parcomp._methods.shared.cells.shapes import SLACK
from parcomp._methods.shared.series.coder import NOTHING
from parcomp_scheduler import Buffer, allocate, join

_kernels = Kernels(f"{__package__}.sheet_kernels")

_SHARED, _OUTSIDE = 5, 4  # Of the streams of columns: how many are kept, and which is not.
SHEET_STREAMS = 1 + _SHARED
# A sheet's size, columns, rows, whether it is modelled, and the length of its part of each stream.
_ENTRY = struct.Struct(f"<{4 + _SHARED}I")
# A column takes half a millisecond to plan, and in fewer rows there is little to learn.
LEAST_ROWS = 48
_NAME = "sheet"


class Sheet(NamedTuple):
    text: memoryview  # Its cells are followed by slack.
    width: int
    bounds: memoryview  # 32-bit: where each cell starts, row by row, and where the last one ends.

    @property
    def size(self) -> int:
        return self.bounds[-1] - self.bounds[0]

    @property
    def cells(self) -> int:
        """A decoder refuses more than the `cell_limit` of its size."""
        return len(self.bounds) - 1

    @property
    def rows(self) -> int:
        return self.cells // self.width


def split_sheets(sheets: Sequence[Sheet], effort: int) -> list[Stream]:
    directory = bytearray()
    shared: list[list[Buffer]] = [[] for _ in range(_SHARED)]
    kinds = [Stream(b"")] * _SHARED
    total = sum(sheet.size for sheet in sheets)
    for sheet in sheets:
        (text, width, bounds), rows, size = sheet, sheet.rows, sheet.size
        flat = allocate(4 * rows * (width + 1)).cast("I")
        _kernels.transpose(bounds, width, rows, flat)
        edges = [flat[number * rows :][:rows] for number in range(width + 1)]
        columns = [Column(*edges[number : number + 2]) for number in range(width)]
        cells = text[bounds[0] : bounds[-1] + SLACK]
        params, kinds = split_columns(cells, range(size), columns, effort, share=size / total)
        del kinds[_OUTSIDE]
        directory += _ENTRY.pack(size, width, rows, params[-1], *(len(it.data) for it in kinds))
        for parts, stream in zip(shared, kinds, strict=True):
            parts.append(bytes(stream.data))  # A view would keep its whole buffer alive.
    streams = (kind._replace(data=join(parts)) for kind, parts in zip(kinds, shared, strict=True))
    return [Stream(directory), *streams]


def join_sheets(streams: Sequence[memoryview], most_bytes: int) -> Iterator[tuple[int, Buffer]]:
    """Yield the width and the text of each sheet."""
    directory, *shared = streams
    require(len(directory) % _ENTRY.size == 0, _NAME)
    for size, width, rows, is_modelled, *lengths in _ENTRY.iter_unpack(directory):
        most_bytes -= size
        require(most_bytes >= 0 and rows >= LEAST_ROWS, _NAME)
        parts = [stream[:length] for stream, length in zip(shared, lengths, strict=True)]
        shared = [stream[length:] for stream, length in zip(shared, lengths, strict=True)]
        require(list(map(len, parts)) == lengths, _NAME)
        parts.insert(_OUTSIDE, NOTHING)
        yield width, join_columns([width, rows, 0, is_modelled], parts, size, is_led=False)
    require(not any(shared), _NAME)


def append(text: memoryview, end: int, *parts: Buffer) -> int:
    """Copy parts to `end`, and return the new end. A sheet that is kept holds spare memory."""
    for part in parts:
        text[end : end + len(part)] = part
        end += len(part)
    return end
