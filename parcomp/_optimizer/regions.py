"""Turns the survey's stretches into regions of one layout, each with the rules proposed for it.

Byte frequencies change with every band of land and sea in a grid, and every loud passage in a
recording, while the layout stays. So neighbours for which the same rule is proposed are joined,
unless f prefers them apart. The rule then cuts where it sees the layout change.
"""

from itertools import pairwise
from typing import NamedTuple

from parcomp._methods.interface import Role, Stream
from parcomp._methods.rules.gather import concatenate
from parcomp._optimizer import sampling
from parcomp._optimizer.objective import CUT_GAIN, SEAM_BIAS, density
from parcomp._optimizer.search import Candidate, Search
from parcomp._optimizer.survey import Stretch, Survey

# Proposals take about a millisecond, so only the larger stretches get any.
_SMALLEST_PROPOSED = 24 << 10
_CELLS_PER_PROPOSAL = 16
# What lies between two stretches of one layout is taken along if it weighs less than a share of
# what came before, and each piece of it is too small to be coded well alone, or all but blank.
_GAP_SHARE, _GAP_PIECE, _BLANK = 0.25, 256 << 10, 0.02
_SEAM = 24 << 10  # Bytes from each side in the trial of a cut.


class Region(NamedTuple):
    stretch: Stretch
    proposals: list[Candidate]
    weight: float  # About what it will take in the archive, which is what a trial can improve.

    @property
    def density(self) -> float:
        return self.weight / self.stretch.size


class Window:
    """The bytes of a window, with their survey, and a search that is priced for all of them."""

    def __init__(self, data: memoryview, search: Search) -> None:
        self.data = data
        self.search = search.priced_for(data)
        self.survey = Survey(data, search.level.cells)

    def part(self, stretch: Stretch) -> memoryview:
        return self.data[stretch.start : stretch.end]

    def region(self, stretch: Stretch, proposing: bool = True) -> Region:
        data = self.part(stretch)
        proposals = self.search.proposals(data, Role.MODELS) if proposing else []
        if not self.search.objective.is_exhaustive:
            # Other rules would see only a part of what one that sorts has recognised.
            proposals = [it for it in proposals if it.method.sorts] or proposals
        return Region(stretch, proposals, stretch.size * density(sampling.probe(data)))

    def suits(self, layout: Candidate, region: Region) -> bool:
        """A rule that sorts its content is asked even about regions too small for proposals."""
        if region.proposals or not layout.method.sorts:
            return layout in region.proposals
        proposed = layout.method.load().propose(self.part(region.stretch), self.search.level.effort)
        return dict(layout.options) in proposed

    def is_better_apart(self, candidate: Candidate, before: Region, after: Region) -> bool:
        """Whether f prefers a cut to one candidate for both. Apart, each has its own best."""
        left, right = before.stretch, after.stretch
        gain = CUT_GAIN * self.survey.divergence(right, left) * min(before.weight, after.weight)
        charge = self.search.trial_charge([candidate], 4 * _SEAM)
        if candidate.method.sorts or not self.search.objective.is_worth(gain, charge):
            return False
        seam, smaller = min(_SEAM, left.size, right.size), min(left.size, right.size)
        sides = [(left.end - seam, left.end), (right.start, right.start + seam)]
        search = self.search.at_density(after.density)._replace(growth=smaller / seam)

        def least_f(ranges: list[tuple[int, int]], candidates: list[Candidate]) -> float:
            sample = Stream(concatenate(self.data, ranges))
            return min(search.f(search.run(it, sample)) for it in dict.fromkeys(candidates))

        apart = (
            least_f([side], [candidate, *region.proposals])
            for side, region in zip(sides, (before, after), strict=True)
        )
        return SEAM_BIAS * sum(apart) < least_f(sides, [candidate])


def _joined(regions: list[Region]) -> Region:
    """The heaviest of those with proposals speaks for them all."""
    main = max(regions, key=lambda region: (bool(region.proposals), region.weight))
    stretch = main.stretch._replace(start=regions[0].stretch.start, end=regions[-1].stretch.end)
    return Region(stretch, main.proposals, sum(region.weight for region in regions))


def _stands_alone(region: Region) -> bool:
    return region.stretch.size > _GAP_PIECE and (bool(region.proposals) or region.density > _BLANK)


def _run_end(window: Window, regions: list[Region], first: int, layout: Candidate) -> int:
    """Where the run of regions that starts at `first` and has this layout ends."""
    end, weight, gap = first + 1, regions[first].weight, 0.0
    for index in range(first + 1, len(regions)):
        region = regions[index]
        if window.suits(layout, region):
            if window.is_better_apart(layout, regions[end - 1], region):
                break
            end, weight, gap = index + 1, weight + gap + region.weight, 0
            continue
        gap += region.weight
        if gap > _GAP_SHARE * weight + _SMALLEST_PROPOSED or _stands_alone(region):
            break
    return end


def _layouts(region: Region) -> list[Candidate]:
    return [candidate for candidate in region.proposals if candidate.method.cuts]


def _cut(window: Window, region: Region) -> list[Region]:
    stretch = region.stretch
    for rule in dict.fromkeys(candidate.method for candidate in _layouts(region)):
        inside = rule.load().cuts(window.part(stretch), window.search.level.effort)
        if borders := {stretch.start + at for at in inside if 0 < at < stretch.size}:
            spans = pairwise(sorted({stretch.start, *borders, stretch.end}))
            return [window.region(stretch._replace(start=start, end=end)) for start, end in spans]
    return [region]


def find_regions(window: Window) -> list[Region]:
    """Regions that cover the window, in order."""
    stretches = window.survey.stretches
    if window.search.objective.is_exhaustive:
        return [part for it in stretches for part in _cut(window, window.region(it))]
    sizes = sorted((stretch.size for stretch in stretches), reverse=True)
    least = sizes[: window.search.level.cells // _CELLS_PER_PROPOSAL][-1]
    least = min(max(least, _SMALLEST_PROPOSED), sizes[0])
    pieces = [window.region(stretch, stretch.size >= least) for stretch in stretches]
    regions: list[Region] = []
    first = 0
    while first < len(pieces):
        ends = (_run_end(window, pieces, first, layout) for layout in _layouts(pieces[first]))
        end = max(ends, default=first + 1)
        regions += _cut(window, _joined(pieces[first:end]))
        first = end
    return regions
