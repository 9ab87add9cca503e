"""Finds a good plan for a series, by estimates on a sample of its cells.

The best plan would need every prediction tried with every pair of contexts. Instead predictions
are ranked without contexts, and the winner gets its best context, then the best one to add.
"""

from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._memory import allocate
from parcomp._models.tables.series import plan as plans
from parcomp._models.tables.series.coder import NOTHING, Series, add_terms, integers, power_of_two
from parcomp._models.tables.series.plan import FIRST_CONTEXT, KEY, SECOND_CONTEXT, SUM, Plan, Term

_estimating = Kernels(f"{__package__}.estimating")
_predicting = Kernels(f"{__package__}.predicting")

MAX_SAMPLE = 1 << 15  # The estimator's counts have 16 bits.
_PIECES = 4  # Of a sample, spread over the series.
_GLANCE = 128  # Cells on which sums and periods are sought: their cost is quadratic in the sources.
_LONGEST_PERIOD = 400
_COARSE_LEVELS = 5  # Bits of a number's usual range that its coarse view keeps.
_TERM_BITS = 24  # What a term adds to a plan.
_SHORTLIST = 5  # The best first contexts, from which the second is taken.


class Thoroughness(NamedTuple):
    share: int  # One cell in this many is sampled...
    least: int  # ...but no fewer than this.
    sources: int  # Earlier series that are considered.
    mixed: bool  # Two contexts and mixing, which triple the time to code.


def thoroughness(effort: int) -> Thoroughness:
    if effort <= 2:
        return Thoroughness(128, 256, 3 * effort, False)
    if effort <= 4:
        return Thoroughness(32, 512, 10, effort == 4)
    if effort <= 6:
        return Thoroughness(12, 1024, 16, True)
    return Thoroughness(4 if effort <= 8 else 2, 2048, 32, True)


def pieces(cells: memoryview, wanted: int) -> memoryview:
    """A sample of at most `wanted` elements."""
    if len(cells) <= wanted:
        return cells
    length, step = wanted // _PIECES, len(cells) // _PIECES
    starts = range((step - length) // 2, _PIECES * step, step)
    joined = memoryview(b"".join(cells[start : start + length] for start in starts))
    return joined.cast(cells.format)  # type: ignore[call-overload, no-any-return]


class _Cost(NamedTuple):
    coarse: int
    fine: int

    @property
    def bits(self) -> int:
        return self.coarse + self.fine


class Planner:
    def __init__(self, longest: int, effort: int) -> None:
        self._thoroughness = thoroughness(effort)
        self._shifts: list[int] = []  # For the coarse view of each series so far.
        room = self.sample_size(longest)
        self._traced, self._coarse = integers(3 * room), integers(room)
        self._sums = integers(room)
        self._chances = [allocate(16 * room) for _ in range(4)]
        self._counters = integers(power_of_two(2 * room, 2 * MAX_SAMPLE))
        self._views = integers((3 * self._thoroughness.sources + 8) * room)
        self._result = array("q", [0, 0])
        self._all_times = allocate(4 * longest).cast("I")
        _estimating.count_up(self._all_times)

    def sample_size(self, cells: int) -> int:
        share, least, *_ = self._thoroughness
        return min(cells, max(cells // share, least), MAX_SAMPLE)

    def _take_sample(self, series: Series, earlier: Sequence[Series]) -> None:
        size = self.sample_size(len(series.values))
        self._series, self._earlier = series, earlier
        self._values, self._present = pieces(series.values, size), pieces(series.present, size)
        self._times = pieces(series.times or self._all_times[: len(series.values)], size)
        self._count = len(self._values)
        self._table = self._counters[: power_of_two(2 * self._count, 2 * MAX_SAMPLE)]
        self._viewed: dict[Term, memoryview] = {}
        ranked = sorted(self._values[:: self._count // 32 + 1])
        self._median = ranked[len(ranked) // 2]
        usual = ranked[-1 - len(ranked) // 8] - ranked[len(ranked) // 8]
        self._shift = 0 if series.is_labels else max(usual.bit_length() - _COARSE_LEVELS, 0)

    def _view(self, term: Term) -> memoryview:
        """What a term sees at each cell of the sample."""
        count = self._count
        if term.view >= plans.LAST_ERROR:
            return self._traced[(1 + term.view - plans.LAST_ERROR) * count :][:count]
        term = Term(KEY, *term[1:])
        if term not in self._viewed:
            room = self._viewed[term] = self._views[len(self._viewed) * count :][:count]
            if term.view < plans.PREVIOUS:
                add_terms(room, self._times, [term], self._earlier)
            else:
                lag = min(1 + term.view - plans.PREVIOUS, count)
                own = [Series(self._values, NOTHING, False)]
                room[:lag] = self._values[:lag]
                add_terms(room[lag:], NOTHING, [Term(KEY, plans.VALUE, 0, term.amount)], own)
        return self._viewed[term]

    def _trace(self, plan: Plan) -> int:
        """Find the sample's residuals, and return a rough measure of their size."""
        summed = (term for term in plan.terms if term.slot == SUM)
        sums = add_terms(self._sums[: self._count], self._times, summed, self._earlier)
        keyed = [t for t in plan.terms if t.slot == KEY and t.view < plans.PREVIOUS]
        keys = self._view(keyed[0]) if keyed else NOTHING
        words = plan.words(self._series.is_labels)
        memory = self._table[: len(self._table) // 2]
        inputs = (self._values, self._present, sums, keys)
        return _predicting.trace(words, *inputs, memory, self._traced)

    def _estimate(self, terms: Sequence[Term], stage: int, before: _Cost) -> _Cost:
        """The cost of the traced residuals in a context, backing off to the chances of `stage`."""
        contexts = [*map(self._view, terms), NOTHING, NOTHING][:2]
        cells = (self._traced[: self._count], self._coarse, self._present)
        chances = self._chances[stage : stage + 2]
        _estimating.estimate(*cells, *contexts, self._table, *chances, self._result)
        # The coder's weights soon turn away from a model that does harm.
        return _Cost(min(self._result[0], before.coarse), min(self._result[1], before.fine))

    def _cost(self, plan: Plan) -> _Cost:
        self._trace(plan)
        self._noise = _estimating.start(self._traced[: self._count], self._coarse, self._chances[0])
        return self._estimate((), 0, _Cost(1 << 60, self._noise))

    def _sources(self) -> list[int]:
        """The nearest series that may be used, and the first, which often says most."""
        wanted = self._thoroughness.sources
        count = len(self._earlier)
        nearby = range(count - 1, max(count - 4 * wanted, 0), -1)
        usable = [n for n in (*nearby, 0)[:count] if self._series.may_use(self._earlier[n])]
        return usable if len(usable) <= wanted else usable[: wanted - 1] + usable[-1:]

    def _glance(self, cells: memoryview) -> memoryview:
        return pieces(cells, _GLANCE)

    def _sum_plans(self, sources: list[int]) -> Iterator[Plan]:
        numbers = [n for n in sources if not self._earlier[n].is_labels]
        if not numbers:
            return
        times, glanced = self._glance(self._times), self._glance(self._values)
        count = len(glanced)
        matrix = integers(count * len(numbers))
        for row, number in enumerate(numbers):
            add_terms(matrix[row * count :][:count], times, [Term(SUM, 0, number)], self._earlier)
        for order in (0, 1):
            target, signs = bytearray(glanced), array("q", [0] * len(numbers))
            for _ in range(3):
                if not _estimating.best_sum(target, matrix, order, signs):
                    break
                terms = (
                    Term(SUM, plans.VALUE, number, int(sign < 0))
                    for number, sign in zip(numbers, signs, strict=True)
                    for _ in range(abs(sign))
                )
                yield Plan(tuple(terms), order)

    def _plain_plan(self) -> Plan:
        return Plan(bias=-1 if self._series.is_labels else self._median)

    def _predictions(self, sources: list[int]) -> list[Plan]:
        """The plain plan, and the few predictions that a rough measure favours."""
        is_labels = self._series.is_labels
        keys = [Term(KEY, plans.VALUE, number) for number in sources] + [Term(KEY, plans.PREVIOUS)]
        others = [Plan((key,)) for key in keys]
        if is_labels:
            others.append(Plan((keys[-1], Term(KEY, plans.TWO_BACK))))
        else:
            others += [Plan(order=2), Plan(order=3), *self._sum_plans(sources)]
        longest = min(_LONGEST_PERIOD, self._count // (2 * _PIECES))
        if longest > 1:
            glanced = self._values[: longest + _GLANCE]
            for order in range(1 if is_labels else 2):
                period = _estimating.best_period(glanced, longest, order)
                others.append(Plan(order=order, period=period))
        others.sort(key=lambda plan: self._trace(plan) + _TERM_BITS * len(plan.terms))
        return [self._plain_plan(), Plan(order=1), *others[: 1 + self._thoroughness.mixed]]

    def _context_terms(self, sources: list[int]) -> Iterator[Term]:
        for view in (plans.PREVIOUS, plans.TWO_BACK, plans.LAST_ERROR, plans.SPREAD):
            yield Term(FIRST_CONTEXT, view)
        if self._shift:
            yield Term(FIRST_CONTEXT, plans.PREVIOUS, 0, self._shift)
        for rank, number in enumerate(sources):
            yield Term(FIRST_CONTEXT, plans.VALUE, number)
            if self._shifts[number]:
                yield Term(FIRST_CONTEXT, plans.VALUE, number, self._shifts[number])
            if rank < self._thoroughness.sources // 2:
                view = plans.CHANGED if self._earlier[number].is_labels else plans.STEP
                yield Term(FIRST_CONTEXT, view, number)

    def _with_contexts(self, plan: Plan, sources: list[int]) -> tuple[int, Plan]:
        cost = self._cost(plan)
        terms = self._context_terms(sources)
        ranked = sorted((self._estimate([term], 1, cost).bits, term) for term in terms)
        chosen: list[Term] = []
        if ranked[0][0] + _TERM_BITS < cost.bits:
            first = ranked[0][1]
            chosen.append(first)
            cost = self._estimate([first], 1, cost)
            if self._thoroughness.mixed:
                rest = [term for _, term in ranked[1 : 1 + _SHORTLIST]]
                options = [[first, term] for term in rest] + [[term] for term in rest[:2]]
                better, second = min(
                    ((self._estimate(option, 2, cost), option) for option in options),
                    key=lambda pair: pair[0].bits,
                )
                cost = better
                chosen += [term._replace(slot=SECOND_CONTEXT) for term in second]
        repeats = self._series.is_labels or cost.fine < self._noise - self._count // 8
        plan = plan._replace(
            terms=(*plan.terms, *chosen),
            depth=plans.NIBBLES if repeats else 2,
            mixed=int(self._thoroughness.mixed),
        )
        return cost.bits + _TERM_BITS * len(plan.terms), plan

    def rough_bits(self, series: Series) -> int:
        """What a sample would cost with no help from other series."""
        self._take_sample(series, ())
        bits = min(self._cost(plan).bits for plan in (self._plain_plan(), Plan(order=1)))
        return bits * len(series.values) // self._count

    def plan(self, series: Series, earlier: Sequence[Series]) -> Plan:
        """Call this for each series in turn."""
        self._take_sample(series, earlier)
        self._shifts.append(self._shift)
        sources = self._sources()
        candidates = self._predictions(sources)
        best = min(candidates, key=lambda plan: self._cost(plan).bits)
        # A context can do what a prediction does, and more, so the plain plan gets a second chance.
        finalists = {best, candidates[0]} if self._thoroughness.mixed else {best}
        return min(self._with_contexts(plan, sources) for plan in finalists)[1]
