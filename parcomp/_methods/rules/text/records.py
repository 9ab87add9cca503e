"""The rule `records`: JSON and logs as their wording, and a typed column for each field."""

import re
from collections import Counter
from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Options, Split
from parcomp._methods.shared.cells.columns import (
    cell_limit,
    even_cuts,
    join_columns,
    sort_times,
    split_columns,
)
from parcomp._methods.shared.cells.layout import find_layouts
from parcomp._methods.shared.cells.lift import Column
from parcomp._methods.shared.cells.shapes import MAX_COLUMNS, SLACK
from parcomp._methods.shared.series.coder import NOTHING, integers, power_of_two
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.record_kernels")

JSON, LOG = range(2)
_SAMPLE = 16 << 10
_LONGEST_RECORD = 1 << 16
_LEAST_CELLS = 16  # A column costs about as much as this many fields.
_TOKEN_SPACING = 3  # The least bytes for a token, on average. Each takes 56 bytes of memory.
_MOST_NAMES = 1 << 16
# What comes before a record, the surest sign first.
_BEFORE_JSON = tuple(map(re.compile, (rb"\n(?=\{)", rb"\},(?=\s*\{)", rb"\},", rb"\],")))
_JSON_SPACING = 400  # The most bytes for each key, or each array in an array.
_DIGITS = b"0123456789"
_ZEROED = bytes.maketrans(_DIGITS, b"0" * len(_DIGITS))
_DIGITS_APART = bytes(ord("0" if byte in _DIGITS + b".:-" else " ") for byte in range(256))
# Time goes by the field. Below this effort a log must have so many bytes for each number, and is
# left to the table rule if that will take it.
_PATIENT, _NUMBER_SPACING = 7, 7
_LONGEST_ITEM = 64
_LEAST_LINES = 16
_STAMP = 16  # Bytes at the start of a line in which a time stamp shows.


def _sample(data: memoryview) -> bytes:
    return bytes(data[max(len(data) - _SAMPLE, 0) // 2 :][:_SAMPLE])


def _count_numbers(sample: bytes) -> int:
    return sample.translate(_DIGITS_APART).count(b" 0")


def _is_json(sample: bytes) -> bool:
    sample = b"".join(map(bytes.strip, sample.split(b"\n")))  # Indents count for nothing.
    keys = sample.count(b'":') + sample.count(b'" :')
    rows = sample.count(b"],[") + sample.count(b"], [")
    punctuated = 2 * (sample.count(b",") + sample.count(b"}")) >= keys
    is_code = 4 * (sample.count(b" = ") + sample.count(b");")) > keys + rows
    return (keys + rows) * _JSON_SPACING > len(sample) and punctuated and not is_code


def _is_list(sample: bytes) -> bool:
    """Whether it is all numbers, as in a long array or a matrix."""
    others = len(sample.translate(None, _DIGITS + b".,;+-eE[] \t\r\n"))
    return 50 * others < len(sample) < _LONGEST_ITEM * _count_numbers(sample)


def _is_log(sample: bytes, effort: int) -> bool:
    """Whether lines differ mainly in their digits, or most start with a time."""
    wording = sample.translate(None, _DIGITS)
    lines = wording.split(b"\n")
    if len(lines) < _LEAST_LINES or 20 * len(wording) > 19 * len(sample):
        return False
    if effort < _PATIENT and _count_numbers(sample) * _NUMBER_SPACING > len(sample):
        return False
    if 2 * sum(map(len, set(lines))) < len(wording):
        return True
    starts = Counter(line[:_STAMP] for line in sample.translate(_ZEROED).split(b"\n"))
    start, count = starts.most_common(1)[0]
    return 2 * count > len(lines) and 3 * start.count(b"0") > _STAMP


def propose(data: memoryview, effort: int) -> list[Options]:
    sample = _sample(data)
    if b"\0" in sample or not sample:
        return []
    if _is_json(sample):
        return [{"syntax": JSON}]
    if _is_list(sample) and all(layout.is_wide for layout in find_layouts(data)[:1]):
        return [{"syntax": JSON}]
    if not _is_log(sample, effort):
        return []
    is_table = effort < _PATIENT and any(not layout.is_wordy for layout in find_layouts(data))
    return [] if is_table else [{"syntax": LOG}]


def cuts(data: memoryview, effort: int) -> list[int]:
    """Records of every kind can share a block, as each field finds its own column."""
    sample = _sample(data)
    fields = sample.count(b",") if _is_json(sample) else _count_numbers(sample)
    return even_cuts(len(data), 2 * fields * len(data) // max(len(sample), 1), effort)


def _first_record(head: bytes, syntax: int) -> int:
    """Where a record starts. Columns are numbered from there, and lean on those before them."""
    if syntax == LOG:
        return head.find(b"\n") + 1
    return next((match.end() for sign in _BEFORE_JSON if (match := sign.search(head))), 0)


def split(data: memoryview, effort: int, syntax: int = JSON) -> Split:
    end = max(len(data) - SLACK, 0)
    start = _first_record(bytes(data[: min(end, _LONGEST_RECORD)]), syntax)
    capacity = min(cell_limit(len(data)) // 2, len(data) // _TOKEN_SPACING)
    bounds = allocate(4 * (2 * capacity + 1)).cast("I")
    names, loose_names = integers(capacity), integers(capacity)
    cut = _kernels.cut_json if syntax == JSON else _kernels.cut_log
    count = cut(data, start, end, bounds, names, loose_names)
    if not count:
        return split_columns(data, range(0), [], effort)
    leads = names[:count]
    table = integers(2 * power_of_two(count, _MOST_NAMES))
    width = _kernels.number_columns(leads, loose_names, table, _LEAST_CELLS, MAX_COLUMNS)
    del loose_names
    columns = []
    room = allocate(16 * count).cast("I")
    for times in (NOTHING, *sort_times(leads, width)[1:]):
        cells = len(times) or count
        starts, ends, room = room[:cells], room[cells : 2 * cells], room[2 * cells :]
        _kernels.pick_bounds(bounds, times, starts, ends)
        columns.append(Column(starts, ends, times))
    return split_columns(data, range(start, bounds[2 * count]), columns, effort, leads)


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    return join_columns(params, streams, size, is_led=True)
