"""The rule `sqlite`: the pages of a database, a sheet for each shape of record."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.interface import Options, Split, Stream, expect, require
from parcomp._methods.rules.sqlite import shapes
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
from parcomp._methods.shared.series.coder import integers
from parcomp_scheduler import Buffer, allocate

_finder = Kernels(f"{__package__}.find_kernels")
_kernels = Kernels(f"{__package__}.page_kernels")

_SAMPLE = 2 * shapes.LARGEST_PAGE + SLACK  # It holds a whole page, wherever it starts.
_GLANCE = 16 << 10
_LEAST_SHARE = 0.25  # Of a sample, that pages must cover.
_MOST_GROUPS = 512
_SMALLEST_EXTENT = 128  # Of pages on average; beyond so many, the rest are left as they are.
_GROWTH = 3  # A value's text is at most this many times its bytes in the page, and a mark.
_TAPES = 4
_NAME = "sqlite"


class _Group(NamedTuple):
    kind: int
    width: int
    rows: int
    size: int

    @property
    def cells(self) -> int:
        return self.width * self.rows


def _find(data: memoryview) -> tuple[memoryview, memoryview, list[_Group]]:
    """The words of the pages and of their groups, and the groups."""
    pages = allocate(4 * shapes.PAGE_WORDS * (len(data) // _SMALLEST_EXTENT)).cast("I")
    words = integers(shapes.GROUP_WORDS * min(len(pages), _MOST_GROUPS))
    used = _finder.find_pages(data, max(len(data) - SLACK, 0), pages, words)
    count = max(pages[shapes.GROUP : used : shapes.PAGE_WORDS], default=-1) + 1
    groups = [_Group(*words[n * shapes.GROUP_WORDS :][: shapes.PROFILE]) for n in range(count)]
    return pages[:used], words, groups


def _density(data: memoryview) -> float:
    """Cells for each byte; 0 unless pages make up much of a sample. Text needs no kernel."""
    sample = data[max(len(data) - _SAMPLE, 0) // 2 :][:_SAMPLE]
    groups = _find(sample)[2] if b"\0" in bytes(sample[:_GLANCE]) + bytes(sample[-_GLANCE:]) else []
    # The inner pages of a table hold no records to check, so other data can pass for them.
    groups = [group for group in groups if group.kind != shapes.TABLE_INTERIOR]
    covered = sum(group.size for group in groups)
    is_enough = covered > _LEAST_SHARE * len(sample)
    return sum(group.cells for group in groups) / covered if is_enough else 0


def propose(data: memoryview, effort: int) -> list[Options]:
    return [{}] if _density(data) else []


def cuts(data: memoryview, effort: int) -> list[int]:
    """Pages of every size and shape can share a block."""
    return even_cuts(len(data), int(_density(data) * len(data)), effort)


def _scratch() -> memoryview:
    return integers(shapes.SCRATCH_PARTS * shapes.MOST_CELLS)


def split(data: memoryview, effort: int) -> Split:
    pages, words, groups = _find(data)
    cursors = array("q")
    places: list[tuple[_Group, int, int]] = []  # Of each sheet, in the text and in the bounds.
    text_size = bounds_size = 0
    for group in groups:
        is_kept = group.rows >= LEAST_ROWS and bounds_size + group.cells < cell_limit(len(data))
        cursors.extend((len(places) if is_kept else -1, text_size, bounds_size + 1))
        if is_kept:
            places.append((group, text_size, bounds_size))
            text_size += _GROWTH * group.size + group.cells + SLACK
            bounds_size += group.cells + 1
    text, bounds = allocate(text_size), allocate(4 * bounds_size).cast("I")
    tapes, lengths = [allocate(2 * len(data)) for _ in range(_TAPES)], integers(_TAPES)
    _kernels.take_apart(data, pages, words, cursors, text, bounds, *tapes, lengths, _scratch())
    sheets = []
    for group, start, first in places:
        bounds[first] = start
        sheets.append(Sheet(text, group.width, bounds[first:][: group.cells + 1]))
    streams = [Stream(tape[:length]) for tape, length in zip(tapes, lengths, strict=True)]
    return Split([], streams + split_sheets(sheets, effort))


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    expect(params)
    require(len(streams) == _TAPES + SHEET_STREAMS, _NAME)
    room = (_GROWTH + 1) * size
    sheets, text, end = array("q"), allocate(room + SLACK), 0
    for width, rows in join_sheets(streams[_TAPES:], room):
        sheets.extend((width, end, end := append(text, end, rows)))
    block = allocate(size)
    require(_kernels.put_together(text, sheets, *streams[:_TAPES], block, _scratch()) == 0, _NAME)
    step = shapes.SHEET_WORDS
    require(sheets[shapes.TEXT_AT :: step] == sheets[shapes.TEXT_END :: step], _NAME)
    return block
