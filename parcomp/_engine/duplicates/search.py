"""Has windows scanned ahead of their coding, and gives them back in order, as segments."""

from collections.abc import Iterator

from parcomp._engine.duplicates.finder import TABLE_SIZE, Finder
from parcomp._engine.duplicates.scanning import read_scan, scan_task
from parcomp._formats.interface import Segment
from parcomp_scheduler import Buffer, Crew, Extent, Result, Task

# Scans wait in the same queue as the coding, so some must be underway to keep that fed: one, and
# one more for each so many workers. Lowering this holds more windows of a pipe in memory.
_WORKERS_PER_SCAN = 2


class Search:
    """A task's tag is its window's offset."""

    def __init__(self, window: int, reach: int, crew: Crew) -> None:
        self._window = window
        self._finder = Finder(window, reach)
        self._crew = crew
        self._line = crew.line()
        crew.reserve(TABLE_SIZE)

    def add(self, start: int, window: Buffer | Extent) -> Iterator[Segment]:
        line, crew = self._line, self._crew
        line.submit(scan_task(window)._replace(tag=start))
        del window
        ahead = 1 + crew.width // _WORKERS_PER_SCAN if crew.width > 1 else 0
        while line and (line.ready or len(line) > ahead or not crew.can_hold_more()):
            yield self._segment(*line.pop())

    def finished(self) -> Iterator[Segment]:
        return (self._segment(*done) for done in self._line.finished())

    def drain(self) -> Iterator[Segment]:
        return (self._segment(*done) for done in self._line.drain())

    @property
    def busy(self) -> bool:
        return bool(self._line)

    def move_to(self, crew: Crew) -> None:
        self._crew.reserve(-TABLE_SIZE)
        crew.reserve(TABLE_SIZE)
        self._crew = crew
        self._line.move_to(crew)

    def close(self) -> None:
        self._line.cancel(interrupt=True)
        self._crew.reserve(-TABLE_SIZE)

    def _segment(self, task: Task, result: Result) -> Segment:
        size = len(task.data or b"")
        fingerprint, tiers, weights = read_scan(result)
        if not tiers and size == self._window:
            return Segment(size, None)
        layout = self._finder.lay_out(task.tag, size, fingerprint, tiers, weights)
        return Segment(size, task.data, layout)
