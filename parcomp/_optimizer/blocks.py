"""Codes the groups of a window, and cuts it into blocks wherever no group reaches across."""

from functools import partial

from parcomp._methods.interface import NESTED, Role, Stream
from parcomp._methods.recipes import Node, is_within_limits
from parcomp._methods.registry import GATHER
from parcomp._methods.rules import gather
from parcomp._optimizer import sampling
from parcomp._optimizer.grouping import Group, Grouping
from parcomp._optimizer.objective import CODEC_GAIN, RECALL, REMOVAL_GAIN, Estimate
from parcomp._optimizer.regions import Window
from parcomp._optimizer.search import Candidate, Contest, Ranking, Search
from parcomp_scheduler import spread

# Only where a sample keeps more than this share can repeats far apart have misled the forecasts.
_DENSE = 0.5
_SMALLEST_MISLEADING, _UNCUT_SAMPLE = 64 << 10, 32 << 10
_ANALYSIS_COST = 3  # Nanoseconds a byte for a window's survey, proposals and trials.
_RIVAL_SAMPLE = 32 << 10  # Raising this shows values that recur more rarely, and slows weights.


def code_window(data: memoryview, search: Search) -> list[Node]:
    """The recipes of a window's blocks, in order."""
    if root := _code_unopposed(data, search):
        return [within_limits(root, data, search)]
    window = Window(data, search)
    grouping = Grouping(window)
    blocks: list[list[Group]] = []
    reach = 0
    for group in grouping.groups():
        if group.ranges[0][0] == reach:
            blocks.append([])
        blocks[-1].append(group)
        reach = max(reach, group.ranges[-1][1])
    code = partial(_code_block, window, grouping)
    return _or_uncut(window, spread(code, blocks, lambda groups: sum(it.size for it in groups)))


def within_limits(root: Node, data: memoryview, search: Search) -> Node:
    """A recipe that a decoder would refuse as too large gives way to a plain codec."""
    return root if is_within_limits(root) else search.code(Stream(data))


def _code_unopposed(data: memoryview, search: Search) -> Node | None:
    """Give the window to a rule that wants it, and leaves others too little to pay for analysis."""
    search = search.priced_for(data)
    objective = search.objective
    charge = objective.charge(_ANALYSIS_COST) / objective.density
    rules = [it for it in search.methods if not objective.is_worth(it.slack, charge)]
    proposals = search._replace(methods=rules).proposals(data, Role.MODELS)
    if not proposals or _has_rival(data, search, proposals[0]):
        return None
    rule = proposals[0]
    estimate = Estimate(objective.density, objective.charge(rule.method.cost))
    return _code_group(data, search, Ranking(rule, {rule: estimate}), None)


def _has_rival(data: memoryview, search: Search, rule: Candidate) -> bool:
    """Whether the level's usual codec beats the rule on a sample, as it does where values recur."""
    objective, cost = search.objective, search.level.usual_cost
    gain = rule.method.slack * objective.density * len(data)
    if not objective.is_worth(gain, search.trial_charge([rule], _RIVAL_SAMPLE)):
        return False
    rival = min(search.codecs(), key=lambda codec: abs(codec.method.cost - cost))
    sample = sampling.typical(Stream(data), _RIVAL_SAMPLE)
    return search.trial(rival, sample, len(data)).f < search.trial(rule, sample, len(data)).f


def _code_block(window: Window, grouping: Grouping, groups: list[Group]) -> Node:
    start, end = groups[0].ranges[0][0], max(group.ranges[-1][1] for group in groups)
    search = window.search.below()

    def code(group: Group) -> Node:
        data = gather.concatenate(window.data, group.ranges)
        ruled = group.ranking if group.has_rule else None
        return _code_group(data, search.priced_for(data), ruled, grouping.take_contest(group))

    nodes = spread(code, groups, lambda group: group.size)
    root = nodes[0]
    if len(groups) > 1:
        extents = search.code(gather.extents([group.ranges for group in groups]))
        root = Node(GATHER, [], end - start, [extents, *nodes])
    return within_limits(root, window.data[start:end], window.search)


def _code_group(
    data: memoryview, search: Search, ruled: Ranking | None, contest: Contest | None
) -> Node:
    """`ruled` is the group's ranking if a rule leads it, and `contest` has run on this data."""
    shortened = (_remove(it, data, search, ruled) for it in search.proposals(data, Role.REMOVES))
    nodes = [node for node in shortened if node]
    # A codec only gains from a removal, but a rule may find its records broken.
    if ruled or not nodes or search.objective.is_exhaustive:
        nodes.append(_code(data, search, ruled, contest))
    return min(nodes, key=search.f)


def _remove(
    remover: Candidate, data: memoryview, search: Search, ruled: Ranking | None
) -> Node | None:
    """Code the group with what a rule removes taken out, if that is enough to be worth it."""
    params, streams = search.split(remover, data)
    removed = len(data) - sum(len(stream.data) for stream in streams)
    if removed <= 0:
        return None
    if ruled:
        leader = ruled.estimates[ruled.leader]
        gain = REMOVAL_GAIN * leader.size * removed
        if not search.objective.is_worth(gain, leader.charge * len(data)):
            return None
    below = search.below()
    children = [
        _code(memoryview(part.data), below, ruled) if part.kind == NESTED else below.code(part)
        for part in streams
    ]
    return Node(remover.method, params, len(data), children)


def _code(
    data: memoryview, search: Search, ruled: Ranking | None, contest: Contest | None = None
) -> Node:
    """A rule is likely to stay ahead on all of its group. Codecs are compared on it afresh."""
    if ruled and not search.objective.is_exhaustive:
        return (contest or Contest(Stream(data), search, ruled)).result()
    newcomers = search.proposals(data, Role.PREPARES) + ([] if contest else search.codecs())
    return (contest or Contest(Stream(data), search, ruled)).enter(newcomers).result()


def _blind_to_distance(node: Node) -> int:
    """The coded bytes of codecs that do not learn, and of rules that work on one range alone."""
    if not node.children:
        return 0 if node.method.learns else node.length
    if node.method.joins:
        return sum(map(_blind_to_distance, node.children))
    return sum(part.length for part in node.walk())


def _or_uncut(window: Window, roots: list[Node]) -> list[Node]:
    """Short repeats far apart, such as the vertices of a mesh, show in no sample and no region.

    So the blocks from the first to the last that cannot have found them are tried as one.
    """
    blind = [at for at, it in enumerate(roots) if 2 * _blind_to_distance(it) > _DENSE * it.size]
    objective = window.search.objective
    counting = objective.charge(sampling.DISTANT_COST)
    if not blind or not objective.is_worth(CODEC_GAIN * objective.density, counting):
        return roots
    before, cut, after = roots[: blind[0]], roots[blind[0] : blind[-1] + 1], roots[blind[-1] + 1 :]
    data = window.data[sum(root.size for root in before) :][: sum(root.size for root in cut)]
    return [*before, *_code_uncut(data, window.search.priced_for(data), cut), *after]


def _code_uncut(data: memoryview, search: Search, best: list[Node]) -> list[Node]:
    """Run each codec that the strings which recur at a distance give a chance against `best`."""
    objective = search.objective
    if len(data) < _SMALLEST_MISLEADING:
        return best
    recalled = RECALL * sampling.distant_repeats(data)
    sample = sampling.spread(Stream(data), _UNCUT_SAMPLE)
    for codec in sorted(search.codecs(), key=lambda codec: codec.method.cost):
        charge = objective.charge(codec.method.cost)
        if codec.method.is_general and objective.is_worth(recalled, charge):
            share = search.trial(codec, sample, len(sample.data)).size
            gain = sum(map(search.f, best)) / len(data) - (share * (1 - recalled) + charge)
            if share > _DENSE and objective.is_worth(gain, charge):
                uncut = [search.run(codec, Stream(data))]
                best = min(best, uncut, key=lambda roots: sum(map(search.f, roots)))
    return best
