"""A run behind a link, on a clock that only this model moves."""

import heapq
from collections import deque

from parcomp._engine.adapter import Adapter
from parcomp._engine.crew import make_crew
from parcomp._engine.options import Options
from parcomp._formats.interface import Segment
from parcomp._optimizer.levels import Settings

LEVELS = range(1, 10)
PIPE = 1 << 20


class Link:
    """A sink: a pipe that drains at `rate(now)` bytes a second."""

    def __init__(self, rate):
        self.rate = rate
        self.now = self.drained_at = 0.0

    def write(self, parts):
        rate = self.rate(self.now)
        self.drained_at = max(self.drained_at, self.now) + sum(map(len, parts)) / rate
        self.now = max(self.now, self.drained_at - PIPE / rate)


def simulate(work, size, rate, first=1, levels=LEVELS, workers=2, memory=1 << 40):
    """The seconds that a run takes, and each window's level.

    `work(offset, level)` gives the seconds and the output for a byte there.
    """
    options, link = Options(Settings(first), adapt=levels), Link(rate)
    adapter = Adapter(options.encoder(), make_crew(workers, memory), options, lambda: link.now)
    free_at, underway, chosen, offset = [0.0] * workers, deque(), [], 0
    while offset < size or underway:
        while offset < size and len(underway) < 2 * workers + 1:
            segment = adapter.assign(Segment(adapter.next_size(), None))
            seconds, output = (segment.size * each for each in work(offset, segment.level))
            done_at = max(heapq.heappop(free_at), link.now) + seconds
            heapq.heappush(free_at, done_at)
            underway.append((segment, seconds, range(int(output)), done_at))
            chosen.append(segment.level)
            offset += segment.size
        segment, seconds, output, done_at = underway.popleft()
        link.now = max(link.now, done_at)
        adapter.write(link, [output], segment, seconds)
    return link.drained_at, chosen
