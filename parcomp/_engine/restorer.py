"""Turns what is wanted of an archive into tasks, and gives their data back in order.

Decompressing and testing want everything, a seek wants a range, and salvage wants the blocks that
it has found. All three become runs of blocks. `_batches` cuts the runs into a task's worth each,
and `_task` gathers all that a batch needs: nothing else has a block decoded. Tasks are made only as
the budget allows, so a pipe is read no further ahead than that.

A format with no blocks to find decodes itself, and only `want_all` applies to it.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import NamedTuple

from parcomp._errors import ParcompError
from parcomp._formats.interface import BlockDecoder, BlockTable, CodedBlock, Decoder, Run
from parcomp._io.opening import concatenate
from parcomp._io.sink import Sink
from parcomp_scheduler import Buffer, Crew, Result, Task, run_here

# Small blocks share a task, up to these bounds. Raising them saves messages between processes,
# and leaves a small archive to fewer workers.
_TASK_BYTES = 1 << 20
_TASK_BLOCKS = 256

_NO_DATA = memoryview(b"")


class Piece(NamedTuple):
    """A restored range of the data."""

    start: int
    size: int
    data: memoryview  # Empty if a worker has put it in the sink, or the sink only counts.
    read: int  # How far into the archive it reaches.
    blocks: Sequence[CodedBlock] = ()  # Unless they came from a scan.

    @property
    def stop(self) -> int:
        return self.start + self.size


class Restorer:
    """Say what is wanted, iterate for its pieces, and `close`. A task's tag is its piece.

    An error is raised in its turn, after the pieces before it. If it is that of one task, iterating
    further goes on with the next.
    """

    def __init__(self, decoder: Decoder, crew: Crew, max_length: int | None = None) -> None:
        self._decoder = decoder
        self._source = decoder.source
        self._crew = crew
        self._max_length = max_length
        self._line = crew.line()
        self._sink: Sink | None = None
        self._stream: Generator[Piece, None, None] | None = None
        self._batches: Iterator[list[CodedBlock]] = iter(())
        self._stop: int | None = None  # Where a wanted range ends.
        self._underway = range(0)  # The data of the tasks in the line.
        self._error: Exception | None = None  # From making the task after those.

    def want_all(self, sink: Sink | None = None) -> None:
        """Everything, in one pass. Workers write to `sink` themselves where it allows that."""
        if isinstance(self._decoder, BlockDecoder):
            self._sink = sink
            self.want_blocks(self._decoder.scan())
        else:
            self._stream = self._numbered(self._decoder.decode(self._crew))

    def want_range(self, table: BlockTable, start: int, stop: int) -> None:
        """This range, in place of what was wanted. Pieces that are underway may come before it."""
        if self._error or start not in self._underway:
            self.forget()
        self.want_blocks(table.runs(max(start, self._underway.stop), stop))
        self._stop = min(stop, table.size)

    def want_blocks(self, runs: Iterable[Run]) -> None:
        self._batches = _batches(runs)

    def forget(self) -> None:
        """Want nothing. Workers finish their tasks, which is quicker than replacing them."""
        self._batches, self._underway, self._error = iter(()), range(0), None
        self._line.cancel(interrupt=False)

    def close(self) -> None:
        if self._stream:
            self._stream.close()
        self._line.cancel(interrupt=True)

    def __iter__(self) -> "Restorer":
        return self

    def __next__(self) -> Piece:
        if self._stream:
            return next(self._stream)
        line = self._line
        while not self._error and line.wait_for_room() and (task := self._next_task()):
            if not line and self._stop is not None and task.tag.stop >= self._stop:
                # There is nothing to do in parallel, and a worker would only add delay.
                self._crew.plan_for(task)
                return self._piece(task, run_here(task))
            self._submit(task)
            del task
            if line.ready and not self._source.seekable:  # The next task may be long in coming.
                break
        if line:
            return self._piece(*line.pop())
        error, self._error = self._error, None
        raise error or StopIteration

    def finished(self) -> Iterator[Piece]:
        """The pieces that need no waiting for a worker. For when the source keeps us waiting."""
        return (self._piece(task, result) for task, result in self._line.finished())

    @property
    def busy(self) -> bool:
        return bool(self._line)

    def _next_task(self) -> Task | None:
        try:
            return self._task(blocks) if (blocks := next(self._batches, None)) else None
        except Exception as error:
            self._error = error
            return None

    def _task(self, blocks: list[CodedBlock]) -> Task:
        assert isinstance(self._decoder, BlockDecoder)
        first, last, sink = blocks[0], blocks[-1], self._sink
        size = last.stop - first.start
        self._check_length(last.stop)
        if taken := [block.data for block in blocks if block.data is not None]:
            data = concatenate(taken)
        else:
            data = self._source.span(first.offset, last.end - first.offset)
        task = self._decoder.task(blocks, data, keep=not (sink and sink.discards))
        if sink and self._crew.local:
            task = task._replace(output=sink.place(first.start, size))
        # Blocks from a scan would keep a second copy of their bytes.
        piece = Piece(first.start, size, _NO_DATA, last.end, () if taken else blocks)
        return task._replace(tag=piece)

    def _submit(self, task: Task) -> None:
        start = self._underway.start if self._line else task.tag.start
        self._line.submit(task)
        self._underway = range(start, task.tag.stop)

    def _piece(self, task: Task, result: Result) -> Piece:
        piece: Piece = task.tag
        self._underway = range(piece.stop, self._underway.stop)
        return piece._replace(data=result.data)

    def _numbered(self, stream: Generator[Buffer, None, None]) -> Generator[Piece, None, None]:
        start = 0
        try:
            for data in stream:
                self._check_length(start + len(data))
                yield Piece(start, len(data), memoryview(data), self._source.position)
                start += len(data)
        finally:
            stream.close()

    def _check_length(self, length: int) -> None:
        if self._max_length is not None and length > self._max_length:
            limit = f"max_length={self._max_length}"
            raise ParcompError(f"{self._source.name}: holds more than {limit} bytes")


def _batches(runs: Iterable[Run]) -> Iterator[list[CodedBlock]]:
    """A task's worth of a run at a time. An error comes after the blocks before it."""
    for run in runs:
        batch: list[CodedBlock] = []
        try:
            for block in run:
                batch.append(block)
                if block.stop - batch[0].start >= _TASK_BYTES or len(batch) == _TASK_BLOCKS:
                    yield batch
                    batch = []
        except Exception:
            if batch:
                yield batch
            raise
        if batch:
            yield batch
