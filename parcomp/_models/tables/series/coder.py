"""Runs plans: the binding of the kernels that code series."""

from array import array
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._memory import Buffer, allocate
from parcomp._method import require
from parcomp._models.tables.series import plan as plans
from parcomp._models.tables.series.plan import Plan, Term

_coding = Kernels(f"{__package__}.coding")
_predicting = Kernels(f"{__package__}.predicting")

NOTHING = memoryview(b"")


class Series(NamedTuple):
    values: memoryview  # 64-bit.
    times: memoryview  # 32-bit and rising; empty if there is a cell at every time.
    is_labels: bool
    present: memoryview = NOTHING  # A byte a cell, or empty for all. The absent repeat a value.

    def may_use(self, source: "Series") -> bool:
        limit = plans.MAX_SOURCE_RATIO * len(self.values)
        return not source.times or len(source.values) <= limit


def integers(count: int) -> memoryview:
    return allocate(8 * count).cast("q")


def power_of_two(wanted: int, highest: int) -> int:
    """The least power of two above `wanted`, within limits."""
    return min(1 << max(wanted, 63).bit_length(), highest)


def add_terms(
    target: memoryview, times: memoryview, terms: Iterable[Term], earlier: Sequence[Series]
) -> memoryview:
    """Fill `target` with one slot's inputs from earlier series; return it, or nothing if none."""
    result = NOTHING
    for slot, view, number, amount in terms:
        if view < plans.PREVIOUS:
            source = earlier[number]
            fresh = result is NOTHING
            _predicting.add_term(
                target, times, source.values, source.times, slot, view, amount, fresh
            )
            result = target
    return result


class SeriesCoder:
    """Codes the series of a block, in order, to or from `data`."""

    def __init__(self, data: Buffer, longest: int, decoding: bool) -> None:
        self.done: list[Series] = []
        self._kernel = _coding.decode if decoding else _coding.encode
        pending = allocate(4 if decoding else 4 * plans.PENDING)
        self._coder = (data, pending, array("q", [0] * 4))
        self._models = allocate(self._models_size(longest))
        self._weights = allocate(4 * plans.WEIGHTS)
        self._memory = integers(power_of_two(longest, plans.MAX_MEMORY))
        self._inputs = [integers(longest) for _ in range(plans.SLOTS)]

    @staticmethod
    def _models_size(cells: int) -> int:
        return (power_of_two(4 * cells, plans.MAX_MODELS) + 2) * plans.MODEL_BYTES

    def _run(self, series: Series, plan: Plan) -> int:
        count = len(series.values)
        inputs = [
            add_terms(
                room[:count], series.times, (t for t in plan.terms if t.slot == slot), self.done
            )
            for slot, room in enumerate(self._inputs)
        ]
        models = self._models[: self._models_size(count)]
        memory = self._memory[: power_of_two(count, plans.MAX_MEMORY)]
        words = plan.words(series.is_labels)
        tables = (models, self._weights, memory)
        return self._kernel(*self._coder, *tables, words, series.values, series.present, *inputs)

    def code(self, series: Series, plan: Plan) -> None:
        sources = (self.done[term.source] for term in plan.terms if term.view < plans.PREVIOUS)
        require(all(map(series.may_use, sources)), "column description")
        self._run(series, plan)
        self.done.append(series)

    def finish(self) -> int:
        """Return the length of the coded data; negative if it is not sound."""
        return self._run(Series(NOTHING, NOTHING, False), Plan())
