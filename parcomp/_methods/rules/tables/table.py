"""The rule `table`: lines divided by a separator, by spaces or at fixed offsets."""

from array import array
from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Options, Split
from parcomp._methods.rules.tables.borders import find_borders
from parcomp._methods.shared.cells import layout as layouts
from parcomp._methods.shared.cells.columns import (
    cell_limit,
    even_cuts,
    join_columns,
    split_columns,
)
from parcomp._methods.shared.cells.lift import Column
from parcomp._methods.shared.cells.shapes import MAX_COLUMNS, SLACK
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{layouts.__package__}.layout_kernels")

_LONGEST_TITLE = 1 << 16
_LEAST_ROWS = 4
_ROWS_A_COLUMN = 4  # With fewer, a wide table costs more to plan and learn than it gains.
_THOROUGH = 7  # From this effort every layout that fits gets a trial.


def _estimate_rows(data: memoryview) -> int:
    sample = layouts.sample_lines(data)
    return len(data) * sample.count(b"\n") // len(sample)


def propose(data: memoryview, effort: int) -> list[Options]:
    found = layouts.find_layouts(data)[: None if effort >= _THOROUGH else 1]
    if found and found[0].is_wide and _estimate_rows(data) < _ROWS_A_COLUMN * found[0].width:
        return []
    return [{"layout": layout.kind} for layout in found]


def cuts(data: memoryview, effort: int) -> list[int]:
    found = [it.width for it in layouts.find_layouts(data)[:1] if it.kind != layouts.FIXED]
    return find_borders(data) or even_cuts(len(data), sum(found) * _estimate_rows(data), effort)


def split(data: memoryview, effort: int, layout: int = 0) -> Split:
    # The first line is a header or the end of a row. The last few bytes are the kernels' slack.
    end = max(len(data) - SLACK, 0)
    (newline,) = layouts.line_end(data)
    start = bytes(data[: min(end, _LONGEST_TITLE)]).find(newline) + 1
    lines = _kernels.count_lines(data[start:end], newline)
    if lines < _LEAST_ROWS:
        return split_columns(data, range(0), [], effort)
    if layout == layouts.FIXED:
        offsets = array("I", layouts.fixed_offsets(data)[:MAX_COLUMNS])
        count = len(offsets)
    else:
        count = min(layouts.delimited_layout(layouts.sample_lines(data), layout).width, MAX_COLUMNS)
    capacity = min(lines, cell_limit(len(data)) // count)
    bounds = allocate(4 * capacity * (count + 1)).cast("I")
    if layout == layouts.FIXED:
        rows = _kernels.cut_fixed(data, start, end, newline, offsets, capacity, bounds)
    else:
        rows = _kernels.cut_delimited(
            data, start, end, layouts.SEPARATORS[layout], newline, capacity, bounds
        )
    if not rows:
        return split_columns(data, range(0), [], effort)
    edges = [bounds[number * capacity :][:rows] for number in range(count + 1)]
    columns = [Column(*edges[number : number + 2]) for number in range(count)]
    return split_columns(data, range(start, edges[-1][-1]), columns, effort)


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    return join_columns(params, streams, size, is_led=False)
