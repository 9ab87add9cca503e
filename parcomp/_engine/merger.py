"""Has the segments of a plan coded, and writes the results, in order, as an archive."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from parcomp._engine.courier import Courier
from parcomp._engine.options import Options, Totals
from parcomp._formats.interface import BlockEncoder, CodedBlock, Encoder, Segment
from parcomp._io.sink import Sink
from parcomp_scheduler import Crew, Result, Shelf, Task

if TYPE_CHECKING:
    from parcomp._engine.adapter import Adapter
    from parcomp._engine.verifier import Verifier


def result_room(size: int) -> int:
    """What `size` bytes are nearly always coded in. Noise comes out a little larger."""
    return size + size // 64


class Merger:
    """Call `start`, `add` and `finish`, and in any case `close`.

    A task's tag is the size of the hole before it, and its segment.
    """

    shelf: Shelf | None = None  # If set, results come back through it.
    adapter: "Adapter | None" = None  # If set, it gives each segment its level.

    def __init__(self, encoder: Encoder, file: Any, crew: Crew, options: Options) -> None:
        self._encoder = encoder
        self._sink = Sink(file)
        self._courier = Courier(self._sink, crew)
        self._line = crew.line()
        self._options = options
        self._crew = crew
        self._read = 0
        self._hole = 0  # After the last task.
        self._verifier: Verifier | None = None
        self._unverified: list[CodedBlock] = []
        if options.verify and isinstance(encoder, BlockEncoder):
            encoder.on_block = self._unverified.append

    @property
    def name(self) -> str:
        return self._sink.name

    def start(self) -> None:
        self._sink.write([self._encoder.start()])

    def add(self, plan: Iterable[Segment]) -> None:
        """Take the next segments, no faster than the budget allows. Their memory becomes ours."""
        for segment in plan:
            if segment.data is None:
                self._hole += segment.size
            else:
                self._submit(segment)
            del segment
            self._write(self._line.make_room())

    def write_finished(self) -> bool:
        """Write what needs no waiting for a worker. Return whether there is more to come."""
        self._write(self._line.finished())
        return bool(self._line)

    def finish(self) -> Totals:
        self._write(self._line.drain())
        self._merge_hole(self._hole)
        self._courier.wait()
        if self._verifier:
            self._verifier.finish()
        self._sink.write([self._encoder.finish()])
        self._sink.flush()
        self._options.report(self._read, self._sink.written)
        return Totals(self._read, self._sink.written, tuple(self._encoder.blocks))

    def move_to(self, crew: Crew) -> None:
        """Have another crew do all that has not been written."""
        self._line.move_to(crew)

    def close(self) -> None:
        self._line.cancel(interrupt=True)
        self._courier.close()
        if self._verifier:
            self._verifier.close()

    def _submit(self, segment: Segment) -> None:
        segment = self.adapter.assign(segment) if self.adapter else segment
        tag, self._hole = (self._hole, segment), 0
        slot = self.shelf.take(result_room(segment.size)) if self.shelf else None
        self._line.submit(self._encoder.task(segment)._replace(tag=tag, slot=slot))

    def _write(self, results: Iterable[tuple[Task, Result]]) -> None:
        for task, result in results:
            hole, segment = task.tag
            self._merge_hole(hole)
            parts = self._encoder.merge(segment, result)
            if self.adapter:
                self.adapter.write(self._sink, parts, segment, result.seconds)
            elif self._options.verify and segment.layout:
                self._sink.write(parts)  # They may be read back at once.
            else:
                self._courier.write(parts, result.data)
            self._verify()
            self._read += segment.size
            self._options.report(self._read, self._sink.written)

    def _merge_hole(self, size: int) -> None:
        if isinstance(self._encoder, BlockEncoder):
            self._encoder.add_zeros(size)
            self._read += size

    def _verify(self) -> None:
        if not self._unverified:
            return
        if not self._verifier:
            from parcomp._engine.verifier import Verifier

            self._verifier = Verifier(self._sink, self._crew)
        self._verifier.check(self._unverified)
        self._unverified.clear()
