"""Runs plans: the binding of the kernels that code series."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.interface import NOISE, Stream, require
from parcomp._methods.shared import chunks
from parcomp._methods.shared.series import plan as plans
from parcomp._methods.shared.series.plan import Plan
from parcomp_scheduler import allocate

_modeller = Kernels(f"{__package__}.modeller_kernels")
_packer = Kernels(f"{__package__}.packer_kernels")
_prediction = Kernels(f"{__package__}.prediction_kernels")

NOTHING = memoryview(b"")
_CELL_BOUND = 48  # Bytes for a label and a number with their runs, if every symbol takes 15 bits.
_NAME = "series"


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


class SeriesCoder(ABC):
    """Takes the series of a block in order, to streams or from them."""

    def __init__(self, longest: int) -> None:
        self.done: list[Series] = []
        self._memory = integers(power_of_two(longest, plans.MAX_MEMORY))
        self._inputs = integers(plans.SLOTS * longest)  # A row for each slot.

    def _arguments(self, series: Series, plan: Plan, slots: int) -> list[object]:
        count = len(series.values)
        memory = self._memory[: power_of_two(count, plans.MAX_MEMORY) if plan.is_keyed else 0]
        filled = set()
        for slot, view, number, amount in plan.terms:
            if view < plans.PREVIOUS and slot < slots:
                row = self._inputs[slot * len(self._inputs) // plans.SLOTS :][:count]
                source, how = self.done[number], (slot, view, amount, slot not in filled)
                _prediction.add_term(row, series.times, source.values, source.times, *how)
                filled.add(slot)
        return [memory, plan.words(series.is_labels), series.values, series.present, self._inputs]

    @abstractmethod
    def _run(self, series: Series, plan: Plan) -> int: ...

    @abstractmethod
    def finish(self) -> list[Stream]:
        """Return the two streams. A decoder raises CorruptError unless it has used them up."""

    def code(self, series: Series, plan: Plan) -> None:
        sources = (self.done[term.source] for term in plan.terms if term.view < plans.PREVIOUS)
        require(all(map(series.may_use, sources)) and self._run(series, plan) >= 0, _NAME)
        self.done.append(series)


class Modeller(SeriesCoder):
    """Codes residuals in their contexts. Its second stream is empty."""

    def __init__(self, longest: int, cells: int, streams: Sequence[memoryview] = ()) -> None:
        super().__init__(longest)
        self._kernel = _modeller.decode if streams else _modeller.encode
        self._data = streams[0] if streams else allocate(_CELL_BOUND * (cells + 1))
        require(not any(streams[1:]), _NAME)
        self._coder = (allocate(0) if streams else chunks.pending(), array("q", [0] * 4))
        self._models = allocate(self._models_size(longest))
        self._weights = allocate(4 * plans.WEIGHTS)

    @staticmethod
    def _models_size(cells: int) -> int:
        return (power_of_two(2 * cells, plans.MAX_MODELS) + 2) * plans.MODEL_BYTES

    def _run(self, series: Series, plan: Plan) -> int:
        cells = len(series.values) >> (2 if plan.runs else 0)
        tables = (self._models[: self._models_size(cells)], self._weights)
        arguments = self._arguments(series, plan, plans.SLOTS)
        return self._kernel(self._data, *self._coder, *tables, *arguments)

    def finish(self) -> list[Stream]:
        length = self._run(Series(NOTHING, NOTHING, False), Plan())
        require(length >= 0, _NAME)
        return [Stream(self._data[:length], NOISE), Stream(b"")]


class Packer(SeriesCoder):
    """Leaves residuals to a general codec, and ignores contexts: several times quicker."""

    def __init__(self, longest: int, cells: int, streams: Sequence[memoryview] = ()) -> None:
        super().__init__(longest)
        self._kernel = _packer.unpack if streams else _packer.pack
        self._ends = [len(stream) for stream in streams]
        self._tokens = streams[0] if streams else allocate(2 * cells)
        self._lows = b"".join((streams[1], bytes(8))) if streams else allocate(16 * cells + 8)
        self._cursors = array("q", [0, 0])

    def _run(self, series: Series, plan: Plan) -> int:
        arguments = self._arguments(series, plan, plans.FIRST_CONTEXT)
        return self._kernel(self._tokens, self._lows, self._cursors, *arguments)

    def finish(self) -> list[Stream]:
        tokens, lows = self._cursors
        require(self._ends in ([], [tokens, lows]), _NAME)
        return [Stream(self._tokens[:tokens]), Stream(memoryview(self._lows)[:lows])]
