"""Decide which stretches of a window are coded together.

Stretches are examined by trial, the costliest first, until the level's budget is spent. One joins
an earlier group with the same plan unless f prefers them apart. The others get no trial: each goes
where the examined stretch that it most resembles went, so a tar of small files is not shredded.
"""

from itertools import pairwise
from typing import NamedTuple

from parcomp._methods.interface import BYTES, Stream
from parcomp._methods.rules.gather import concatenate
from parcomp._optimizer.leads import Lead, cuts_itself, find_leads
from parcomp._optimizer.search import Plan, Search, Verdict
from parcomp._optimizer.survey import Stretch, Survey

_SMALLEST_EXAMINED = 48 << 10
# Below this size, a stretch that no rule wins is left to the common group, whatever codec won it.
_SMALLEST_APART = 512 << 10
# The least budget, in bytes tried: about 30 ms, which buys a small file a few trials.
_LEAST_BUDGET = 512 << 10
# A stretch is examined if its share of the window's stake, times the level's budget, reaches this.
_LEAST_STAKE = 0.001
_SEAM = 24 << 10  # Bytes from each side in the trial of a cut.
# A small sample cannot show what two stretches share at a distance, so a cut must win clearly.
_CUT_MARGIN = 1.015
# Bits a byte by which a stretch may differ from one whose verdict it takes over.
_RESEMBLANCE = 0.5


class Group:
    """Stretches that are coded as one stream. Without a verdict, the codec is still to choose."""

    def __init__(self, verdict: Verdict | None = None, *ranges: tuple[int, int]) -> None:
        self.verdict = verdict
        self.ranges = list(ranges)

    @property
    def has_rule(self) -> bool:
        return self.verdict is not None and self.verdict.plan.method.is_rule

    def add(self, ranges: list[tuple[int, int]]) -> None:
        if self.verdict and self.ranges:
            self.verdict = self.verdict._replace(node=None)
        merged: list[tuple[int, int]] = []
        for start, end in sorted(self.ranges + ranges):
            merged.append((merged.pop()[0] if merged and merged[-1][1] == start else start, end))
        self.ranges = merged

    def takes(self, stretch: Stretch) -> bool:
        """Records lose their alignment at a join, so most rules want one unbroken range."""
        if not self.verdict or not self.has_rule or self.verdict.plan.method.joins:
            return True
        return any(stretch.start == end or stretch.end == start for start, end in self.ranges)


class _Case(NamedTuple):
    stretch: Stretch
    proposals: list[Plan]
    verdict: Verdict | None


class _Grouping:
    def __init__(self, data: memoryview, search: Search) -> None:
        self.data, self.search = data, search
        self.survey = Survey(data, search.level.cells)
        self.budget = max(search.level.budget * len(data), _LEAST_BUDGET)
        self.cases: list[_Case] = []
        self.cuts: set[int] = set()  # Where a rule saw its layout change.
        self.common, self.noise = Group(), Group()
        self.groups = [self.common, self.noise]
        self.placed: list[tuple[Stretch, Group]] = []

    def _bytes(self, stretch: Stretch) -> memoryview:
        return self.data[stretch.start : stretch.end]

    def _resembles(self, stretch: Stretch, model: Stretch) -> bool:
        return self.survey.divergence(stretch, model) < _RESEMBLANCE

    def _parts(self, lead: Lead) -> list[tuple[Stretch, list[Plan]]]:
        """A stretch with its proposals, cut where a proposed rule sees its layout change."""
        stretch, plans, _ = lead
        for module in dict.fromkeys(plan.method.load() for plan in plans if cuts_itself(plan)):
            inside = module.cuts(self._bytes(stretch), self.search.level.effort)
            if borders := {stretch.start + at for at in inside if 0 < at < stretch.size}:
                self.cuts |= borders
                spans = pairwise(sorted({stretch.start, *borders, stretch.end}))
                parts = [stretch._replace(start=start, end=end) for start, end in spans]
                return [(part, self.search.proposals(self._bytes(part))) for part in parts]
        return [(stretch, plans)]

    def _examine(self, stretch: Stretch, plans: list[Plan]) -> Verdict | None:
        least = min(_SMALLEST_APART, len(self.data))
        if not plans and stretch.size < least:
            return None
        for case in () if self.search.exhaustive else self.cases:
            if case.proposals == plans and self._resembles(stretch, case.stretch):
                return case.verdict and case.verdict._replace(node=None)
        search = self.search.priced_for(self._bytes(stretch))
        verdict = search.race(Stream(self._bytes(stretch)), search.codecs(BYTES) + plans)
        self.budget -= verdict.tried
        return verdict if verdict.plan.method.is_rule or stretch.size >= least else None

    def _is_better_cut(self, plan: Plan, before: Stretch, after: Stretch) -> bool:
        smaller = min(before.size, after.size)
        if smaller < _SMALLEST_APART // 2 or self._resembles(after, before):
            return False
        left, right = (before.end - _SEAM, before.end), (after.start, after.start + _SEAM)
        search, growth = self.search.priced_for(self._bytes(after)), smaller / _SEAM
        together, *apart = (
            search.f(search.run(plan, Stream(concatenate(self.data, ranges)), growth), growth)
            for ranges in ([left, right], [left], [right])
        )
        return _CUT_MARGIN * sum(apart) < together

    def _home(self, stretch: Stretch, verdict: Verdict | None) -> Group:
        if verdict is None:
            return self.noise if stretch.looks_random else self.common
        alike = [
            (self.survey.divergence(stretch, earlier), -earlier.start, earlier, group)
            for earlier, group in self.placed
            if group.verdict and group.verdict.plan == verdict.plan and group.takes(stretch)
        ]
        if alike and stretch.start not in self.cuts:
            _, _, earlier, group = min(alike)
            if not self._is_better_cut(verdict.plan, earlier, stretch):
                return group
        self.groups.append(Group(verdict))
        return self.groups[-1]

    def _adopt(self, stretch: Stretch, last_call: bool) -> bool:
        """Add a stretch to the group of the one most like it. That may have to grow up to it."""
        likeness = sorted(
            (self.survey.divergence(stretch, model), model.start, group)
            for model, group in self.placed
            if model.looks_random == stretch.looks_random
        )
        for distance, _, group in likeness:
            if group.has_rule and distance > _RESEMBLANCE:
                break
            if group.takes(stretch):
                group.add([stretch.span])
                return True
            if not last_call:
                return False
        if last_call:
            self._home(stretch, None).add([stretch.span])
        return last_call

    def _merge_groups(self) -> None:
        """Put the common group with the largest one that the level's general codec won."""
        ordered = sorted((group for group in self.groups if group.ranges), key=lambda g: g.ranges)
        general = [
            group
            for group in ordered
            if group.verdict and group.verdict.plan.method.name == self.search.level.general
        ]
        if general and self.common.ranges:
            largest = max(general, key=lambda group: sum(b - a for a, b in group.ranges))
            largest.add(self.common.ranges)
            ordered.remove(self.common)
        self.groups = sorted(ordered, key=lambda group: group.ranges)

    def run(self) -> list[Group]:
        unexamined = []
        leads = find_leads(self.data, self.survey.stretches, self.search)
        least_stake = sum(lead.stake for lead in leads) * _LEAST_STAKE / self.search.level.budget
        for lead in sorted(leads, key=lambda lead: -lead.stake):
            minor = lead.stake < least_stake or lead.stretch.size < _SMALLEST_EXAMINED
            if self.cases and (self.budget <= 0 or minor):
                unexamined.append(lead.stretch)
                continue
            for part, plans in self._parts(lead):
                self.cases.append(_Case(part, plans, self._examine(part, plans)))
        for stretch, _, verdict in sorted(self.cases, key=lambda case: case.stretch):
            group = self._home(stretch, verdict)
            group.add([stretch.span])
            self.placed.append((stretch, group))
        # Rightwards, then leftwards, so that a group can grow through a row of them either way.
        left_over = [s for s in sorted(unexamined) if not self._adopt(s, last_call=False)]
        for stretch in reversed(left_over):
            self._adopt(stretch, last_call=True)
        self._merge_groups()
        return self.groups


def group_stretches(data: memoryview, search: Search) -> list[Group]:
    """Return groups that cover the window, in the order in which they start."""
    return _Grouping(data, search).run()
