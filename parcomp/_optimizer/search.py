"""The function f, and the search for the plan that it likes best.

f is a size plus a price on time. Time is each method's fixed cost, never a clock, so the same
input always gives the same archive. The price scales with how well the data compresses: a slow
method has to save a share of the *output*, whether that is large or small.

Candidates race on a sample. Those that finish close to the leader race again on a larger one, as
often as the level allows, and only the winner runs in full.
"""

from typing import NamedTuple

from parcomp._levels import Level
from parcomp._method import BYTES, NESTED, Method, Options, Stream
from parcomp._models.stretches.survey import is_noise
from parcomp._optimizer import sampling
from parcomp._recipe import Node
from parcomp._registry import BY_NAME

_STORED, _ZSTD, _LZMA = BY_NAME["stored"], BY_NAME["zstd"], BY_NAME["lzma"]
_LEAST_DENSITY = 0.02  # Keeps time from being free on data that all but vanishes.
# Smaller samples mostly measure how quickly a codec starts. Rules need room for many records.
_SMALLEST_SAMPLE = 16 << 10
_SMALLEST_RULE_SAMPLE = 40 << 10
_FEWEST_ROWS = 16  # A codec that looks at the row above needs a few.
_ROUND_GROWTH = 4
_SMALLEST_CODED = 20  # No codec gets below this, headers and all.
# LZMA's trial is dear, and it hardly ever gets below this share of zstd's size.
_LZMA_AT_BEST = 0.75
# A winner whose full run is this much worse than its trial met data unlike its sample.
_SURPRISE = 1.1


class Plan(NamedTuple):
    method: Method
    options: Options


class Verdict(NamedTuple):
    plan: Plan
    score: float = 0  # f for each byte, as forecast.
    node: Node | None = None  # If the trial ran on all the data. Drop it when the data changes.
    rival: "Verdict | None" = None  # The level's general codec, if it lost.
    tried: int = 0  # Bytes that the race's trials went through.


class Search(NamedTuple):
    level: Level
    exhaustive: bool = False
    density: float = 0.3  # Output for each byte of input, by a quick codec.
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

    def proposals(self, data: memoryview) -> list[Plan]:
        return [
            Plan(rule, options)
            for rule in self.level.candidates
            if rule.is_rule
            for options in rule.load().propose(data, self.level.effort)
        ]

    def codecs(self, kind: str) -> list[Plan]:
        """The level's codecs for a kind of stream, the quickest first."""
        suited = [codec for codec in self.level.candidates if kind in codec.kinds]
        return [Plan(codec, {}) for codec in (_STORED, *sorted(suited, key=lambda c: c.cost))]

    def _is_hopeless(self, method: Method, sample: Stream, tried: list[Verdict]) -> bool:
        if self.exhaustive or not tried:
            return False
        charge = self._charge(method, 1)
        best = min(verdict.score for verdict in tried)
        zstd = next((verdict for verdict in tried if verdict.plan.method is _ZSTD), None)
        if zstd and method is _LZMA and _LZMA_AT_BEST * zstd.score + charge > best:
            return True
        if zstd and zstd.score > 1 and method.learning and is_noise(sample.data):
            return True
        return charge > best

    def _heat(self, plans: list[Plan], sample: Stream, growth: float) -> list[Verdict]:
        """Try plans on a sample; return the verdicts, best first."""
        size = len(sample.data)
        tried: list[Verdict] = []
        for plan in sorted(plans, key=lambda plan: plan.method is _LZMA):
            if not self._is_hopeless(plan.method, sample, tried):
                node = self.run(plan, sample, growth)
                tried.append(Verdict(plan, self.f(node, growth) / max(size, 1), node))
        return sorted(tried, key=lambda verdict: verdict.score)

    def race(self, stream: Stream, plans: list[Plan], growth: float = 1) -> Verdict:
        total = len(stream.data)
        has_rules = any(plan.method.is_rule for plan in plans)
        take = sampling.typical if has_rules else sampling.spread
        smallest = _SMALLEST_RULE_SAMPLE if has_rules else _SMALLEST_SAMPLE
        rows = min(_FEWEST_ROWS * stream.stride * stream.width, total // 8)
        size = total if self.exhaustive else max(smallest, rows, int(total * self.level.sample))
        winner, rival, tried = Verdict(plans[0]), None, 0
        for margin in (*self.level.margins, 0):
            if len(plans) == 1:
                break
            whole = 3 * size >= 2 * total
            sample = stream if whole else take(stream, size)
            ranked = self._heat(plans, sample, growth * (1 if whole else total / size))
            tried += len(sample.data) * (len(ranked) - 1)
            winner = ranked[0] if whole else ranked[0]._replace(node=None)
            general = (v for v in ranked if v.plan.method.name == self.level.general)
            rival = next((verdict._replace(node=None) for verdict in general), rival)
            size *= _ROUND_GROWTH
            if (
                whole
                or growth > 1
                or size > max(self.level.budget * total / 2, _ROUND_GROWTH * smallest)
            ):
                break
            close = [v.plan for v in ranked if v.score <= winner.score * (1 + margin)]
            plans = [plan for plan in plans if plan in close]
        return winner._replace(
            rival=rival if rival and rival.plan != winner.plan else None, tried=tried
        )

    def carry_out(self, verdict: Verdict, stream: Stream, growth: float = 1) -> Node:
        """Run the winner in full, and do no worse than storing."""
        stored = self.run(Plan(_STORED, {}), stream)
        nodes = [stored, verdict.node or self.run(verdict.plan, stream, growth)]
        if verdict.rival and not verdict.node:
            expected = max(_SURPRISE * verdict.score, verdict.rival.score) * len(stream.data)
            if self.f(nodes[1], growth) > expected:
                nodes.append(self.run(verdict.rival.plan, stream, growth))
        return min(nodes, key=lambda node: self.f(node, growth))

    def code(self, stream: Stream, growth: float = 1) -> Node:
        """Code a stream as well as the level can."""
        if len(stream.data) < _SMALLEST_CODED:
            return self.run(Plan(_STORED, {}), stream)
        plans = []
        if stream.kind == NESTED:
            stream = Stream(stream.data, BYTES)
            plans = self.proposals(memoryview(stream.data)) if self.depth < 3 else []
        verdict = self.race(stream, self.codecs(stream.kind) + plans, growth)
        return self.carry_out(verdict, stream, growth)
