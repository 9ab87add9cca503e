"""The function f, and the search for the plan that it likes best.

f is a size plus a price on time. Time is each method's fixed cost, never a clock, so the same
input always gives the same archive. The price scales with how well the data compresses: a slow
method has to save a share of the *output*, whether that is large or small.

Candidates race on a sample. Those that finish close to the leader race again on a larger one, as
often as the level allows, and only the winner runs in full. Its real result is then set
against what the main rivals might have done.
"""

import math
from typing import NamedTuple

from parcomp._methods.interface import BYTES, NESTED, Method, Options, Stream
from parcomp._methods.recipes import Node
from parcomp._methods.registry import BY_NAME
from parcomp._optimizer import bounds, sampling
from parcomp._optimizer.levels import Level
from parcomp._optimizer.survey import Survey

_STORED, _ZSTD, _BWT, _LZMA = (BY_NAME[name] for name in ("stored", "zstd", "bwt", "lzma"))
_LEAST_DENSITY = 0.02  # Keeps time from being free on data that all but vanishes.
# Smaller samples mostly measure how quickly a codec starts. Rules need room for many records.
_SMALLEST_SAMPLE = 16 << 10
_SMALLEST_RULE_SAMPLE = 32 << 10
_FEWEST_ROWS = 16  # A codec that looks at the row above needs a few.
_ROUND_GROWTH = 4
_LATER_ROUNDS = 1.5  # A later round's sample is at most this times the budget for its stream.
_DEEPEST_RULE = 4  # Leaves room for its codecs within the format's limit on depth.
_SMALLEST_CODED = 20  # No codec gets below this, headers and all.
# A winner whose full run is this much worse than its trial met data unlike its sample.
_SURPRISE = 1.1
# Beside a winner of this cost, a quick loser takes next to no time. So it runs in full too,
# unless it would lose even at this share of its forecast.
_SLOW, _QUICK_RIVAL = 1000, 0.6
_SMALLEST_DOUBTED = 128 << 10
_SECOND_OPINION = 2  # A rival's sample is this many times the level's, and from all over.
# LZMA takes seconds over a long stream, and its forecast there is often a tenth too hopeful.
_LONG_STREAM, _CAUTION = 4_000_000, 1.12
_BY_CONTEXT = 0.9  # Below this share of what frequencies alone give, a codec has found contexts.


class Plan(NamedTuple):
    method: Method
    options: Options


class Verdict(NamedTuple):
    plan: Plan
    score: float = 0  # f for each byte, as forecast.
    node: Node | None = None  # If the trial ran on all the data. Drop it when the data changes.
    # Losers that may yet beat the full run, each with the least f that it might reach.
    rivals: tuple["Verdict", ...] = ()
    tried: int = 0  # Bytes that the race's trials went through.


def _is_far_quicker(plan: Plan, other: Plan) -> bool:
    return other.method.cost >= _SLOW and plan.method.cost < other.method.cost / 10


class Search(NamedTuple):
    level: Level
    exhaustive: bool = False
    density: float = 0.3  # Output for each byte of input, by a quick codec.
    dearest_rule: float = math.inf  # The highest cost of a rule that may be tried.
    depth: int = 0  # Rules above the stream at hand.

    def priced_for(self, data: memoryview) -> "Search":
        return self._replace(density=max(sampling.density(data), _LEAST_DENSITY))

    def _charge(self, method: Method, size: int) -> float:
        return 0 if self.exhaustive else self.level.price * self.density * method.cost * size

    def f(self, node: Node, growth: float = 1) -> float:
        charges = sum(self._charge(part.method, part.size) for part in node.walk())
        return sampling.forecast(node, growth) + charges

    def run(self, plan: Plan, stream: Stream, growth: float = 1) -> Node:
        """Carry out a plan on a stream, which is a sample if `growth` is above 1."""
        method, options = plan
        size, effort = len(stream.data), self.level.effort
        if not method.is_rule:
            params, coded = method.load().encode(stream, effort, **options)
            return Node(method, params, size, (), len(coded), coded)
        params, streams = method.load().split(memoryview(stream.data), effort, **options)
        below = self._replace(depth=self.depth + 1)
        return Node(method, params, size, [below.code(part, growth) for part in streams])

    def proposals(self, data: memoryview, preparing: bool = False) -> list[Plan]:
        return [
            Plan(rule, options)
            for rule in self.level.candidates
            if rule.is_rule and rule.prepares == preparing and rule.cost <= self.dearest_rule
            for options in rule.load().propose(data, self.level.effort)
        ]

    def codecs(self, kind: str) -> list[Plan]:
        """The level's codecs for a kind of stream, the quickest first."""
        suited = [codec for codec in self.level.candidates if kind in codec.kinds]
        return [Plan(codec, {}) for codec in (_STORED, *sorted(suited, key=lambda c: c.cost))]

    def _at_best(
        self, method: Method, sample: Stream, tried: list[Verdict], thorough: bool
    ) -> float:
        zstd = next((verdict.score for verdict in tried if verdict.plan.method is _ZSTD), 0)
        return bounds.at_best(method, sample.data, zstd, thorough) + self._charge(method, 1)

    def _heat(self, plans: list[Plan], sample: Stream, growth: float) -> list[Verdict]:
        """Try the plans that stand a chance on a sample; return the verdicts, best first."""
        tried: list[Verdict] = []
        for plan in sorted(plans, key=lambda plan: (plan.method is _LZMA, plan.method is _BWT)):
            best = min((verdict.score for verdict in tried), default=math.inf)
            if self.exhaustive or self._at_best(plan.method, sample, tried, False) <= best:
                node = self.run(plan, sample, growth)
                tried.append(Verdict(plan, self.f(node, growth) / max(len(sample.data), 1), node))
        return sorted(tried, key=lambda verdict: verdict.score)

    def _rivals(self, plans: list[Plan], sample: Stream, ranked: list[Verdict]) -> list[Verdict]:
        """The general codec, and LZMA, whose small samples say least about the whole."""
        scores = {verdict.plan.method.name: verdict.score for verdict in ranked}
        rivals = []
        if general := scores.get(self.level.general):
            plan = Plan(BY_NAME[self.level.general], {})
            rivals.append(Verdict(plan, max(general, _SURPRISE * ranked[0].score)))
        if Plan(_LZMA, {}) in plans:
            score = scores.get(_LZMA.name) or self._at_best(_LZMA, sample, ranked, thorough=True)
            rivals.append(Verdict(Plan(_LZMA, {}), score))
        quick = (
            v
            for v in ranked
            if v.plan.method is not _STORED and _is_far_quicker(v.plan, ranked[0].plan)
        )
        rivals += [Verdict(verdict.plan, _QUICK_RIVAL * verdict.score) for verdict in quick]
        return rivals

    def race(self, stream: Stream, plans: list[Plan], growth: float = 1) -> Verdict:
        total = len(stream.data)
        has_rules = any(plan.method.is_rule for plan in plans)
        take = sampling.typical if has_rules else sampling.spread
        size = max(
            total if self.exhaustive else int(total * self.level.sample),
            _SMALLEST_RULE_SAMPLE if has_rules else _SMALLEST_SAMPLE,
            min(_FEWEST_ROWS * stream.stride * stream.width, total // 12),
            *(plan.method.least_sample for plan in plans),
        )
        winner, rivals, tried = Verdict(plans[0]), list[Verdict](), 0
        for margin in (*self.level.margins, 0) if len(plans) > 1 else ():
            whole = 3 * size >= 2 * total
            sample = stream if whole else take(stream, size)
            ranked = self._heat(plans, sample, growth * (1 if whole else total / size))
            rivals = rivals if tried else self._rivals(plans, sample, ranked)
            tried += len(sample.data) * len(ranked)
            winner = ranked[0] if whole else ranked[0]._replace(node=None)
            close = [v.plan for v in ranked if v.score <= winner.score * (1 + margin)]
            if whole:  # Those that ran in full have nothing more to show.
                rivals = [r for r in rivals if r.plan not in [v.plan for v in ranked]]
            plans = [plan for plan in plans if plan in close]
            size *= _ROUND_GROWTH
            # The general codec is always close to itself behind a rule that prepares for it.
            settled = len([plan for plan in plans if not plan.method.prepares]) <= 1
            if whole or settled or growth > 1 or size > _LATER_ROUNDS * self.level.budget * total:
                break
        others = tuple(rival for rival in rivals if rival.plan != winner.plan)
        return winner._replace(rivals=others, tried=tried)

    def _second_opinion(self, plan: Plan, stream: Stream) -> float:
        total = len(stream.data)
        size = max(int(_SECOND_OPINION * self.level.sample * total), _SMALLEST_RULE_SAMPLE)
        sample = sampling.spread(stream, size)
        trial = self.run(plan, sample)
        # A small alphabet, such as that of DNA, shrinks without there being anything to learn.
        by_frequency = Survey(memoryview(sample.data), 1).stretches[0].bits / 8
        learns = trial.length < _BY_CONTEXT * by_frequency * trial.size
        caution = _CAUTION if plan.method is _LZMA and total > _LONG_STREAM else 1
        return caution * self.f(trial, total / size if learns else 1) / trial.size

    def carry_out(self, verdict: Verdict, stream: Stream, growth: float = 1) -> Node:
        """Run the winner in full, then any rival that its real result has given a chance."""
        size = len(stream.data)
        node = verdict.node or self.run(verdict.plan, stream, growth)
        node = min(self.run(Plan(_STORED, {}), stream), node, key=lambda n: self.f(n, growth))
        # A rule that only prepares has had its one stream's rivals considered already.
        doubted = growth == 1 and size >= _SMALLEST_DOUBTED and not node.method.prepares
        for rival in verdict.rivals if doubted else ():
            to_beat = self.f(node) / size
            if rival.score < to_beat and (
                _is_far_quicker(rival.plan, verdict.plan)
                or self._second_opinion(rival.plan, stream) < to_beat
            ):
                node = min(node, self.run(rival.plan, stream), key=self.f)
        return node

    def code(self, stream: Stream, growth: float = 1) -> Node:
        """Code a stream as well as the level can."""
        if len(stream.data) < _SMALLEST_CODED:
            return self.run(Plan(_STORED, {}), stream)
        plans = []
        if stream.kind == NESTED:
            stream, data = Stream(stream.data), memoryview(stream.data)
            if self.depth < _DEEPEST_RULE:
                plans = self.proposals(data) + self.proposals(data, preparing=True)
        verdict = self.race(stream, self.codecs(stream.kind) + plans, growth)
        return self.carry_out(verdict, stream, growth)

    def code_plainly(self, data: memoryview, verdict: Verdict | None) -> Node:
        """Code bytes that no rule has won, with the verdict's codec if there is one."""
        stream = Stream(data)
        if verdict is None or verdict.plan.method.name == self.level.general:
            plans = [verdict.plan] if verdict else self.codecs(BYTES)
            preparations = self.proposals(data, preparing=True)
            if preparations or verdict is None:
                earlier = verdict.rivals if verdict else ()
                verdict = self.race(stream, plans + preparations)
                verdict = verdict._replace(rivals=earlier or verdict.rivals)
        return self.carry_out(verdict, stream)
