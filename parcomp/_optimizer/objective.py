"""The function f, by which every choice is made: a forecast size, plus a charge for time.

    f = forecast + price * density * cost * bytes

Time is each method's fixed cost, never a clock, so the same input always gives the same archive.
The charge is in bytes of output. So f also says whether a trial is worth its time, and no level
needs a budget: a trial runs if it is expected to lower f by more than it is charged.
"""

import math
from typing import NamedTuple

from parcomp._methods.codecs import zstd
from parcomp._methods.interface import Role, Stream
from parcomp._methods.recipes import Node
from parcomp._optimizer.survey import by_frequencies
from parcomp_scheduler import Buffer

# The forecast.
_NODE_BYTES = 10  # A node's part of the recipe, about.
# What counts as found in a sample where no strings recur, and how fast that rises when they do.
_FOUND_BY_FREQUENCY, _FOUND_BY_RECURRENCE = 0.1, 2.5
_TELLING = 15 << 10  # A shorter sample is too short for its strings to recur.
# A codec that learns saves up to this many times the share of strings that recur only far apart.
RECALL = 1.25
# Small samples gain from each other's company even where the wholes, being unlike, would not.
SEAM_BIAS = 0.985
# The usual error in the ratio of two forecasts: a share for each factor of e by which the whole
# exceeds the sample, and a share of the difference in what the two are expected to learn.
_SAMPLING_ERROR, _LEARNING_ERROR = 0.005, 0.3
# Of the leader's gain over its forecast, the further share that goes to a loser that learns faster.
_FASTER_LEARNER = 0.25

# The charge.
_LEAST_DENSITY = 0.02  # Keeps time from being free on data that all but vanishes.
_PREMIUM = 2  # A trial must promise this many times its charge, as a promise is only a guess.

# What a trial is expected to save, as a share of what is in question. Raising one buys more trials.
RULE_GAIN = 0.15  # Of a region for which a rule is proposed.
CODEC_GAIN = 0.01  # Of a region on which only codecs compete.
CUT_GAIN = 0.02  # Of the lighter side of a cut, for each bit a byte by which the two differ.
REMOVAL_GAIN = 0.15  # Of what a rule would spend on bytes that can be removed before it.
SURPRISE_GAIN = 0.25  # Of a loser's lead over a leader that has fallen short of its forecast.
ROUND_GAIN = 1 / 16  # Of the gain from running a loser in full, if it only gets a larger sample.


def density(probe: Buffer) -> float:
    """Output for each byte of input, by the quickest codec."""
    return len(zstd.encode(Stream(probe), effort=1, level=1).data) / max(len(probe), 1)


def learnable(sample: Buffer) -> float:
    """The most of a sample that counts as found: little, unless strings recur in it.

    DNA and noisy floats shrink by the frequencies of their bytes, and more of them teaches nothing.
    """
    if len(sample) < _TELLING:
        return 1
    probe = memoryview(sample)[: 2 * _TELLING]
    recurring = 1 - density(probe) / max(by_frequencies(probe), _LEAST_DENSITY)
    return _FOUND_BY_FREQUENCY + _FOUND_BY_RECURRENCE * max(recurring, 0)


def forecast(node: Node, growth: float = 1) -> float:
    """The size of a sample's part in the whole, which is `growth` times as large.

    A method that learns does better on the whole than on a sample, the more so the more it has
    already found. Without this, every trial would favour LZ over block sorting. A rule's own
    learning does not show in what it leaves to a general codec.
    """
    size = improving = node.length + sum(forecast(child, growth) for child in node.children)
    if node.method.role is Role.MODELS:
        improving = min(
            sum(part.length for part in node.walk() if not part.method.is_general), size
        )
    found = min(max(1 - size / max(node.size, 1), 0), node.learnable)
    saving = improving * (1 - math.pow(growth, -node.method.learning * found))
    return _NODE_BYTES / growth + size - saving


class Estimate(NamedTuple):
    """What is known of a candidate on a whole stream, for each byte of input."""

    size: float
    charge: float
    learnt: float = 0  # The share of the trial's output that the forecast has taken off.
    error: float = 0  # By which the sample may mislead, as a share of the size.
    is_bound: bool = False  # There has been no trial, and this is the best that one might show.

    @property
    def f(self) -> float:
        return self.size + self.charge

    def after_surprise(self, hoped: "Estimate", real: "Estimate") -> "Estimate":
        """Where a leader found more than it `hoped`, one that learns faster may find more still."""
        if self.learnt <= hoped.learnt or real.size >= hoped.size:
            return self
        return self._replace(size=self.size * math.pow(real.size / hoped.size, _FASTER_LEARNER))

    def expected_gain(self, leader: "Estimate") -> float:
        """By how much f falls on average if this runs too, and the better of the two is kept.

        Now and then a forecast is out by a factor of two, so the chance of an upset falls only
        with the square of the gap.
        """
        error = self.error + _LEARNING_ERROR * abs(self.learnt - leader.learnt)
        gap = abs(math.log(self.f / leader.f))
        upset = error / 2 / (1 + gap / error) ** 2 if error else 0
        return max(leader.f - self.f, 0) + upset * leader.f


class Objective(NamedTuple):
    """f for one level and one piece of data."""

    price: float  # The share of the quick codec's output that a nanosecond a byte must save.
    density: float = 1  # Makes the price relative, whether the output is large or small.

    @property
    def is_exhaustive(self) -> bool:
        """Where time is free, only size counts, and every trial is worth running."""
        return not self.price

    def at_density(self, density: float) -> "Objective":
        return Objective(self.price, max(density, _LEAST_DENSITY))

    def charge(self, nanoseconds: float) -> float:
        return self.price * self.density * nanoseconds

    def f(self, node: Node, growth: float = 1) -> float:
        return forecast(node, growth) + self.charge(_time(node))

    def estimate(self, node: Node, growth: float = 1) -> Estimate:
        """From a run on a stream, or on a sample of one that is `growth` times as large."""
        size, length = forecast(node, growth), max(node.size, 1)
        measured = sum(part.length + _NODE_BYTES / growth for part in node.walk())
        # Where little has been found, as in noise, there is little to be wrong about.
        found = max(1 - size / length, _FOUND_BY_FREQUENCY)
        error = _SAMPLING_ERROR * math.log(growth) * math.sqrt(found)
        charge = self.charge(_time(node))
        return Estimate(size / length, charge / length, 1 - size / measured, error)

    def is_worth(self, gain: float, charge: float) -> bool:
        """Whether to run a trial that is expected to lower f by `gain`."""
        return self.is_exhaustive or gain >= _PREMIUM * charge


def _time(node: Node) -> float:
    return sum(part.method.cost * part.size for part in node.walk())
