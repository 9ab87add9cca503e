"""Code the groups of a window, and cut it into blocks wherever no group reaches across."""

from parcomp._methods.interface import BYTES, NESTED, Method, Options, Stream
from parcomp._methods.recipes import Node, is_within_limits
from parcomp._methods.registry import BY_NAME, METHODS
from parcomp._methods.rules import gather
from parcomp._methods.rules.repeats.rule import Duplicates
from parcomp._optimizer import sampling
from parcomp._optimizer.grouping import Group, group_stretches
from parcomp._optimizer.search import Plan, Search, Verdict

_GATHER, _REPEATS = BY_NAME["gather"], BY_NAME["repeats"]
_SMALLEST_WITH_DUPLICATES = 128 << 10  # Below this, every codec finds them itself.
# The share of duplicates from which they are taken out before a codec, and from which a rule,
# whose records they may break, is run both with and without them.
_DUPLICATES_FOR_CODEC = 1 / 32
_DUPLICATES_FOR_RULE = 1 / 8
# Where a sample keeps more than `_DENSE` of its size, a forecast expects little learning. Yet a
# codec that learns saves up to `_RECALL` times the share of strings that recur at a distance.
_DENSE, _RECALL, _FEW_REPEATS = 0.5, 1.25, 0.1
_SMALLEST_MISLEADING = 256 << 10


def _code(data: memoryview, verdict: Verdict | None, search: Search) -> Node:
    if search.exhaustive:
        return search.code(Stream(data, NESTED))
    if verdict and verdict.plan.method.is_rule:
        return search.carry_out(verdict, Stream(data))
    return search.code_plainly(data, verdict)


def _code_group(data: memoryview, group: Group, search: Search) -> Node:
    search = search.priced_for(data)._replace(depth=1)
    nodes = []
    if _REPEATS in search.level.candidates and len(data) >= _SMALLEST_WITH_DUPLICATES:
        duplicates = Duplicates(data)
        share = _DUPLICATES_FOR_RULE if group.has_rule else _DUPLICATES_FOR_CODEC
        if duplicates.covered > share * len(data):
            copies, rest = duplicates.split().streams
            # Which codec wins may change with the duplicates gone; a rule is likely to stay.
            verdict = (
                group.verdict._replace(node=None) if group.verdict and group.has_rule else None
            )
            below = search._replace(depth=2)
            children = [below.code(copies), _code(memoryview(rest.data), verdict, below)]
            nodes.append(Node(_REPEATS, [], len(data), children))
    if group.has_rule or search.exhaustive or not nodes:
        nodes.append(_code(data, group.verdict, search))
    return min(nodes, key=search.f)


def _code_block(data: memoryview, groups: list[Group], search: Search) -> Node:
    start, end = groups[0].ranges[0][0], max(group.ranges[-1][1] for group in groups)
    nodes = [_code_group(gather.concatenate(data, g.ranges), g, search) for g in groups]
    root = nodes[0]
    if len(groups) > 1:
        extents = search.code(gather.extents([group.ranges for group in groups]))
        root = Node(_GATHER, [], end - start, [extents, *nodes])
    return root if is_within_limits(root) else search.code(Stream(data[start:end]))


def _blind_to_distance(node: Node) -> int:
    """The coded bytes of codecs that do not learn, and of rules that work on one range alone."""
    if not node.children:
        return 0 if node.method.learns else node.length
    if node.method.joins or node.method.prepares or node.method in (_GATHER, _REPEATS):
        return sum(map(_blind_to_distance, node.children))
    return sum(part.length for part in node.walk())


def _may_win_uncut(data: memoryview, roots: list[Node], search: Search, general: Plan) -> bool:
    """Whether short repeats far apart, such as the vertices of a mesh, have misled the trials."""
    if not general.method.learns or len(data) < _SMALLEST_MISLEADING:
        return False
    if sum(map(_blind_to_distance, roots)) < _DENSE * len(data) / 2:
        return False
    distant = sampling.distant_repeats(data)
    if distant < _FEW_REPEATS:
        return False
    trial = search.run(general, sampling.spread(Stream(data), _SMALLEST_MISLEADING // 8))
    share = trial.length / trial.size
    hope = share * (1 - _RECALL * distant) * len(data)
    return share > _DENSE and hope < _size(roots) * (1 + sum(search.level.margins))


def best(data: memoryview, search: Search) -> list[Node]:
    blocks: list[list[Group]] = []
    reach = 0
    for group in group_stretches(data, search):
        if group.ranges[0][0] == reach:
            blocks.append([])
        blocks[-1].append(group)
        reach = max(reach, group.ranges[-1][1])
    roots = [_code_block(data, groups, search) for groups in blocks]
    general = Plan(BY_NAME[search.level.general], {})
    if _may_win_uncut(data, roots, search, general):
        search = search.priced_for(data)
        learners = [plan for plan in search.codecs(BYTES) if plan.method.learns]
        uncut = search.carry_out(search.race(Stream(data), learners), Stream(data))
        return min(roots, [uncut], key=lambda nodes: sum(map(search.f, nodes)))
    return roots


def smallest(data: memoryview, search: Search) -> list[Node]:
    """Set the window in blocks against the uncut window under every codec that no level uses."""
    ways = [best(data, search), best(data, search._replace(exhaustive=False))]
    if ways[0][0].size < len(data) or ways[0][0].method is _GATHER:
        ways.append([_code_block(data, [Group(None, (0, len(data)))], search)])
    way = min(ways, key=_size)
    for codec in METHODS:
        if not codec.is_rule and not codec.levels:
            way = min(way, [search.run(Plan(codec, {}), Stream(data))], key=_size)
    return way


def _size(roots: list[Node]) -> float:
    return sum(sampling.forecast(root, 1) for root in roots)


def forced(data: memoryview, search: Search, method: Method, options: Options) -> Node:
    search = search.priced_for(data)
    if method.is_rule and not options:
        options = next(iter(method.load().propose(data, search.level.effort)), {})
    root = search.run(Plan(method, options), Stream(data))
    return root if is_within_limits(root) else search.code(Stream(data))
