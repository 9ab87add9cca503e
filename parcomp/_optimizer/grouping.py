"""Decide which stretches of a window are coded together.

The larger stretches are examined by trial. One joins an earlier group with the same plan unless f
prefers them apart. The smaller ones are not worth a trial: each goes where the examined stretch
that it most resembles went, so a tar of small files is not shredded.
"""

from itertools import pairwise

from parcomp._method import BYTES, Stream
from parcomp._models.stretches.gather import concatenate
from parcomp._models.stretches.survey import Stretch, Survey
from parcomp._optimizer.search import Plan, Search, Verdict

_SMALLEST_EXAMINED = 48 << 10
# A stretch with no rule to try is left to the common group below this size.
_SMALLEST_APART = 512 << 10
_SEAM = 32 << 10  # Bytes from each side in the trial of a cut.
# A small sample cannot show what two stretches share at a distance, so a cut must win clearly.
_CUT_MARGIN = 1.015
# Bits a byte by which a small stretch may differ from one whose rule it is given.
_RESEMBLANCE = 0.5


class Group:
    """Stretches that are coded as one stream. Without a verdict, the codec is still to choose."""

    def __init__(self, verdict: Verdict | None = None) -> None:
        self.verdict = verdict
        self.ranges: list[tuple[int, int]] = []

    @staticmethod
    def whole(size: int) -> "Group":
        group = Group()
        group.ranges = [(0, size)]
        return group

    def add(self, stretch: Stretch) -> None:
        if self.verdict and self.ranges:
            self.verdict = self.verdict._replace(node=None)
        merged: list[tuple[int, int]] = []
        for start, end in sorted([*self.ranges, (stretch.start, stretch.end)]):
            merged.append((merged.pop()[0] if merged and merged[-1][1] == start else start, end))
        self.ranges = merged

    def takes(self, stretch: Stretch) -> bool:
        """Records lose their alignment at a join, so most rules want one unbroken range."""
        method = self.verdict and self.verdict.plan.method
        touches = any(stretch.start == end or stretch.end == start for start, end in self.ranges)
        return touches or not method or not method.is_rule or method.joins


class _Grouping:
    def __init__(self, data: memoryview, search: Search) -> None:
        self.data, self.search = data, search
        self.survey = Survey(data, search.level.cells)
        self.common, self.noise = Group(), Group()
        self.groups = [self.common, self.noise]
        self.examined: list[tuple[Stretch, Group]] = []

    def _bytes(self, stretch: Stretch) -> memoryview:
        return self.data[stretch.start : stretch.end]

    def _is_better_cut(self, search: Search, plan: Plan, before: Stretch, after: Stretch) -> bool:
        if min(before.size, after.size) < (_SEAM if plan.method.is_rule else _SMALLEST_APART):
            return False
        left = (max(before.start, before.end - _SEAM), before.end)
        right = (after.start, min(after.end, after.start + _SEAM))
        growth = min(before.size, after.size) / _SEAM
        together, *apart = (
            search.f(search.run(plan, Stream(concatenate(self.data, ranges)), growth), growth)
            for ranges in ([left, right], [left], [right])
        )
        return _CUT_MARGIN * sum(apart) < together

    def _place(self, stretch: Stretch, search: Search, verdict: Verdict) -> Group:
        for earlier, group in reversed(self.examined):
            if group.verdict and group.verdict.plan == verdict.plan and group.takes(stretch):
                if not self._is_better_cut(search, verdict.plan, earlier, stretch):
                    return group
                break
        self.groups.append(Group(verdict))
        return self.groups[-1]

    def _examine(self, stretch: Stretch, plans: list[Plan]) -> None:
        data = self._bytes(stretch)
        group = self.noise if stretch.looks_random else self.common
        if plans or stretch.size >= _SMALLEST_APART:
            search = self.search.priced_for(data)
            verdict = search.race(Stream(data), search.codecs(BYTES) + plans)
            if verdict.plan.method.is_rule or stretch.size >= min(_SMALLEST_APART, len(self.data)):
                group = self._place(stretch, search, verdict)
        group.add(stretch)
        self.examined.append((stretch, group))

    def _parts(self, stretch: Stretch) -> list[tuple[Stretch, list[Plan]]]:
        """A stretch with its proposals, cut where a proposed rule sees its layout change."""
        plans = self.search.proposals(self._bytes(stretch))
        for module in (plan.method.load() for plan in plans):
            if hasattr(module, "cuts"):
                inside = module.cuts(self._bytes(stretch), self.search.level.effort)
                borders = {stretch.start + at for at in inside if 0 < at < stretch.size}
                if borders:
                    spans = pairwise(sorted({stretch.start, *borders, stretch.end}))
                    parts = [stretch._replace(start=start, end=end) for start, end in spans]
                    return [(part, self.search.proposals(self._bytes(part))) for part in parts]
        return [(stretch, plans)]

    def _adopt(self, stretch: Stretch) -> Group:
        default = self.noise if stretch.looks_random else self.common
        likeness = [
            (self.survey.divergence(stretch, model), model.start, group)
            for model, group in self.examined
            if group.takes(stretch) and model.looks_random == stretch.looks_random
        ]
        distance, _, group = min(likeness, default=(0, 0, default))
        has_rule = group.verdict and group.verdict.plan.method.is_rule
        return default if has_rule and distance > _RESEMBLANCE else group

    def _merge_common(self) -> None:
        """Text that had no trial belongs with the largest stretch that the strongest codec won."""
        strongest = self.search.level.general
        homes = [
            (stretch.size, stretch.start, group)
            for stretch, group in self.examined
            if group.verdict and group.verdict.plan.method.name == strongest
        ]
        if homes:
            for start, end in self.common.ranges:
                max(homes)[2].add(Stretch(start, end, 0, False))
            self.groups.remove(self.common)

    def run(self) -> list[Group]:
        stretches = self.survey.stretches
        largest = sorted(stretches, key=lambda stretch: -stretch.size)[: self.search.level.examined]
        chosen = {largest[0], *(s for s in largest if s.size >= _SMALLEST_EXAMINED)}
        for stretch in sorted(chosen):
            for part, plans in self._parts(stretch):
                self._examine(part, plans)
        for stretch in stretches:
            if stretch not in chosen:
                self._adopt(stretch).add(stretch)
        self._merge_common()
        return sorted((group for group in self.groups if group.ranges), key=lambda g: g.ranges)


def group_stretches(data: memoryview, search: Search) -> list[Group]:
    """Return groups that cover the window, in the order in which they start."""
    return _Grouping(data, search).run()
