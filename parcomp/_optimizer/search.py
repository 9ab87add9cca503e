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
from parcomp._models.stretches.survey import Survey, is_noise
from parcomp._optimizer import sampling
from parcomp._recipe import Node
from parcomp._registry import BY_NAME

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
# LZMA's trial is dear, and it hardly ever gets below this share of zstd's size.
_LZMA_AT_BEST = 0.75
# Block sorting hardly ever keeps less than the square of zstd's share, except on a sample that is
# nearly noise to zstd, where it may keep this.
_BWT_ON_DENSE = 0.8
# A winner whose full run is this much worse than its trial met data unlike its sample.
_SURPRISE = 1.1
_BY_CONTEXT = 0.9
_SECOND_OPINION = 32  # The rival then gets a sample of one part in this many, from all over.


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

    def proposals(self, data: memoryview, preparing: bool = False) -> list[Plan]:
        return [
            Plan(rule, options)
            for rule in self.level.candidates
            if rule.is_rule and rule.prepares == preparing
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
        if zstd and method is _BWT and min(zstd.score**2, _BWT_ON_DENSE) + charge > best:
            return True
        if zstd and zstd.score > 1 and method in (_BWT, _LZMA) and is_noise(sample.data):
            return True
        return charge > best

    def _heat(self, plans: list[Plan], sample: Stream, growth: float) -> list[Verdict]:
        """Try plans on a sample; return the verdicts, best first."""
        size = len(sample.data)
        tried: list[Verdict] = []
        for plan in sorted(plans, key=lambda plan: (plan.method is _LZMA, plan.method is _BWT)):
            if not self._is_hopeless(plan.method, sample, tried):
                node = self.run(plan, sample, growth)
                tried.append(Verdict(plan, self.f(node, growth) / max(size, 1), node))
        return sorted(tried, key=lambda verdict: verdict.score)

    def race(self, stream: Stream, plans: list[Plan], growth: float = 1) -> Verdict:
        total = len(stream.data)
        has_rules = any(plan.method.is_rule for plan in plans)
        take = sampling.typical if has_rules else sampling.spread
        smallest = _SMALLEST_RULE_SAMPLE if has_rules else _SMALLEST_SAMPLE
        least = max(smallest, *(plan.method.least_sample for plan in plans))
        rows = min(_FEWEST_ROWS * stream.stride * stream.width, total // 12)
        size = total if self.exhaustive else max(least, rows, int(total * self.level.sample))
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
            if whole or growth > 1 or size > _LATER_ROUNDS * self.level.budget * total:
                break
            close = [v.plan for v in ranked if v.score <= winner.score * (1 + margin)]
            plans = [plan for plan in plans if plan in close]
            if all(
                plan.method.prepares or plan.method.name == self.level.general for plan in plans
            ):
                break  # These two are always close.
        return winner._replace(
            rival=rival if rival and rival.plan != winner.plan else None, tried=tried
        )

    def _is_in_doubt(self, verdict: Verdict, node: Node, stream: Stream) -> bool:
        """Whether the winner met data unlike its sample, on which its rival would do better."""
        assert verdict.rival
        score = self.f(node) / node.size
        if score <= max(_SURPRISE * verdict.score, verdict.rival.score) or node.method.prepares:
            return False
        size = min(max(node.size // _SECOND_OPINION, _SMALLEST_RULE_SAMPLE), node.size)
        sample = sampling.spread(stream, size)
        trial = self.run(verdict.rival.plan, sample)
        # A small alphabet, such as that of DNA, shrinks without there being anything to learn.
        by_frequency = Survey(memoryview(sample.data), 1).stretches[0].bits / 8
        growth = node.size / size if trial.length < _BY_CONTEXT * by_frequency * size else 1
        return self.f(trial, growth) / trial.size < score

    def carry_out(self, verdict: Verdict, stream: Stream, growth: float = 1) -> Node:
        """Run the winner in full, and do no worse than storing."""
        stored = self.run(Plan(_STORED, {}), stream)
        nodes = [stored, verdict.node or self.run(verdict.plan, stream, growth)]
        if verdict.rival and not verdict.node and self._is_in_doubt(verdict, nodes[1], stream):
            nodes.append(self.run(verdict.rival.plan, stream, growth))
        return min(nodes, key=lambda node: self.f(node, growth))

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
                verdict = self.race(stream, plans + preparations)
        return self.carry_out(verdict, stream)
