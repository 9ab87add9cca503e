"""Finds a good plan for each series of a block, within a budget of time.

The best plan would need every prediction tried with every pair of contexts. Instead predictions
are ranked without contexts, and the winner gets its best context, then the best one to add.

Each series earns its share of the budget, which sets the size of its sample. If that would not pay
for a search, the series chooses among the plain plans and the last one found, and the share is
saved up. So the columns of a wide table, which tend to be alike, share searches.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from parcomp._methods.shared.series import plan as plans
from parcomp._methods.shared.series.coder import Series
from parcomp._methods.shared.series.plan import (
    FIRST_CONTEXT,
    KEY,
    SECOND_CONTEXT,
    VALUE,
    Plan,
    Term,
)
from parcomp._methods.shared.series.sample import MAX_SAMPLE, Cost, Residuals, Sample


class _Thoroughness(NamedTuple):
    budget: float  # Nanoseconds for each byte of the block.
    sources: int  # Earlier series that are considered.
    shortlist: int  # Contexts that get an estimate.
    price: float  # The bits that coding one more symbol must save. Mixing it costs as much again.
    promise: float = math.inf  # No second context is sought if the first leaves more of the bits.


_BY_EFFORT = {
    2: _Thoroughness(1.5, 8, 0, 0),
    3: _Thoroughness(4, 12, 0, 0),
    5: _Thoroughness(3, 12, 2, 0.25, 0.96),
    6: _Thoroughness(5, 16, 3, 0.1, 0.96),
    8: _Thoroughness(15, 20, 5, 0.02),
    10: _Thoroughness(15, 20, 5, 0.005),  # A wider search only fits the sample better.
}
# The budget of a small block is multiplied, as a search needs a sample of some size to be of use.
_SMALL_BLOCK, _SMALL_BOOST = 1 << 20, 4
# What a search takes in nanoseconds, in all and for each cell, for each context on its shortlist.
# The rest of it takes as long as _OTHER_STEPS contexts.
_SEARCH_TIME, _CELL_TIME, _OTHER_STEPS = 150_000, 70, 2
_LEAST_SAMPLE = 256
_FREE_SEARCHES = 4  # However small the block.
_FEWEST_CELLS = 48  # A shorter series is not worth a look.
_TERM_BITS = 24  # What a term adds to a plan.
_NEGLIGIBLE_BITS = 400  # A series that costs less is not searched.
_MODEST_BITS = 0.5  # For each cell.
_NOISE_DEPTH, _SHALLOW_DEPTH, _FULL_DEPTH = 2, 8, 32
_CHEAP = 0.01  # Below this price, mixing pays even with one context.
_SPREAD = Term(FIRST_CONTEXT, plans.SPREAD)  # Often the best, though screening hardly shows it.
_OWN_CONTEXTS = [Term(FIRST_CONTEXT, view) for view in range(plans.PREVIOUS, plans.SPREAD + 1)]
_RUN_LENGTH = 4  # Runs are tried if they are longer than this, on average.


class _Draft(NamedTuple):
    bits: float  # With the prices of terms and time.
    plan: Plan


def _moved(plan: Plan, distance: int) -> Plan:
    terms = (
        t._replace(source=t.source + distance) if t.view < plans.PREVIOUS else t for t in plan.terms
    )
    return plan._replace(terms=tuple(terms))


class Planner:
    def __init__(self, size: int, cells: int, longest: int, effort: int, share: float = 1) -> None:
        """Plan `size` bytes, which are this share of their block."""
        self._how = _BY_EFFORT[min(known for known in _BY_EFFORT if known >= effort)]
        budget = self._how.budget * (size + _SMALL_BOOST * min(size, share * _SMALL_BLOCK))
        self._wage = budget / max(cells, 1)
        self._steps = self._how.shortlist + _OTHER_STEPS
        self._savings: float = share * _FREE_SEARCHES * self._search_time(_LEAST_SAMPLE)
        self.uses_contexts = self._how.shortlist > 0
        self._sample = Sample(longest, self._how.sources)
        self._shifts: list[int] = []  # For the coarse view of each series so far.
        self._last_found: dict[bool, tuple[int, Plan]] = {}  # For labels, and for numbers.

    def _search_time(self, cells: int) -> int:
        return (_SEARCH_TIME + _CELL_TIME * cells) * self._steps

    def _affordable(self, time: float) -> int:
        return int((time / self._steps - _SEARCH_TIME) / _CELL_TIME)

    def sample_size(self, cells: int) -> int:
        return min(cells, max(self._affordable(cells * self._wage), _LEAST_SAMPLE), MAX_SAMPLE)

    def _plain_plans(self) -> list[Plan]:
        return [Plan(bias=0 if self._sample.is_labels else self._sample.median), Plan(order=1)]

    def rough_bits(self, series: Series) -> int:
        """What a sample would cost with no help from other series."""
        self._sample.take(series, MAX_SAMPLE)
        return min(self._sample.measure(plan).cost.bits for plan in self._plain_plans())

    def _draft(self, plan: Plan, residuals: Residuals, cost: Cost, runs: int = 0) -> _Draft:
        """Settle how residuals are coded, and put a price on it."""
        count, price = self._sample.count, self._how.price
        repeated = residuals.noise - cost.fine
        depth = _SHALLOW_DEPTH if repeated > (price + 0.05) * count else _NOISE_DEPTH
        if self._sample.is_labels or repeated > count:
            depth = _FULL_DEPTH
        symbols = 2 * residuals.misses if runs else count
        symbols += residuals.nibbles if depth > _NOISE_DEPTH else min(residuals.nibbles, count)
        mixing = plans.WHILE_YOUNG
        if price < _CHEAP or SECOND_CONTEXT in [term.slot for term in plan.terms]:
            mixing, symbols = plans.UNLESS_CERTAIN, 2 * symbols
        bits = cost.bits + _TERM_BITS * len(plan.terms) + price * symbols
        return _Draft(
            bits, Plan(plan.terms, plan.order, plan.period, plan.bias, depth, mixing, runs)
        )

    def _without_context(self, plan: Plan) -> _Draft:
        if not self.uses_contexts:
            return _Draft(self._sample.trace(plan) + _TERM_BITS * len(plan.terms), plan)
        residuals = self._sample.measure(plan)
        runs = _RUN_LENGTH * residuals.misses < self._sample.count
        return self._draft(plan, residuals, residuals.cost, int(runs))

    def _sources(self, series: Series, earlier: Sequence[Series]) -> list[int]:
        """The nearest series that may be used, and the first, which often says most."""
        wanted = self._how.sources
        nearby = range(len(earlier) - 1, max(len(earlier) - 4 * wanted, 0), -1)
        usable = [n for n in (*nearby, 0)[: len(earlier)] if series.may_use(earlier[n])]
        return usable if len(usable) <= wanted else usable[: wanted - 1] + usable[-1:]

    def _predictions(self, sources: list[int], earlier: Sequence[Series]) -> list[Plan]:
        """The best prediction by key, and the best of the others, by rough measures."""
        sample = self._sample
        own = Term(KEY, plans.PREVIOUS)
        keys = sample.screen([own, *(Term(KEY, VALUE, number) for number in sources)], True)
        keyed = [Plan(tuple(keys[:count])) for count in range(1, min(len(keys), 2) + 1)]
        if sample.is_labels and keys[0] == own:
            keyed.append(Plan((own, Term(KEY, plans.TWO_BACK))))
        others = list(sample.periods())
        if not sample.is_labels:
            others += [Plan(order=2), Plan(order=3)]
            others += sample.sums([number for number in sources if not earlier[number].is_labels])
        usual = self._plain_plans()
        other = sample.best_at_a_glance(usual + others, _TERM_BITS)
        return [min(keyed, key=sample.trace), *([] if other in usual else [other])]

    def _contexts(self, sources: list[int], earlier: Sequence[Series]) -> list[Term]:
        terms = [*_OWN_CONTEXTS]
        if self._sample.coarse_shift:
            terms.append(Term(FIRST_CONTEXT, plans.PREVIOUS, 0, self._sample.coarse_shift))
        for rank, number in enumerate(sources):
            terms.append(Term(FIRST_CONTEXT, VALUE, number))
            if self._shifts[number]:
                terms.append(Term(FIRST_CONTEXT, VALUE, number, self._shifts[number]))
            if rank < self._how.sources // 2:
                view = plans.CHANGED if earlier[number].is_labels else plans.STEP
                terms.append(Term(FIRST_CONTEXT, view, number))
        return terms

    def _with_contexts(self, draft: _Draft, terms: list[Term], to_beat: float) -> _Draft:
        sample, plan = self._sample, draft.plan
        residuals = sample.measure_for_contexts(plan)
        shortlist = sample.screen(terms)[: self._how.shortlist]
        if not sample.is_labels and _SPREAD not in shortlist:
            shortlist.append(_SPREAD)
        costs = sample.as_first([[term] for term in shortlist], residuals.cost)
        ranked = sorted(zip(costs, shortlist, strict=True), key=lambda pair: pair[0].bits)
        (cost, first), rest = ranked[0], [term for _, term in ranked[1:]]
        plan = plan._replace(terms=(*plan.terms, first))
        drafts = [self._draft(plan, residuals, cost)]
        if rest and drafts[0].bits < min(1.15 * to_beat, self._how.promise * draft.bits):
            for option in [[first, term] for term in rest] + [rest[:1]]:
                second = [Term(SECOND_CONTEXT, *term[1:]) for term in option]
                both = plan._replace(terms=(*plan.terms, *second))
                drafts.append(self._draft(both, residuals, sample.as_second(option, cost)))
        return min(draft, *drafts)

    def _search(self, series: Series, earlier: Sequence[Series], plain: list[_Draft]) -> _Draft:
        sources = self._sources(series, earlier)
        self._sample.line_up(sources, earlier)
        drafts = sorted([*plain, *map(self._without_context, self._predictions(sources, earlier))])
        best = drafts[0]
        if not self.uses_contexts or best.bits < self._how.price * self._sample.count:
            return best
        terms = self._contexts(sources, earlier)
        best = self._with_contexts(best, terms, best.bits)
        # A context can do what a prediction does, and more, so a plain plan gets a second chance.
        for draft in plain if self._how.shortlist > 2 else ():
            if draft is not drafts[0] and draft.bits < 1.5 * drafts[0].bits:
                return min(best, self._with_contexts(draft, terms, best.bits))
        return best

    def _like_last(self, series: Series, earlier: Sequence[Series], plain: _Draft) -> _Draft:
        """The last plan found, with its sources as far back, if that suits this series."""
        number, plan = self._last_found.get(series.is_labels, (0, Plan()))
        plan = _moved(plan, len(earlier) - number)._replace(
            bias=plan.bias and self._sample.median, runs=0
        )
        sources = sorted({term.source for term in plan.terms if term.view < plans.PREVIOUS})
        if not plan.terms or not all(series.may_use(earlier[source]) for source in sources):
            return plain
        self._sample.line_up(sources, earlier)
        if not self.uses_contexts:
            return min(plain, self._without_context(plan))
        residuals = self._sample.measure_for_contexts(plan)
        first = [term for term in plan.terms if term.slot == FIRST_CONTEXT]
        (cost,) = self._sample.as_first([first], residuals.cost)
        draft = self._draft(plan, residuals, cost)
        # So small a sample says little for the contexts, which were worth their terms before.
        return draft if draft.bits - _TERM_BITS * len(plan.terms) < plain.bits else plain

    def plan(self, series: Series, earlier: Sequence[Series]) -> Plan:
        """Call this for each series in turn."""
        cells = len(series.values)
        self._savings += cells * self._wage
        size = self.sample_size(cells)
        if cells < _FEWEST_CELLS:
            self._shifts.append(0)
            return Plan(order=1, depth=_FULL_DEPTH)
        self._sample.take(series, size)
        self._shifts.append(self._sample.coarse_shift)
        plain = [*map(self._without_context, self._plain_plans())]
        best = min(plain)
        if best.bits * cells < _NEGLIGIBLE_BITS * size:
            return best.plan
        # Savings are for series that have much to gain.
        funds = (
            self._savings
            if best.bits > _MODEST_BITS * size
            else min(self._savings, cells * self._wage)
        )
        if self._affordable(funds) < min(cells, _LEAST_SAMPLE):
            return self._like_last(series, earlier, best).plan
        self._savings -= self._search_time(size)
        best = self._search(series, earlier, plain)
        self._last_found[series.is_labels] = len(earlier), best.plan
        return best.plan
