"""The rule `dump`: the rows of INSERT statements and COPY blocks, a sheet for each table."""

import re
import struct
from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Options, Split, Stream, expect, require
from parcomp._methods.rules.dumps import tails
from parcomp._methods.shared.cells.columns import cell_limit, even_cuts
from parcomp._methods.shared.cells.shapes import SLACK
from parcomp._methods.shared.cells.sheets import (
    LEAST_ROWS,
    SHEET_STREAMS,
    Sheet,
    append,
    join_sheets,
    split_sheets,
)
from parcomp_scheduler import Buffer, allocate
from parcomp_scheduler import join as concatenate

_kernels = Kernels(f"{__package__}.kernels")

INSERT, COPY = range(2)
_GAP = struct.Struct("<I")
_SAMPLE = 16 << 10
_SAMPLE_ROWS, _LONG_TABLE = 4, _SAMPLE // 4  # So few rows will do if they are this long.
_ROW_BORDERS = (b"),(", b"),\n(", b"),\r\n(", b"),\n\t(", b"), (", b"VALUES", b" values")
# A NULL, or the end of a block. Without either, lines with tabs are one table, for that rule.
_COPY_SIGN = re.compile(rb"\\[N.][\t\r\n]")
_MARGIN = 64 << 10  # At each end of the data, where a block is likely to end.
_OWN_STREAMS = 4
_NAME = "dump"


def _tables(data: memoryview, syntax: int, least_rows: int) -> list[Sheet]:
    bounds = allocate(4 * cell_limit(len(data))).cast("I")
    found = allocate(4 * 3 * (len(bounds) // least_rows)).cast("I")
    cut = _kernels.cut_copies if syntax == COPY else _kernels.cut_inserts
    count = cut(data, max(len(data) - SLACK, 0), least_rows, bounds, found)
    sheets = (
        Sheet(data, width, bounds[first:][: width * rows + 1])
        for first, width, rows in struct.iter_unpack("3I", found[: 3 * count])
    )
    # A line of COPY ends with an empty cell, so lines of tabs alone have more cells than bytes.
    return [sheet for sheet in sheets if sheet.cells <= cell_limit(sheet.size)]


def _density(sample: bytes, syntax: int) -> float:
    """Cells for each byte; 0 unless tables of some length make up most of the sample."""
    cells = covered = 0
    for table in _tables(memoryview(sample), syntax, _SAMPLE_ROWS):
        if table.rows >= LEAST_ROWS or table.size > _LONG_TABLE:
            cells, covered = cells + table.cells, covered + table.size
    return cells / covered if 2 * covered > len(sample) else 0


def _is_copied(data: memoryview, sample: bytes) -> bool:
    return any(_COPY_SIGN.search(part) for part in (sample, data[:_MARGIN], data[-_MARGIN:]))


def _survey(data: memoryview) -> tuple[int, float]:
    """The syntax of a sample, and its density. Most data is declined without a kernel."""
    sample = bytes(data[max(len(data) - _SAMPLE, 0) // 2 :][:_SAMPLE])
    is_tabbed = b"\t" in sample and b"\0" not in sample and b"\n\t" not in sample
    if is_tabbed and (density := _density(sample, COPY)) and _is_copied(data, sample):
        return COPY, density
    return INSERT, _density(sample, INSERT) if any(it in sample for it in _ROW_BORDERS) else 0


def propose(data: memoryview, effort: int) -> list[Options]:
    syntax, density = _survey(data)
    return [{"syntax": syntax}] if density else []


def cuts(data: memoryview, effort: int) -> list[int]:
    """Any tables can share a block. A second plan gains more than a larger block does."""
    return even_cuts(len(data), int(_survey(data)[1] * len(data)))


def split(data: memoryview, effort: int, syntax: int = INSERT) -> Split:
    precision = tails.find_precision(data)
    text, tail_streams = tails.shorten(data, precision)
    tables = _tables(text, syntax, LEAST_ROWS)
    starts = [0, *(table.bounds[-1] for table in tables)]
    ends = [*(table.bounds[0] for table in tables), len(text)]
    between = [text[start:end] for start, end in zip(starts, ends, strict=True)]
    gaps = b"".join(_GAP.pack(len(part)) for part in between[:-1])
    streams = [Stream(gaps), Stream(concatenate(between)), *tail_streams]
    return Split([precision], streams + split_sheets(tables, effort))


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    (precision,) = expect(params, tails.PRECISIONS)
    require(len(streams) == _OWN_STREAMS + SHEET_STREAMS, _NAME)
    gaps, between, *tail_streams = streams[:_OWN_STREAMS]
    require(len(between) <= size, _NAME)
    text, end = allocate(size), 0
    for _, rows in join_sheets(streams[_OWN_STREAMS:], size - len(between)):
        require(len(gaps) >= _GAP.size, _NAME)
        (gap,) = _GAP.unpack_from(gaps)
        require(gap <= len(between), _NAME)
        end = append(text, end, between[:gap], rows)
        gaps, between = gaps[_GAP.size :], between[gap:]
    require(not gaps, _NAME)
    return tails.restore(text[: append(text, end, between)], precision, tail_streams, size)
