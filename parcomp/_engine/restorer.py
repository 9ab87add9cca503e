"""Turns what is wanted of an archive into tasks, and gives their data back in order.

Decompressing and testing want everything, a seek wants a range, and salvage wants the blocks that
it has found. All three become runs of blocks. `_batches` cuts the runs into a task's worth each,
and `_steps` says what a batch takes, with the blocks that its copies depend on. Tasks are made only
as the budget allows, so a pipe is read no further ahead than that. Workers decode, and the parent
moves the bytes of copies, which is less work than sending them anywhere. If the output is a file,
workers write plain blocks straight to it, and one that a copy needs is read back from there.

A format with no blocks to find decodes itself, and only `want_all` applies to it.
"""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from parcomp._engine.history import History
from parcomp._engine.steps import (
    NO_DATA,
    Assembly,
    AtHand,
    Outcome,
    Piece,
    Slot,
    Step,
    decoding_step,
    outcome_step,
    reading_step,
)
from parcomp._errors import CorruptError, ParcompError, UnsupportedError
from parcomp._formats.interface import (
    HOLE,
    MAP,
    STOCK,
    BlockDecoder,
    BlockTable,
    CodedBlock,
    Decoder,
    Run,
    Sources,
)
from parcomp._io.opening import concatenate
from parcomp._io.sink import Sink
from parcomp_scheduler import Buffer, Crew, Extent, Shelf, Task, load

# Small blocks share a task, up to these bounds. Raising them saves messages between processes,
# and leaves a small archive to fewer workers.
_TASK_BYTES = 1 << 20
_TASK_BLOCKS = 256
_PLACED_TASK_BYTES = 64 << 20  # The most, for a task that writes each block as it is decoded.
# The rest of an archive is taken to be as compressed as its start, up to this. If it is that much
# less so, one worker may be left with the whole end.
_TRUSTED_RATIO = 4
# A small archive with a large block is one task of up to a window, within a share of the budget.
# Threads share it here in less time than workers would take to start.
_LONE_TASK_BYTES, _LONE_TASK_SHARE = 16 << 20, 16
# Decoded blocks are kept for copies up to this many bytes, and a share of the memory budget. With
# less, more are decoded a second time. The same for a pipe's blocks, before they go to disk.
_AT_HAND_BYTES, _AT_HAND_SHARE = 256 << 20, 6
_HISTORY_BYTES, _HISTORY_SHARE = 64 << 20, 16
# Steps, and maps for each worker, that may wait behind a task. They find workers their next tasks.
_STEPS_AHEAD = 4096
_MAPS_AHEAD = 4
# The sizes of the results that come by a shelf. A socket is as quick for smaller ones.
_SHELVED = range(1 << 19, 17 << 20)

_EVERYTHING = range(1 << 62)


class Restorer:
    """Say what is wanted, iterate for its pieces, and `close`.

    An error is raised in its turn, after the pieces before it. If it is that of one step, iterating
    further goes on with the next.
    """

    def __init__(self, decoder: Decoder, crew: Crew, max_length: int | None = None) -> None:
        self._decoder = decoder
        self._source = decoder.source
        self._crew = crew
        self._max_length = max_length
        self._line = crew.line()
        self._sink: Sink | None = None
        self._shelf: Shelf | None = None  # For pieces that the sink takes at once.
        self._written: int | None = None  # A descriptor that reads what the sink has been given.
        self._stream: Generator[Piece, None, None] | None = None
        self._batches: Iterator[list[CodedBlock]] = iter(())
        self._range: range | None = None  # If that is what is wanted.
        self._underway = range(0)  # The data that the steps will give.
        self._planned: deque[Step] = deque()
        # Each with its task, if that is to run here and is not in the line.
        self._started: deque[tuple[Step, Task | None]] = deque()
        self._maps_started = 0
        self._failing = False  # Whether one of those is an error from making steps or tasks.
        self._outcomes: deque[Outcome] = deque()
        self._history_memory = min(_HISTORY_BYTES, crew.memory // _HISTORY_SHARE)
        self.history = History(self._source, self._history_memory)
        self._sources: Sources = self.history
        self._at_hand = AtHand(min(_AT_HAND_BYTES, crew.memory // _AT_HAND_SHARE))
        self._last_map = 0  # Its start.
        self._reserved = 0

    def want_all(self, sink: Sink | None = None) -> None:
        """Everything, in one pass. Workers write to `sink` themselves where it allows that."""
        if isinstance(self._decoder, BlockDecoder):
            self._sink = sink
            self._shelf = self._crew.shelf(_SHELVED.stop) if sink else None
            self.want_blocks(self._decoder.scan())
        else:
            self._stream = self._numbered(self._decoder.decode(self._crew))

    def want_range(self, table: BlockTable, start: int, stop: int) -> None:
        """This range, in place of what was wanted. Pieces that are underway may come before it."""
        if self._failing or start not in self._underway:
            self.forget()
        self._sources, self._range = table, range(start, min(stop, table.size))
        self.want_blocks([table.run(max(start, self._underway.stop), stop)])

    def want_blocks(self, runs: Iterable[Run]) -> None:
        self._batches = _batches(runs, self._task_bytes)

    def want_also(self, block: CodedBlock) -> Iterator[Piece]:
        """Start on one more block at once. Gives the pieces that had to be finished for that."""
        self._planned += list(self._steps([block]))
        self._start_steps()
        while self._planned:
            self._finish_step()
            while self._outcomes:
                yield self._next_piece()
            self._start_steps()

    def forget(self, interrupt: bool = False) -> None:
        """Want nothing. Workers finish their tasks, which is quicker than replacing them."""
        self._batches, self._underway = iter(()), range(0)
        self._maps_started, self._failing = 0, False
        for queue in (self._planned, self._started, self._outcomes):
            queue.clear()
        self._at_hand.drop_empty()
        self._line.cancel(interrupt)

    def close(self, interrupt: bool = True) -> None:
        if self._stream:
            self._stream.close()
        self.forget(interrupt)
        self._at_hand.clear()
        self.history.clear()
        written, self._written = self._written, None
        if written is not None:
            os.close(written)
        if self._reserved:
            self._crew.reserve(-self._reserved)
            self._reserved = 0

    def __iter__(self) -> "Restorer":
        return self

    def __next__(self) -> Piece:
        if self._stream:
            return next(self._stream)
        while not self._outcomes:
            self._start_steps()
            if not self._started:
                raise StopIteration
            self._finish_step()
        return self._next_piece()

    def finished(self) -> Iterator[Piece]:
        """The pieces that need no waiting for a worker. For when the source keeps us waiting."""
        while self._started and not (self._waits_for_line and not self._line.can_pop()):
            self._finish_step()
            while self._outcomes:
                yield self._next_piece()

    @property
    def busy(self) -> bool:
        return bool(self._started)

    @property
    def _waits_for_line(self) -> bool:
        """Whether the oldest step has its task there."""
        step, task = self._started[0]
        return bool(step.blocks) and task is None

    def _start_steps(self) -> None:
        line, started = self._line, self._started
        while not self._failing and len(started) < _STEPS_AHEAD:
            if self._maps_started >= _MAPS_AHEAD * self._crew.width:
                return
            if (line.full and not self._waits_for_line) or not line.wait_for_room():
                return
            try:
                if not self._planned:
                    if not (batch := next(self._batches, None)):
                        return
                    self._planned += list(self._steps(batch))
                step = self._planned.popleft()
                task = self._task(step) if step.blocks else None
            except Exception as error:
                step, task, self._failing = outcome_step(error), None, True
            self._start(step, task)
            del step, task
            # The next block may be long in coming.
            is_ready = line.ready or not self._waits_for_line
            if is_ready and not self._planned and not self._source.seekable:
                return

    def _start(self, step: Step, task: Task | None) -> None:
        if task and self._is_last_task():
            # There is nothing to do in parallel, and a worker would only add delay.
            self._crew.plan_for(task)
        elif task:
            self._line.submit(task)
            task = None
        # Its blocks would keep a second copy of their bytes.
        blocks = [block._replace(data=None) for block in step.blocks]
        self._started.append((step._replace(blocks=blocks), task))
        self._maps_started += step.ends_map

    def _is_last_task(self) -> bool:
        if self._line or self._range is None or self._underway.stop < self._range.stop:
            return False
        return not any(step.blocks for step in self._planned)

    def _finish_step(self) -> None:
        in_line = self._waits_for_line
        step, task = self._started.popleft()
        self._maps_started -= step.ends_map
        self._failing &= bool(self._started)
        try:
            result = self._line.pop()[1] if in_line else task and self._crew.run_here(task)
        except (CorruptError, UnsupportedError) as error:
            self._outcomes += [*self._good_start(step.blocks), error]
        else:
            self._outcomes += step.finish(result.data if result else NO_DATA)

    def _good_start(self, blocks: Sequence[CodedBlock]) -> Iterator[Outcome]:
        """Of a task that failed. Those for a sink may be large, so theirs is worth a second run."""
        if len(blocks) > 1 and self._sink and self._source.seekable:
            with suppress(CorruptError, UnsupportedError):
                for block in blocks:
                    step = decoding_step([block], [], is_data=block.kind != STOCK)
                    yield from step.finish(self._crew.run_here(self._task(step)).data)

    def _next_piece(self) -> Piece:
        if isinstance(outcome := self._outcomes.popleft(), Exception):
            raise outcome
        self._underway = range(outcome.stop, self._underway.stop)
        return outcome

    def _steps(self, blocks: list[CodedBlock]) -> Iterator[Step]:
        assert isinstance(self._decoder, BlockDecoder)
        first, made = blocks[0], range(blocks[0].start, blocks[-1].stop)
        self._check_length(made.stop)
        if first.reach and not self._reserved:
            self._prepare_for_copies()
        if self._sources is self.history:
            for block in blocks:
                self.history.add(block)
        if first.kind == HOLE:
            yield outcome_step(Piece(first.start, first.size, NO_DATA, first.end, is_hole=True))
        elif first.kind == MAP:
            map = self._decoder.map(first, load(self._bytes(blocks)))
            assembly = Assembly(self._source.name, first, map, self._unplanned())
            made, self._last_map = assembly.range, first.start
            yield from assembly.steps(self._sources, self._at_hand, self._filling_step)
        else:
            kept = blocks if self._is_worth_keeping(first) else []
            slots = [self._at_hand.add(block) for block in kept]
            yield decoding_step(blocks, slots, is_data=first.kind != STOCK)
        self._underway = range(self._underway.start if self._underway else made.start, made.stop)

    def _is_worth_keeping(self, block: CodedBlock) -> bool:
        """Where there have long been no copies, the next may as well decode its sources again."""
        is_near_copies = block.start - self._last_map < self._at_hand.capacity
        may_be_source = bool(block.reach) and self._written is None
        return block.kind == STOCK or (may_be_source and is_near_copies)

    def _filling_step(self, block: CodedBlock, slot: Slot) -> Step:
        if self._sink and self._written is not None and block.kind != STOCK:
            return reading_step(slot, partial(self._sink.reread, self._written))
        return decoding_step([block], [slot], is_data=False)

    def _task_bytes(self, first: CodedBlock, last: CodedBlock) -> int:
        """More, if they may be all, or go from one file to another and never come here."""
        lone = min(_LONE_TASK_BYTES, self._crew.memory // _LONE_TASK_SHARE)
        is_small = self._sink and self._source.seekable and (self._source.size or 0) <= lone
        if is_small and not first.start and last.size >= _TASK_BYTES:
            return lone
        is_read = self._crew.local and isinstance(first.data, Extent)
        is_placed = self._sink and self._sink.has_places and first.start
        if is_read and is_placed and not self._is_worth_keeping(first):
            ratio = min(first.start // first.offset, _TRUSTED_RATIO)
            size = self._crew.task_size(((self._source.size or 0) - first.offset) * max(ratio, 1))
            return min(max(size, _TASK_BYTES), _PLACED_TASK_BYTES)
        return _TASK_BYTES

    def _unplanned(self) -> range:
        wanted = self._range or _EVERYTHING
        return range(max(wanted.start, self._underway.stop), wanted.stop) if self._range else wanted

    def _prepare_for_copies(self) -> None:
        if self._sink and self._crew.local:
            self._written = self._sink.read_back()
            self.history.keeps_plain = self._written is None
        self._reserved = self._at_hand.capacity
        self._reserved += 0 if self._source.seekable else self._history_memory
        self._crew.reserve(self._reserved)

    def _task(self, step: Step) -> Task:
        assert isinstance(self._decoder, BlockDecoder)
        blocks, sink = step.blocks, None if step.is_source else self._sink
        task = self._decoder.task(blocks, self._bytes(blocks), keep=not (sink and sink.discards))
        if sink and self._crew.local:
            start = blocks[0].start
            task = task._replace(output=sink.place(start, blocks[-1].stop - start))
            if self._shelf and task.output is None and task.result_size in _SHELVED:
                task = task._replace(slot=self._shelf.take(task.result_size))
        return task

    def _bytes(self, blocks: Sequence[CodedBlock]) -> Buffer | Extent:
        if taken := [block.data for block in blocks if block.data is not None]:
            return concatenate(taken)
        if not self._source.seekable:
            return self.history.read(blocks[0])
        return self._source.span(blocks[0].offset, blocks[-1].end - blocks[0].offset)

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


def _batches(
    runs: Iterable[Run], worth: Callable[[CodedBlock, CodedBlock], int]
) -> Iterator[list[CodedBlock]]:
    """A task's worth of a run at a time. An error comes after the blocks before it."""
    for run in runs:
        batch: list[CodedBlock] = []
        try:
            for block in run:
                if batch and (block.kind, block.offset) != (batch[-1].kind, batch[-1].end):
                    yield batch
                    batch = []
                if not batch:
                    enough = 0
                batch.append(block)
                enough = max(enough, batch[0].start + worth(batch[0], block))
                is_full = block.stop >= enough or len(batch) == _TASK_BLOCKS
                if is_full or block.kind in (MAP, HOLE):
                    yield batch
                    batch = []
        except Exception:
            if batch:
                yield batch
            raise
        if batch:
            yield batch
