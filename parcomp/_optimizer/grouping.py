"""Decides which regions of a window are coded together.

Regions get trials of their own, the heaviest first, where that is worth its time. Those with the
same leader share a group, unless f prefers them apart. Each of the others joins the group of the
one that it most resembles, so a tar of small files is not shredded.
"""

from parcomp._methods.interface import Stream
from parcomp._optimizer.objective import CODEC_GAIN, RULE_GAIN
from parcomp._optimizer.regions import Region, Window, find_regions
from parcomp._optimizer.search import Contest, Ranking
from parcomp_scheduler import spread

Ranges = tuple[tuple[int, int], ...]

# A region that a codec wins must be this large to lead a group. A smaller one gains more from
# the company of others than from a codec of its own.
_SMALLEST_APART = 512 << 10
# Bits a byte by which a region may differ from one whose trials stand for its own.
_RESEMBLANCE = 0.5


class Group:
    """Regions that are coded as one stream. Without a ranking, none of them has had trials."""

    def __init__(self, ranking: Ranking | None) -> None:
        self.ranking = ranking
        self.ranges: Ranges = ()

    @property
    def has_rule(self) -> bool:
        return self.ranking is not None and self.ranking.leader.method.is_rule

    @property
    def joins(self) -> bool:
        """Records lose their alignment at a join, so most rules want one unbroken range."""
        return not self.ranking or not self.has_rule or self.ranking.leader.method.joins

    def has_declined(self, region: Region) -> bool:
        """Whether rules were proposed for the region, and the one that leads here was not."""
        proposed = {candidate.method for candidate in region.proposals}
        return bool(self.ranking and proposed and self.ranking.leader.method not in proposed)

    def takes(self, region: Region) -> bool:
        start, end = region.stretch.span
        return self.joins or any(start == stop or end == first for first, stop in self.ranges)

    @property
    def size(self) -> int:
        return sum(end - start for start, end in self.ranges)

    def add(self, region: Region) -> None:
        merged: list[tuple[int, int]] = []
        for start, end in sorted([*self.ranges, region.stretch.span]):
            merged.append((merged.pop()[0] if merged and merged[-1][1] == start else start, end))
        self.ranges = tuple(merged)


class Grouping:
    def __init__(self, window: Window) -> None:
        self._window = window
        self._examined: list[tuple[Region, Contest]] = []
        # By the very bytes that they ran on, so a group that has grown finds none.
        self._contests: dict[Ranges, Contest] = {}
        self._leading: list[tuple[Region, Group]] = []
        self._rest = {False: Group(None), True: Group(None)}  # By whether it looks random.

        regions = sorted(find_regions(window), key=lambda region: -region.weight)
        judged = [(region, self._contest_for(region)) for region in regions]
        spread(lambda pair: self._examine(*pair), self._examined, lambda pair: pair[0].stretch.size)
        followers = []
        for region, contest in sorted(judged, key=lambda pair: pair[0].stretch):
            if contest and self._can_lead(region, contest.ranking):
                self._lead(region, contest.ranking)
            else:
                followers.append(region)
        # Rightwards, then leftwards, so that a group can grow through a row of them either way.
        waiting = [region for region in followers if not self._follow(region, patient=True)]
        for region in reversed(waiting):
            self._follow(region, patient=False)
        # A contest may hold coded bytes, which are of no use once its region has company.
        kept = self._contests.keys() & {group.ranges for group in self.groups()}
        self._contests = {ranges: self._contests[ranges] for ranges in kept}

    def groups(self) -> list[Group]:
        """Groups that cover the window, in the order in which they start."""
        found = {*self._rest.values(), *(group for _, group in self._leading)}
        return sorted((group for group in found if group.ranges), key=lambda group: group.ranges)

    def take_contest(self, group: Group) -> Contest | None:
        """The trials that have run on exactly this group's bytes."""
        return self._contests.pop(group.ranges, None)

    def _distance(self, region: Region, model: Region) -> float:
        return self._window.survey.divergence(region.stretch, model.stretch)

    def _contest_for(self, region: Region) -> Contest | None:
        """The one that will rank it: its own, or that of a like region. None has begun yet."""
        search, size = self._window.search, region.stretch.size
        if not search.objective.is_exhaustive:
            if not region.proposals and size < _SMALLEST_APART:
                return None
            for other, contest in self._examined:
                alike = self._distance(region, other) < _RESEMBLANCE
                if alike and other.proposals == region.proposals:
                    return contest
        data = self._window.part(region.stretch)
        candidates = search.codecs() + region.proposals
        sample = min(size, max(it.method.least_sample for it in candidates))
        gain = (RULE_GAIN if region.proposals else CODEC_GAIN) * region.weight
        charge = search.trial_charge(candidates, sample)
        if self._examined and not search.objective.is_worth(gain, charge):
            return None
        # Its result may become a group's, which lies below the rule that gathers the groups.
        contest = Contest(Stream(data), search.below().at_density(region.density))
        self._contests[region.stretch.span,] = contest
        self._examined.append((region, contest))
        return contest

    def _examine(self, region: Region, contest: Contest) -> None:
        contest.enter(self._window.search.codecs() + region.proposals)

    def _can_lead(self, region: Region, ranking: Ranking) -> bool:
        return ranking.leader.method.is_rule or region.stretch.size >= _SMALLEST_APART

    def _lead(self, region: Region, ranking: Ranking) -> None:
        group = Group(ranking)
        alike = [
            (earlier, its_group)
            for earlier, its_group in reversed(self._leading)
            if group.joins and its_group.ranking and its_group.ranking.leader == ranking.leader
        ]
        if alike:
            earlier, its_group = min(alike, key=lambda pair: self._distance(region, pair[0]))
            if not self._window.is_better_apart(ranking.leader, earlier, region):
                group = its_group
        group.add(region)
        self._leading.append((region, group))

    def _follow(self, region: Region, patient: bool) -> bool:
        """Join the group of the most similar region. If `patient`, wait for it to grow this far."""
        looks_random = region.stretch.looks_random
        models = [
            (self._distance(region, model), group)
            for model, group in self._leading
            if model.stretch.looks_random == looks_random
        ]
        for distance, group in sorted(models, key=lambda pair: pair[0]):
            if group.has_rule and (distance > _RESEMBLANCE or group.has_declined(region)):
                continue
            if group.takes(region):
                group.add(region)
                return True
            if patient:
                return False
        self._rest[looks_random].add(region)
        return True
