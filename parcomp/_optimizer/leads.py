"""What is known about each stretch before any trial: the rules' proposals, and what is at stake.

Byte frequencies change with every band of land and sea in a grid, and every loud passage in a
recording, while the layout stays. So neighbours for which a rule that finds its own borders makes
the same proposal become one stretch again.
"""

from typing import NamedTuple

from parcomp._optimizer import sampling
from parcomp._optimizer.search import Plan, Search
from parcomp._optimizer.survey import Stretch

# Proposals take about a millisecond, so only the larger stretches get any.
_SMALLEST_PROPOSED = 24 << 10
_CELLS_PER_PROPOSAL = 16
# Stretches without the proposal are bridged while their stake is below this share of the run's.
_BRIDGE = 0.25


class Lead(NamedTuple):
    stretch: Stretch
    proposals: list[Plan]
    stake: float  # About what it will take in the archive, which is what a trial can improve.


def cuts_itself(plan: Plan) -> bool:
    return hasattr(plan.method.load(), "cuts")


def _run_end(leads: list[Lead], first: int, plan: Plan) -> int:
    end, stake, gap = first + 1, leads[first].stake, 0.0
    for index in range(first + 1, len(leads)):
        if plan in leads[index].proposals:
            end, stake, gap = index + 1, stake + gap + leads[index].stake, 0
        else:
            gap += leads[index].stake
            if gap > _BRIDGE * stake + _SMALLEST_PROPOSED:
                break
    return end


def find_leads(data: memoryview, stretches: list[Stretch], search: Search) -> list[Lead]:
    sizes = sorted((stretch.size for stretch in stretches), reverse=True)
    least = sizes[: search.level.cells // _CELLS_PER_PROPOSAL][-1]
    least = min(max(least, _SMALLEST_PROPOSED), sizes[0])
    leads = []
    for stretch in stretches:
        own = data[stretch.start : stretch.end]
        proposals = search.proposals(own) if stretch.size >= least else []
        stake = stretch.size * (sampling.density(own) if len(stretches) > 1 else 1)
        leads.append(Lead(stretch, proposals, stake))

    merged, first = [], 0
    while first < len(leads):
        ends = (
            _run_end(leads, first, plan) for plan in leads[first].proposals if cuts_itself(plan)
        )
        run = leads[first : max(ends, default=first + 1)]
        chief = max(run, key=lambda lead: (bool(lead.proposals), lead.stake))
        stretch = chief.stretch._replace(start=run[0].stretch.start, end=run[-1].stretch.end)
        shared = [plan for plan in run[0].proposals if plan in run[-1].proposals]
        merged.append(Lead(stretch, shared, sum(lead.stake for lead in run)))
        first += len(run)
    return merged
