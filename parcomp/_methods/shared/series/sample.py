"""A sample of a series beside the series that it may lean on: the binding of the estimates."""

from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.shared.series import plan as plans
from parcomp._methods.shared.series.coder import NOTHING, Series, integers, power_of_two
from parcomp._methods.shared.series.plan import KEY, SUM, VALUE, Plan, Term
from parcomp_scheduler import allocate

_kernels = Kernels(f"{__package__}.sample_kernels")
_prediction = Kernels(f"{__package__}.prediction_kernels")

MAX_SAMPLE = 1 << 15  # The estimator's counts have 16 bits.
_PIECES = 4  # Of a sample, spread over the series.
_GLANCE = 96  # Cells on which sums and periods are sought.
_MOST_SUMMANDS = 12  # The time to seek sums is quadratic in this.
_SHORT_TRACE = 1024
_COARSE_LEVELS = 5  # Bits of a number's usual range that its coarse view keeps.
# The sample's matrix has a row of residuals, one for each own view, and one for each source.
_OWN_ROWS = 5


def pieces(cells: memoryview, wanted: int) -> memoryview:
    """A sample of at most `wanted` elements."""
    if len(cells) <= wanted:
        return cells
    length, step = wanted // _PIECES, len(cells) // _PIECES
    starts = range((step - length) // 2, _PIECES * step, step)[:_PIECES]
    joined = memoryview(b"".join([cells[start : start + length] for start in starts]))
    return joined.cast(cells.format)  # type: ignore[call-overload, no-any-return]


class Cost(NamedTuple):
    """The bits of the coarse parts of residuals, and of the rest."""

    coarse: int
    fine: int

    @property
    def bits(self) -> int:
        return self.coarse + self.fine


class Residuals(NamedTuple):
    cost: Cost  # With no context.
    noise: int  # What the fine parts cost if no values repeat.
    nibbles: int
    misses: int


class Sample:
    def __init__(self, longest: int, most_sources: int) -> None:
        room = min(longest, MAX_SAMPLE)
        self._matrix = integers((_OWN_ROWS + most_sources) * room)
        self._scratch = [integers(room) for _ in range(2)]
        self._coarse = integers(room)
        self._chances = [allocate(16 * room) for _ in range(3)]
        self._counters = integers(power_of_two(2 * room, 2 * MAX_SAMPLE))
        self._result = array("q", [0] * 3)
        self._all_times = allocate(4 * longest).cast("I")
        _kernels.count_up(self._all_times)

    def take(self, series: Series, size: int) -> None:
        self.is_labels = series.is_labels
        self._values, self._present = pieces(series.values, size), pieces(series.present, size)
        self._times = pieces(series.times or self._all_times[: len(series.values)], size)
        self.count = len(self._values)
        self._residuals = self._row(0)
        self._table = self._counters[: power_of_two(2 * self.count, 2 * MAX_SAMPLE)]
        self._rows: dict[int, int] = {}
        self._measured: tuple[object, Residuals] | None = None
        ranked = sorted(self._values[:: self.count // 32 + 1])
        self.median = ranked[len(ranked) // 2]
        usual = ranked[-1 - len(ranked) // 8] - ranked[len(ranked) // 8]
        self.coarse_shift = 0 if self.is_labels else max(usual.bit_length() - _COARSE_LEVELS, 0)

    def _row(self, row: int) -> memoryview:
        return self._matrix[row * self.count : (row + 1) * self.count]

    def line_up(self, sources: Sequence[int], earlier: Sequence[Series]) -> None:
        self._rows = {number: _OWN_ROWS + rank for rank, number in enumerate(sources)}
        for number, row in self._rows.items():
            values, times, *_ = earlier[number]
            _prediction.add_term(self._row(row), self._times, values, times, SUM, VALUE, 0, True)

    def _locate(self, term: Term) -> tuple[int, int, int]:
        """The row, view and amount that give what a term sees."""
        if term.view < plans.PREVIOUS:
            return self._rows[term.source], term.view, term.amount
        return 1 + term.view - plans.PREVIOUS, VALUE, term.amount

    def _inputs(self, terms: Sequence[Term], scratch: int, count: int) -> memoryview:
        if not terms:
            return NOTHING
        room = self._scratch[scratch][:count]
        for rank, term in enumerate(terms):
            row, view, amount = self._locate(term)
            if len(terms) == 1 and view == VALUE and not amount:
                return self._row(row)
            _prediction.add_term(
                room, NOTHING, self._row(row), NOTHING, term.slot, view, amount, not rank
            )
        return room

    def _trace(self, plan: Plan, count: int, out: memoryview) -> int:
        sums = keys = memory = NOTHING
        if plan.terms:
            outer = [term for term in plan.terms if term.view < plans.PREVIOUS]
            sums = self._inputs([term for term in outer if term.slot == SUM], 0, count)
            keys = self._inputs([term for term in outer if term.slot == KEY], 1, count)
            memory = self._table[: len(self._table) // 2 if plan.is_keyed else 0]
        words, values = plan.words(self.is_labels), self._values[:count]
        return _prediction.trace(words, values, self._present, sums, keys, memory, out)

    def trace(self, plan: Plan) -> int:
        """A rough measure of the bits in a plan's residuals."""
        return self._trace(plan, self.count, NOTHING)

    def best_at_a_glance(self, candidates: Sequence[Plan], term_bits: int) -> Plan:
        """Judge on a few cells, which will do for plans that have nothing to learn."""
        count = min(self.count, _SHORT_TRACE + _PIECES * max(plan.period for plan in candidates))
        return min(
            candidates,
            key=lambda plan: self._trace(plan, count, NOTHING) + term_bits * len(plan.terms),
        )

    def measure(self, plan: Plan) -> Residuals:
        """Trace a plan, and make it the one whose contexts are estimated."""
        prediction = (plan.terms, plan.order, plan.period, plan.bias)
        if self._measured and self._measured[0] == prediction:
            return self._measured[1]
        self._trace(plan, self.count, self._matrix)
        _kernels.start(self._residuals, self._present, self._coarse, self._chances[0], self._result)
        noise, nibbles, misses = self._result
        cost = self._estimate((), self._chances[0], Cost(1 << 60, noise))
        self._chances[0], self._chances[2] = self._chances[2], self._chances[0]
        self._measured = prediction, Residuals(cost, noise, nibbles, misses)
        return self._measured[1]

    def measure_for_contexts(self, plan: Plan) -> Residuals:
        """Also fill in the series' views of its own past."""
        residuals = self.measure(plan)
        _prediction.own_views(
            self._values, self._present, self._residuals, self._matrix[self.count :]
        )
        return residuals

    def _estimate(self, terms: Sequence[Term], chances: memoryview, before: Cost) -> Cost:
        """The cost in a context of up to two terms, backing off to `chances`."""
        first = self._inputs(terms[:1], 0, self.count)
        second = self._inputs(terms[1:2], 1, self.count)
        cells = (self._residuals, self._coarse, self._present, first, second)
        _kernels.estimate(*cells, self._table, chances, self._chances[2], self._result)
        # The coder's weights soon turn away from a model that does harm.
        return Cost(min(self._result[0], before.coarse), min(self._result[1], before.fine))

    def as_first(self, options: Sequence[Sequence[Term]], before: Cost) -> list[Cost]:
        """The costs with each option as the first context. `as_second` builds on the cheapest."""
        costs: list[Cost] = []
        for terms in options:
            cost = self._estimate(terms, self._chances[0], before)
            if all(cost.bits < other.bits for other in costs):
                self._chances[1], self._chances[2] = self._chances[2], self._chances[1]
            costs.append(cost)
        return costs

    def as_second(self, terms: Sequence[Term], before: Cost) -> Cost:
        return self._estimate(terms, self._chances[1], before)

    def screen(self, terms: Sequence[Term], of_values: bool = False) -> list[Term]:
        """Rank terms roughly, as contexts of the residuals or as keys to the values."""
        views = array("q", [word for term in (terms[0], *terms) for word in self._locate(term)])
        scores = array("q", bytes(8 * (len(terms) + 1)))
        targets = self._values if of_values else self._residuals
        memory = self._table[: len(self._table) // 4]
        _kernels.screen(targets, self._present, self.is_labels, self._matrix, views, memory, scores)
        return [term for _, term in sorted(zip(scores[1:], terms, strict=True))]

    def sums(self, numbers: Sequence[int]) -> Iterator[Plan]:
        """Plans that predict the values, or their steps, by adding and subtracting sources."""
        numbers = numbers[:_MOST_SUMMANDS]
        matrix = b"".join([pieces(self._row(self._rows[number]), _GLANCE) for number in numbers])
        for order in (0, 1) if numbers else ():
            target, signs = bytearray(pieces(self._values, _GLANCE)), array("q", [0] * len(numbers))
            for _ in range(3):
                if not _kernels.best_sum(target, matrix, order, signs):
                    break
                terms = (
                    Term(SUM, VALUE, number, int(sign < 0))
                    for number, sign in zip(numbers, signs, strict=True)
                    for _ in range(abs(sign))
                )
                yield Plan(tuple(terms), order)

    def periods(self) -> Iterator[Plan]:
        longest = min(plans.MAX_PERIOD, self.count // (2 * _PIECES))
        for order in range(2 - self.is_labels) if longest > 1 else ():
            period = _kernels.best_period(self._values[: longest + _GLANCE], longest, order)
            yield Plan(order=order, period=period)
