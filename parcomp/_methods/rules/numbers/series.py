"""Codes the fields of records as a table's columns are: each given the best of those before it."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import require
from parcomp._methods.rules.numbers.columns import Column
from parcomp._methods.rules.numbers.kinds import CODE_WIDTH, DICTIONARY, FORM, HAS_FILLER, QUOTIENT
from parcomp._methods.shared.series.coder import NOTHING, Modeller, Series, integers
from parcomp._methods.shared.series.plan import read_plan, take
from parcomp._methods.shared.series.search import Planner
from parcomp_scheduler import allocate

_moves = Kernels(f"{__package__}.moves")

_LEAST_EFFORT = 4
_MIN_ROWS = 8
# A cell takes about 50 ns either way, and 9 bytes of memory.
_MAX_CELLS = 8 << 20
_BYTES_A_CELL = 18  # At least, divided by the effort.
_MAX_FIELDS = 96
_CELL_SIZE = 3  # Bytes in a typical cell, for the planner's budget.


def is_affordable(fields: int, count: int, size: int, effort: int) -> bool:
    cells = fields * count
    return (
        effort >= _LEAST_EFFORT
        and 1 < fields <= _MAX_FIELDS
        and count >= _MIN_ROWS
        and cells <= min(_MAX_CELLS, size * effort // _BYTES_A_CELL)
    )


def _mask(present: memoryview) -> memoryview:
    values = integers(len(present))
    _moves.widen(present, 1, 0, values, NOTHING)
    return values


def encode(table: Sequence[Column], count: int, effort: int) -> tuple[list[int], memoryview]:
    """Return the columns' plans and their coded bytes."""
    if not table:
        return [], NOTHING
    cells = count * len(table)
    planner = Planner(_CELL_SIZE * cells, cells, count, effort)
    coder = Modeller(count, 2 * cells)
    plans: list[int] = []

    def code(series: Series) -> None:
        plan = planner.plan(series, coder.done)
        plans.extend(plan.write(len(coder.done)))
        coder.code(series, plan)

    for plan, codes in table:
        is_ranked = plan[FORM] == DICTIONARY
        has_filler = plan[FORM] == QUOTIENT and plan[HAS_FILLER]
        values, present = integers(count), allocate(count) if has_filler else NOTHING
        _moves.widen(codes, plan[CODE_WIDTH], not is_ranked, values, present)
        plans.append(int(has_filler))
        if has_filler:
            code(Series(_mask(present), NOTHING, False))
        code(Series(values, NOTHING, False, present))
    return plans, memoryview(coder.finish()[0].data)


class Decoder:
    def __init__(self, plans: list[int], coded: memoryview, count: int) -> None:
        self._plans, self._count = iter(plans), count
        self._coder = Modeller(count, 0, [coded]) if plans and 0 < count <= _MAX_CELLS else None
        require(self._coder or not (plans or coded), "numbers")

    def _decode(self, present: memoryview) -> memoryview:
        assert self._coder
        require(len(self._coder.done) * self._count < 2 * _MAX_CELLS, "numbers")
        values = integers(self._count)
        plan = read_plan(self._plans, len(self._coder.done))
        self._coder.code(Series(values, NOTHING, False, present), plan)
        return values

    def decode(self, code_width: int) -> memoryview:
        """Return the codes of the next column."""
        require(self._coder and code_width, "numbers")
        present = NOTHING
        if take(self._plans, 1):
            present = allocate(self._count)
            _moves.narrow(present, 1, self._decode(NOTHING), NOTHING)
        codes = allocate(self._count * code_width)
        _moves.narrow(codes, code_width, self._decode(present), present)
        return codes

    def finish(self) -> None:
        require(next(self._plans, None) is None, "numbers")
        if self._coder:
            self._coder.finish()
