"""Turns columns of cells into streams, and back.

The streams are: the description of the columns, their dictionaries, two for their series, the
text before the first cell and after the last, and the free text.
"""

from array import array
from collections.abc import Iterator, Sequence
from typing import cast

import msgpack

from parcomp._errors import CorruptError
from parcomp._kernel import Kernels
from parcomp._methods.interface import Split, Stream, expect, require
from parcomp._methods.shared.cells import shapes
from parcomp._methods.shared.cells.lift import Column, Lifted, Lifter, entries_bound
from parcomp._methods.shared.cells.shapes import MAX_COLUMNS, Form
from parcomp._methods.shared.series.coder import (
    NOTHING,
    Modeller,
    Packer,
    Series,
    SeriesCoder,
    integers,
)
from parcomp._methods.shared.series.plan import read_plan, take
from parcomp._methods.shared.series.search import Planner
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.column_kernels")

# Each cell takes up to 21 bytes of memory. Cutters leave the text beyond this many as it is.
MAX_CELLS = 12 << 20
# Cells in a block, at about 30 bytes each. Doubled from the effort that doubles the window.
_MOST_CELLS, _ROOMY_EFFORT = 5 << 20, 8
_STREAMS = 6
_CODERS = (Packer, Modeller)
_TERMINATORS = range(1, 9)  # Control characters that text seldom holds.
_FIELDS_BOUND = 160  # Of a column's description.
_LOWS_BOUND = 16  # Of the low bytes of a cell's label and number.
_NAME = "column"


def cell_limit(size: int) -> int:
    return min(size, MAX_CELLS)


def even_cuts(size: int, cells: int, effort: int = 0) -> list[int]:
    """Cut text that is so dense with cells that their memory would be out of proportion."""
    parts = cells // (_MOST_CELLS if effort < _ROOMY_EFFORT else 2 * _MOST_CELLS) + 1
    return [size * part // parts for part in range(1, parts)]


def sort_times(leads: memoryview, columns: int) -> list[memoryview]:
    """The times of each column, from the column that each time leads to."""
    ends, times = array("I", bytes(4 * columns)), allocate(4 * len(leads)).cast("I")
    require(_kernels.sort_times(leads, ends, times) == 0, _NAME)
    return [times[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def split_columns(
    data: memoryview,
    span: range,
    columns: Sequence[Column],
    effort: int,
    leads: memoryview = NOTHING,
    share: float = 1,
) -> Split:
    """Write the cells that make up `span` of the data, which must be followed by slack.

    Without `leads` the columns take turns, and each cell ends with its separator. With them, each
    cell of the first column is followed by one of the column that it leads to, unless that is 0.
    If the data is only a `share` of its block, it gets that share of the time for planning.
    """
    times = len(columns[0].starts) if columns else 0
    cells = sum(len(column.starts) for column in columns)
    planner = Planner(len(data), cells, times, effort, share)
    lifter = Lifter(data, times, cells, planner)
    is_modelled = int(planner.uses_contexts)
    coder = _CODERS[is_modelled](times, cells)
    fields: list[int] = []
    texts: list[tuple[Column, Lifted]] = []

    def code(series: Series) -> None:
        plan = planner.plan(series, coder.done)
        fields.extend(plan.write(len(coder.done)))
        coder.code(series, plan)

    for column in columns:
        if leads and column is columns[0]:
            lifted = lifter.lift(column, Form(shapes.AS_LEADS), leads)
        else:
            terminator = _TERMINATORS[len(texts) % len(_TERMINATORS)]
            lifted = lifter.lift_best(column, Form(shapes.AS_TEXT, terminator, 0, not leads))
        lifter.keep(lifted)
        fields += [lifted.form.dictionary_form, lifted.shapes]
        if lifted.shapes > 1:
            code(Series(lifted.labels, column.times, True))
        if lifted.form.way == shapes.AS_TEXT:
            texts.append((column, lifted))
        elif 1 in (present := bytes(lifted.present)):
            code(
                Series(
                    lifted.values, column.times, False, lifted.present if 0 in present else NOTHING
                )
            )
    streams = [
        Stream(msgpack.packb(fields)),
        Stream(lifter.entries),
        *coder.finish(),
        Stream(b"".join((data[: span.start], data[span.stop :]))),
        Stream(lifter.gather_text(texts, times) if texts else b""),
    ]
    return Split([len(columns), times, span.start, is_modelled], streams)


def _read_fields(description: memoryview, columns: int) -> Iterator[int]:
    try:
        fields = msgpack.unpackb(
            description, max_array_len=_FIELDS_BOUND * columns,
            max_str_len=0, max_bin_len=0, max_map_len=0, max_ext_len=0,
        )  # fmt: skip
    except (ValueError, msgpack.UnpackException):
        raise CorruptError("a description of columns cannot be read") from None
    require(type(fields) is list, _NAME)
    return iter(cast(list[int], fields))


class _Reader:
    """Decodes the shapes and series of one column after another."""

    def __init__(
        self,
        streams: Sequence[memoryview],
        coder: SeriesCoder,
        columns: int,
        times: int,
        cells: int,
    ) -> None:
        description, self._entries = streams[:2]
        self._fields = _read_fields(description, columns)
        self._coder = coder
        self._cursors = array("q", [0, 0])
        self._shapes_left = min(len(self._entries), cells)
        self._shapes = self._stored = 0
        self.text = allocate(len(self._entries) + shapes.SLACK)
        self.table = integers(2 * self._shapes_left)
        self.store = integers(2 * cells + times)
        self.words = array("q")  # What `render` needs to know of each column.

    def _decode(self, count: int, times: memoryview, present: memoryview | None) -> memoryview:
        values = self.store[self._stored :][:count]
        self._stored += count
        plan = read_plan(self._fields, len(self._coder.done))
        self._coder.code(Series(values, times, present is None, present or NOTHING), plan)
        return values

    def read(self, count: int, times: memoryview, leads: memoryview = NOTHING) -> None:
        form = take(self._fields, *((shapes.LEADING,) * 2 if leads else (shapes.TYPED,)))
        found = take(self._fields, min(count, self._shapes_left), 1)
        table = self.table[2 * self._shapes :][: 2 * found]
        status = _kernels.read_entries(self._entries, form, self._cursors, self.text, table)
        require(status == 0, _NAME)
        labels_at, values_at = self._stored, 0
        labels = self._decode(count, times, None) if found > 1 else NOTHING
        if leads:
            require(_kernels.find_leads(labels or integers(count), table, leads) == 0, _NAME)
        elif form == shapes.TYPED:
            present = allocate(len(labels) or 1)
            numbers = _kernels.find_numbers(labels or integers(1), table, present)
            require(numbers >= 0, _NAME)
            if numbers:
                values_at = self._stored
                self._decode(count, times, present if numbers < len(present) else NOTHING)
        self.words.extend((labels_at, values_at, count, self._shapes, found, 0))
        self._shapes += found
        self._shapes_left -= found

    def finish(self) -> None:
        ended = next(self._fields, None) is None and self._cursors[0] == len(self._entries)
        require(ended, _NAME)
        self._coder.finish()


def join_columns(
    params: Sequence[int], streams: Sequence[memoryview], size: int, is_led: bool
) -> Buffer:
    limit = cell_limit(size)
    columns, times, start, is_modelled = expect(
        params, range(MAX_COLUMNS + 1), range(limit + 1), range(size + 1), range(2)
    )
    cells = times * (2 if is_led else columns)
    require(cells <= limit and bool(columns) == bool(times), _NAME)
    require(len(streams) == _STREAMS, _NAME)
    outside, texts = streams[-2:]
    require(start <= len(outside) <= size, _NAME)
    # These are copied, and places in the dictionaries must fit in 31 bits.
    require(len(streams[1]) <= entries_bound(size, cells) and len(texts) <= size + cells, _NAME)
    require(len(streams[3]) <= _LOWS_BOUND * cells, _NAME)

    coder = _CODERS[is_modelled](times, cells, streams[2:4])
    reader = _Reader(streams, coder, columns, times, cells)
    if is_led and columns:
        leads = integers(times)
        reader.read(times, NOTHING, leads)
        leading_nowhere, *others = sort_times(leads, columns)
        cells -= len(leading_nowhere)
        for column_times in others:
            reader.read(len(column_times), column_times)
    else:
        for _ in range(columns):
            reader.read(times, NOTHING)
    reader.finish()

    free_text = b"".join((texts, bytes(shapes.SLACK)))
    out = allocate(size + shapes.OVERRUN)
    end = size - (len(outside) - start)
    tables = (reader.words, reader.store, reader.table, reader.text, free_text)
    require(_kernels.render(*tables, cells, is_led, out, start, end) == end, _NAME)
    out[:start], out[end:size] = outside[:start], outside[start:]
    return out[:size]
