"""`--adapt`: chooses each window's level so that compressing and sending finish soonest.

A format says what its levels usually cost and leave. Recent windows show how this machine and this
data differ from that, and how fast the output drains. So every level has a forecast, and the best
is taken at once, without stepping through those between.

The output's speed is the bytes written over the time spent writing them. That is true while the
output is the limit. Otherwise buffers make it seem faster, and the level falls until it is again.
"""

import math
import time
from collections.abc import Callable, Iterable

from parcomp._engine.options import Options
from parcomp._formats.interface import Encoder, Segment
from parcomp._io.sink import Sink
from parcomp_scheduler import Buffer, Crew

# A measurement counts half after so much more input. Raising this steadies the level, and makes it
# slower to follow a change.
_HALF_LIFE = 32 << 20
# Compressing and sending overlap, so the slower one sets the pace. But windows differ, and near a
# balance each sometimes waits for the other. Their times combine as a norm of this power.
_OVERLAP = 4
# Several windows are underway before any is measured, and the first output vanishes into empty
# buffers. So the first windows are cut into this many quarters, which no copy can point at.
_QUARTERS = 12
# Level 1 looks for no copies, unless they make up this share of recent input.
_RICH_IN_COPIES = 1 / 8
_NANOSECOND = 1e-9


class _Ratio:
    """Of two sums, in which older terms fade."""

    def __init__(self) -> None:
        self._above = self._below = 0.0

    def add(self, above: float, below: float, input_size: int) -> None:
        kept = math.pow(0.5, input_size / _HALF_LIFE)
        self._above, self._below = kept * self._above + above, kept * self._below + below

    @property
    def value(self) -> float:
        return self._above / self._below if self._below else 0


class Adapter:
    """Starts at the level of the settings, and keeps to those that the memory budget allows."""

    def __init__(
        self,
        encoder: Encoder,
        crew: Crew,
        options: Options,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        assert options.adapt
        self._encoder, self._crew, self._clock = encoder, crew, clock
        self._level, self._levels = int(options.settings.level), options.adapt
        self._has_reach = bool(options.reach)
        # Only whole windows can be searched for copies.
        may_cut = self._level == 1 and not (options.window or options.reach)
        self._quarters = _QUARTERS if may_cut else 0
        self._taken = self._written = 0  # Windows.
        self._largest = 0
        self._memory: dict[int, int] = {}  # For such a window at each level, with input and result.
        self._slowness = _Ratio()  # A worker's time, against the usual cost.
        self._density = _Ratio()  # Bytes of output, against the usual share.
        self._sending = _Ratio()  # Seconds for a byte of output.
        self._copied = _Ratio()  # The share of the input.

    def next_size(self) -> int:
        """Of the next window."""
        self._taken += 1
        return self._encoder.window // (4 if self._taken <= self._quarters else 1)

    @property
    def wants_copies(self) -> bool:
        """Whether that window is to be searched for them."""
        pays = self._level > 1 or self._copied.value >= _RICH_IN_COPIES
        return self._has_reach or (pays and self._taken > self._quarters)

    def assign(self, segment: Segment) -> Segment:
        """The next segment, with the level at which to code it."""
        if segment.size > self._largest:
            self._largest = segment.size
            tasks = {n: self._encoder.task(segment._replace(level=n)) for n in self._levels}
            self._memory = {n: task.memory + 2 * segment.size for n, task in tasks.items()}
        fitting = [n for n in self._levels if self._workers(n)] or self._levels[:1]
        best = min(fitting, key=self._forecast) if self._written else self._level
        self._level = min(best, fitting[-1])
        return segment._replace(level=self._level)

    def write(self, sink: Sink, parts: Iterable[Buffer], segment: Segment, seconds: float) -> None:
        """Write what a worker has made of a segment in `seconds`, and learn from it."""
        parts = list(parts)
        started = self._clock()
        sink.write(parts)
        size, written = segment.size, sum(map(len, parts))
        self._sending.add(self._clock() - started, written, size)
        usual = self._encoder.yields[segment.level]
        expected = usual.cost * size * _NANOSECOND
        self._written += 1
        is_first = self._written <= self._crew.width  # A worker's first task is mostly imports.
        self._slowness.add(expected if is_first else seconds, expected, size)
        self._density.add(written, usual.share * size, size)
        self._copied.add(segment.layout.copied if segment.layout else 0, size, size)

    def _workers(self, level: int) -> int:
        crew = self._crew
        return crew.width_for(self._memory[level]) if crew.local else crew.width

    def _forecast(self, level: int) -> float:
        """Seconds for a byte of input."""
        usual, workers = self._encoder.yields[level], max(self._workers(level), 1)
        compressing = self._slowness.value * usual.cost * _NANOSECOND / workers
        sending = self._sending.value * self._density.value * usual.share
        # With no worker, this process does the one and then the other.
        power = _OVERLAP if self._crew.started or workers > 1 else 1
        return math.pow(compressing**power + sending**power, 1 / power)
