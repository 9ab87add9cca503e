"""Candidates, and the trials that find the one with the least f for a stream.

Candidates are tried on a sample. Those that might still beat the leader are tried again on a larger
one, for as long as that is worth its time, and then the leader runs in full. Its real result may
give a loser another chance. Each stream that a rule makes is searched in the same way.
"""

from functools import partial
from typing import NamedTuple

from parcomp._methods.interface import BYTES, NESTED, Method, Options, Role, Split, Stream
from parcomp._methods.recipes import MAX_DEPTH, Node
from parcomp._optimizer import sampling
from parcomp._optimizer.levels import Level
from parcomp._optimizer.objective import (
    ROUND_GAIN,
    SURPRISE_GAIN,
    Estimate,
    Objective,
    density,
    learnable,
)
from parcomp._optimizer.survey import is_binary, is_noise
from parcomp_scheduler import spread

_ROUND_GROWTH = 4  # Of the sample, from one round to the next.
_SECOND_SAMPLE = 2  # A loser's second chance is on this many times the first round's sample.
_NEARLY_ALL = 2 / 3  # A sample of more than this share might as well be the whole stream.
_SMALLEST_CODED = 20  # No codec gets below this, headers and all.


class Candidate(NamedTuple):
    method: Method
    options: tuple[tuple[str, int], ...] = ()

    @staticmethod
    def of(method: Method, options: Options) -> "Candidate":
        return Candidate(method, tuple(options.items()))


def size_of(stream: Stream) -> int:
    return len(stream.data)


class Search(NamedTuple):
    """The methods that may be tried, and the f that judges them."""

    level: Level
    methods: list[Method]
    objective: Objective
    depth: int = 0  # Rules above the stream at hand.
    growth: float = 1  # Above 1 inside a trial: how many times larger the real streams are.

    @property
    def is_in_trial(self) -> bool:
        return self.growth > 1

    def priced_for(self, data: memoryview) -> "Search":
        return self.at_density(density(sampling.probe(data)))

    def at_density(self, density: float) -> "Search":
        return self._replace(objective=self.objective.at_density(density))

    def below(self) -> "Search":
        return self._replace(depth=self.depth + 1)

    def f(self, node: Node) -> float:
        return self.objective.f(node, self.growth)

    def codecs(self, kind: str = BYTES) -> list[Candidate]:
        return [Candidate(codec) for codec in self.methods if kind in codec.kinds]

    def proposals(self, data: memoryview, role: Role) -> list[Candidate]:
        # The deepest rule must leave room for one that prepares, and for a codec.
        if self.depth + 2 + (role is not Role.PREPARES) > MAX_DEPTH:
            return []
        return [
            Candidate.of(rule, options)
            for rule in self.methods
            if rule.role is role
            for options in rule.load().propose(data, self.level.effort)
        ]

    def trial_charge(self, candidates: list[Candidate], size: int) -> float:
        """For trials on `size` bytes: the level's usual codec, behind each rule or else alone."""
        usual = self.level.usual_cost
        costs = [it.method.cost + usual for it in candidates if it.method.is_rule] or [usual]
        return self.objective.charge(sum(costs) * size)

    def split(self, rule: Candidate, data: memoryview) -> Split:
        split: Split = rule.method.load().split(data, self.level.effort, **dict(rule.options))
        return split

    def run(self, candidate: Candidate, stream: Stream) -> Node:
        method, size = candidate.method, len(stream.data)
        if method.is_rule:
            params, streams = self.split(candidate, memoryview(stream.data))
            return Node(method, params, size, spread(self.below().code, streams, size_of))
        params, coded = method.load().encode(stream, self.level.effort, **dict(candidate.options))
        # A codec for one kind of stream knows repeats in it that the quick codec cannot see.
        is_limited = self.is_in_trial and method.learns and method.is_general
        share = learnable(stream.data) if is_limited else 1
        return Node(method, params, size, (), len(coded), coded, share)

    def trial(self, candidate: Candidate, sample: Stream, whole: int) -> Estimate:
        """Run a candidate on a sample that stands for `whole` bytes."""
        growth = self.growth * whole / max(len(sample.data), 1)
        return self.objective.estimate(self._replace(growth=growth).run(candidate, sample), growth)

    def code(self, stream: Stream) -> Node:
        """Code a stream as well as the level can."""
        rules = []
        if stream.kind == NESTED:
            stream, data = Stream(stream.data), memoryview(stream.data)
            rules = self.proposals(data, Role.MODELS) + self.proposals(data, Role.PREPARES)
        candidates = self.codecs(stream.kind) + rules
        if len(stream.data) < _SMALLEST_CODED or len(candidates) == 1:
            return self.run(min(candidates, key=lambda it: it.method.cost), stream)
        return Contest(stream, self).enter(candidates).result()


class Ranking(NamedTuple):
    """What trials have shown. It holds no coded bytes, so it can be applied to similar data."""

    leader: Candidate
    estimates: dict[Candidate, Estimate]


class Contest:
    """The trials on one stream.

    Coded bytes are kept only here, beside the stream that they were made from, and that stream is
    never replaced. So a result is always of the bytes that were asked for. Of the candidates that
    have run in full, only the best keeps its bytes.
    """

    def __init__(self, stream: Stream, search: Search, known: Ranking | None = None) -> None:
        self._stream, self._size = stream, len(stream.data)
        self._search, self._objective = search, search.objective
        self._leader = known.leader if known else None
        self._estimates = dict(known.estimates) if known else {}
        self._finished: dict[Candidate, Estimate] = {}  # The real results of full runs.
        self._best: Node | None = None

    @property
    def ranking(self) -> Ranking:
        assert self._leader
        return Ranking(self._leader, dict(self._estimates))

    def enter(self, candidates: list[Candidate]) -> "Contest":
        """Try these against the leader so far, until it is not worth telling them apart."""
        if not candidates:
            return self
        entrants = [self._leader, *candidates] if self._leader else candidates
        size = self._sample_size(entrants)
        while True:
            self._leader, *losers = self._round(entrants, size)
            size *= _ROUND_GROWTH
            close = [loser for loser in losers if self._may_overtake(loser, self._leader, size)]
            if not close or self._is_nearly_all(size) or self._search.is_in_trial:
                return self
            entrants = [self._leader, *close]

    def result(self) -> Node:
        """Run the leader in full, and then each loser that its real result leaves a chance."""
        leader = self.ranking.leader
        hoped = self._estimates[leader]
        self._finish(leader)
        for loser in sorted(self._estimates, key=self._f):
            if loser not in self._finished and self._deserves_a_run(loser, hoped):
                self._finish(loser)
        assert self._best
        return self._best

    def _f(self, candidate: Candidate) -> float:
        return self._estimates[candidate].f

    def _is_nearly_all(self, size: int) -> bool:
        return size > _NEARLY_ALL * self._size

    def _sample_size(self, candidates: list[Candidate]) -> int:
        least = max(candidate.method.least_sample for candidate in candidates)
        return sampling.size_for(self._stream, self._search.level.sample, least)

    def _finish(self, candidate: Candidate) -> None:
        """Run a candidate on the whole stream, once, and replace its estimate with the result."""
        if candidate not in self._finished:
            node = self._search.run(candidate, self._stream)
            real = self._objective.estimate(node, self._search.growth)
            if all(real.f < other.f for other in self._finished.values()):
                self._best = node
            self._finished[candidate] = real
        self._estimates[candidate] = self._finished[candidate]

    def _round(self, entrants: list[Candidate], size: int) -> list[Candidate]:
        """Try those that stand a chance, all on one sample. Return them, the best first."""
        unbroken = any(candidate.method.role is Role.MODELS for candidate in entrants)
        take = sampling.typical if unbroken else sampling.spread
        sample = self._stream if self._is_nearly_all(size) else take(self._stream, size)
        tried: list[Candidate] = []
        waiting: list[Candidate] = []
        # Methods with a bound come last, as the results of the others may spare their trials.
        for candidate in sorted(entrants, key=lambda it: (bool(it.method.bound), it.method.cost)):
            if candidate.method.bound and candidate not in self._estimates:
                self._try(waiting, sample)
                tried, waiting = tried + waiting, []
                if not self._may_win(candidate, sample, tried):
                    continue
            waiting.append(candidate)
        self._try(waiting, sample)
        return sorted(tried + waiting, key=self._f)

    def _try(self, candidates: list[Candidate], sample: Stream) -> None:
        if sample is self._stream:
            for candidate in candidates:  # In turn, as only the best may keep its bytes.
                self._finish(candidate)
            return
        trial = partial(self._search.trial, sample=sample, whole=self._size)
        estimates = spread(trial, candidates, lambda _: size_of(sample))
        self._estimates.update(zip(candidates, estimates, strict=True))

    def _may_win(self, candidate: Candidate, sample: Stream, tried: list[Candidate]) -> bool:
        """Whether a newcomer's bound leaves it a chance. Until a trial, that is its estimate."""
        bound = candidate.method.bound
        quicker = next((it for it in tried if bound and it.method.name == bound.by), None)
        if not bound or not quicker:
            return True
        usual = extreme = share = self._estimates[quicker].size
        if not is_noise(sample.data):
            usual, extreme = bound.least(share, False), bound.least(share, is_binary(sample.data))
        charge = self._objective.charge(candidate.method.cost)
        self._estimates[candidate] = Estimate(extreme, charge, is_bound=True)
        gain = min(map(self._f, tried)) - (usual + charge)
        return self._objective.is_worth(gain * self._size, charge * len(sample.data))

    def _may_overtake(self, loser: Candidate, leader: Candidate, size: int) -> bool:
        """Whether it is worth trying both again, on a sample of `size` bytes."""
        ours, theirs = self._estimates[loser], self._estimates[leader]
        gain = ROUND_GAIN * ours.expected_gain(theirs) * self._size
        return self._objective.is_worth(gain, (ours.charge + theirs.charge) * size)

    def _deserves_a_run(self, loser: Candidate, hoped: Estimate) -> bool:
        """The time of the best full run is spent, so its size alone is to beat.

        If it did better than `hoped`, the leader's forecast, then the sample was hard, and the
        loser may do better too.
        """
        ours, real = self._estimates[loser], min(self._finished.values(), key=lambda it: it.f)
        if self._search.is_in_trial:
            return ours.f < real.size and not ours.is_bound
        to_beat = Estimate(max(real.size, hoped.size), 0, min(hoped.learnt, ours.learnt))
        ours = ours.after_surprise(hoped, real)
        gain = ours.expected_gain(to_beat)
        if not self._objective.is_worth(gain, ours.charge):
            return False
        # If it did worse, the sample may just have been easy, and one from all over the stream
        # tells. That can mislead too, so a loser that costs little beside its promise just runs.
        is_cheap = self._objective.is_worth(SURPRISE_GAIN * gain, ours.charge)
        if ours.is_bound or (real.size > hoped.size and not is_cheap):
            size = _SECOND_SAMPLE * self._sample_size([loser])
            if not self._is_nearly_all(size):
                ours = self._search.trial(loser, sampling.spread(self._stream, size), self._size)
        return self._objective.is_worth(ours.expected_gain(to_beat), ours.charge)
