"""Has the segments of a plan coded, and writes the results, in order, as an archive."""

from collections.abc import Iterable
from typing import Any

from parcomp._engine.options import Options, Totals
from parcomp._formats.interface import Encoder, Segment
from parcomp._io.sink import Sink
from parcomp_scheduler import Crew, Result, Task


class Merger:
    """Call `start`, `add` and `finish`, and in any case `close`. A task's tag is its input size."""

    def __init__(self, encoder: Encoder, file: Any, crew: Crew, options: Options) -> None:
        self._encoder = encoder
        self._sink = Sink(file)
        self._line = crew.line()
        self._options = options
        self._read = 0

    @property
    def name(self) -> str:
        return self._sink.name

    def start(self) -> None:
        self._sink.write([self._encoder.start()])

    def add(self, plan: Iterable[Segment]) -> None:
        """Take the next segments, no faster than the budget allows. Their memory becomes ours."""
        for segment in plan:
            self._line.submit(self._encoder.task(segment)._replace(tag=segment.size))
            del segment
            self._write(self._line.make_room())

    def write_finished(self) -> bool:
        """Write what needs no waiting for a worker. Return whether there is more to come."""
        self._write(self._line.finished())
        return bool(self._line)

    def finish(self) -> Totals:
        self._write(self._line.drain())
        self._sink.write([self._encoder.finish()])
        self._sink.flush()
        self._options.report(self._read, self._sink.written)
        return Totals(self._read, self._sink.written, tuple(self._encoder.blocks))

    def move_to(self, crew: Crew) -> None:
        """Have another crew do all that has not been written."""
        self._line.move_to(crew)

    def close(self) -> None:
        self._line.cancel(interrupt=True)

    def _write(self, results: Iterable[tuple[Task, Result]]) -> None:
        for task, result in results:
            self._sink.write(self._encoder.merge(result))
            self._read += task.tag
            self._options.report(self._read, self._sink.written)
