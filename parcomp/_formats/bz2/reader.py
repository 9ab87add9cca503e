"""Reads any .bz2 in parallel, from a file or a pipe.

Nothing says where a block starts except the end of the one before. So the parent scans ahead for
block markers, at every bit offset, and workers try to decode a block at each. A marker can also
occur inside data, so each is only a guess. The parent follows the true chain of blocks, takes the
guess that starts exactly where the last block ended, and drops all others, with their errors. If
that guess is missing or was given too few bytes, it is decoded on the spot. So guessing decides
only the speed, never the result. Memory is bounded by the tasks in flight.
"""

from collections import deque
from collections.abc import Generator, Iterator

from parcomp._errors import damaged, truncated, unsupported
from parcomp._formats.bz2 import blocks, layout
from parcomp._formats.bz2.blocks import TriedBlock
from parcomp._formats.bz2.layout import BLOCK_MARKER, CRC_BITS, END_MARKER, MARKER_BITS, SPARE
from parcomp._formats.interface import StreamDecoder
from parcomp._formats.magic import BZ2, nearly
from parcomp._io.opening import Source
from parcomp_scheduler import Buffer, Crew, Line, Result, Task, allocate

_READ_SIZE = 1 << 20
# No block from a usual writer is longer than this. A longer one is decoded again, with more.
_USUAL_BLOCK = 1 << 20
# A block's symbols take at most 2.3 MB, but its code lengths may wander without end.
_LONGEST_BLOCK = 16 << 20
# A task's bytes reach past this many further markers, in case those are false.
_FALSE_MARKERS = 3
# What a task should produce: half of its room. Less costs more in messages and in fresh memory.
_TASK_RESULT = blocks.RESULT_SIZE // 2
# When small blocks give way to large ones, up to this many a task are left to be decoded singly.
_MOST_GUESSES = 64
_MARKER_BYTES = MARKER_BITS // 8


class _Tape:
    """The input from the current block to wherever reading has got. Offsets are the source's."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._data = bytearray()
        self.position = source.position
        self.name = source.name
        self.ended = False

    @property
    def end(self) -> int:
        return self.position + len(self._data)

    def read(self, start: int, stop: int) -> bytearray:
        while self.end < stop and not self.ended:
            more = self._source.read(_READ_SIZE)
            self._data += more
            self.ended = len(more) < _READ_SIZE
        return self._data[start - self.position : stop - self.position]

    def bits(self, start: int, count: int) -> int:
        stop = (start + count + 7) >> 3
        data = self.read(start >> 3, stop)
        if self.end < stop:
            raise truncated(self.name, self.end)
        return int.from_bytes(data) >> (-(start + count) & 7) & ((1 << count) - 1)

    def forget(self, stop: int) -> None:
        del self._data[: stop - self.position]
        self.position = stop

    def peek(self, size: int) -> bytes:
        return bytes(self.read(self.position, self.position + size))

    def skip(self, size: int) -> None:
        self.forget(self.position + size)


class _Guesser:
    """Has blocks decoded ahead of being asked for them."""

    def __init__(self, tape: _Tape, crew: Crew, line: Line) -> None:
        self._tape, self._crew, self._line = tape, crew, line
        self._scanned = 0  # In bytes. Markers are in bits.
        self._last_marker = 0
        self._markers: deque[int] = deque()
        self._found = allocate(8 * (_READ_SIZE // _MARKER_BYTES)).cast("q")
        self._decoded: deque[tuple[TriedBlock, memoryview]] = deque()
        self._usual_result = layout.MAX_TEXT

    def block_at(self, start: int) -> tuple[TriedBlock, memoryview]:
        """The block whose marker is at bit `start`, which is beyond the last one asked for."""
        self._tape.forget(start >> 3)
        self._scanned = max(self._scanned, start >> 3)
        while self._markers and self._markers[0] < start:
            self._markers.popleft()
        while not self._decoded or self._decoded[0][0].start < start:
            if self._decoded:
                self._decoded.popleft()
            elif not self._take_result(start):
                break
        block, data = self._decoded[0] if self._decoded else (None, memoryview(b""))
        if block is None or block.start != start or block.form == layout.CUT_SHORT:
            block, data = self._decode_now(start)
        self._usual_result = max(block.held, self._usual_result * 3 // 4, 1)
        return block, data

    def _take_result(self, position: int) -> bool:
        self._submit_guesses(position)
        if not self._line:
            return False
        self._decoded += self._unpack(*self._line.pop())
        self._submit_guesses(position)
        return True

    def _submit_guesses(self, position: int) -> None:
        markers = self._markers
        while not self._line.full:
            count = min(max(_TASK_RESULT // self._usual_result, 1), _MOST_GUESSES)
            self._scan(count + _FALSE_MARKERS + 1, position)
            starts = [markers.popleft() for _ in range(min(count, len(markers)))]
            if not starts:
                return
            stop = (starts[-1] >> 3) + _USUAL_BLOCK
            if len(markers) > _FALSE_MARKERS:
                stop = min(stop, (markers[_FALSE_MARKERS] >> 3) + 1)
            self._line.submit(self._task(starts, stop))

    def _scan(self, wanted: int, position: int) -> None:
        """Look for markers until there are enough, a task's worth of bytes, or none for long."""
        tape, markers = self._tape, self._markers
        while len(markers) < wanted and not (tape.ended and self._scanned >= tape.end):
            self._last_marker = max(self._last_marker, position)
            if self._scanned > (self._last_marker >> 3) + 2 * _USUAL_BLOCK:
                return
            if markers and self._scanned > (markers[0] >> 3) + _TASK_RESULT:
                return
            data = tape.read(self._scanned, self._scanned + _READ_SIZE + SPARE)
            if len(data) < _READ_SIZE + SPARE:
                data += bytes(min(SPARE, _READ_SIZE + SPARE - len(data)))
            found = self._found[: blocks.reading.find_markers(data, self._found)]
            markers.extend(8 * self._scanned + start for start in found)
            self._last_marker = markers[-1] if found else self._last_marker
            self._scanned += _READ_SIZE

    def _task(self, starts: list[int], stop: int) -> Task:
        base = starts[0] & ~7
        data = self._tape.read(base >> 3, stop)
        return Task(
            f"{blocks.__name__}:decode_guesses",
            ([start - base for start in starts],),
            data,
            memory=blocks.TASK_MEMORY + len(data),
            result_size=blocks.RESULT_SIZE,
            tag=base,
        )

    @staticmethod
    def _unpack(task: Task, result: Result) -> Iterator[tuple[TriedBlock, memoryview]]:
        data = result.data
        for start, end, *rest in result.value:
            block = TriedBlock(task.tag + start, task.tag + end, *rest)
            yield block, data[: block.held]
            data = data[block.held :]

    def _decode_now(self, start: int) -> tuple[TriedBlock, memoryview]:
        for size in (3 * _USUAL_BLOCK, _LONGEST_BLOCK):
            task = self._task([start], (start >> 3) + size)
            block, data = next(self._unpack(task, self._crew.call(task)))
            if block.form != layout.CUT_SHORT:
                break
            if self._tape.end < (start >> 3) + size:
                raise truncated(self._tape.name, self._tape.end)
        return block, data


def _derandomise(tape: _Tape, block: TriedBlock) -> Iterator[bytes]:
    """bzip2 0.9.0 scrambled repetitive blocks with a table, which the standard library has."""
    try:
        import bz2
    except ImportError:
        why = "a randomised block needs Python's bz2 module"
        raise unsupported(tape.name, block.start >> 3, why) from None
    length = block.end - block.start + MARKER_BITS + CRC_BITS
    bits = tape.bits(block.start, block.end - block.start) << (MARKER_BITS + CRC_BITS)
    bits |= END_MARKER << CRC_BITS | block.crc
    stream = BZ2 + b"9" + (bits << (-length & 7)).to_bytes((length + 7) >> 3)
    for checked in (False, True):  # No byte is given out before the checksum is known to match.
        decoder, data = bz2.BZ2Decompressor(), stream
        while not decoder.eof:
            try:
                piece, data = decoder.decompress(data, _READ_SIZE), b""
            except OSError:
                piece = b""
            if not piece and not decoder.eof:
                raise damaged(tape.name, block.start >> 3, layout.FAULTS[layout.BAD_CRC])
            if checked and piece:
                yield piece


def _read_stream(tape: _Tape, guesser: _Guesser, level: int) -> Iterator[Buffer]:
    """Yield the data of the stream that the tape is at, and leave the tape at its end."""
    position = 8 * (tape.position + layout.HEADER_BYTES)
    crc = 0
    while (marker := tape.bits(position, MARKER_BITS)) == BLOCK_MARKER:
        block, data = guesser.block_at(position)
        fault = layout.TOO_LONG if block.text_size > level * layout.TEXT_PER_LEVEL else block.form
        if fault < 0:
            raise damaged(tape.name, position >> 3, layout.FAULTS[fault])
        if block.form == blocks.RAW:
            yield data
        else:
            yield from (
                blocks.expand(data) if block.form == blocks.TEXT else _derandomise(tape, block)
            )
        crc = layout.combine_crc(crc, block.crc)
        position = block.end
    if marker != END_MARKER:
        raise damaged(tape.name, position >> 3, "a block's marker is missing")
    if tape.bits(position + MARKER_BITS, CRC_BITS) != crc:
        raise damaged(tape.name, position >> 3, "a stream's checksum does not match")
    tape.forget((position + MARKER_BITS + CRC_BITS + 7) >> 3)


def _level(tape: _Tape) -> int | None:
    """Read a stream's header. Return None if what is there never was one."""
    start = tape.peek(layout.HEADER_BYTES + _MARKER_BYTES)
    magic, digit, marker = start[:3], start[3:4], start[4:]
    if magic == BZ2 and b"1" <= digit <= b"9":
        return int(digit)
    if BZ2.startswith(start):
        raise truncated(tape.name, tape.end)
    if any(nearly(marker, known.to_bytes(_MARKER_BYTES)) for known in (BLOCK_MARKER, END_MARKER)):
        raise damaged(tape.name, tape.position, "a stream's header is invalid")
    return None


class Bz2Decoder(StreamDecoder):
    def decode(self, crew: Crew) -> Generator[Buffer, None, None]:
        tape = _Tape(self.source)
        if not (level := _level(tape)):
            raise damaged(tape.name, tape.position, "a stream's header is invalid")
        with crew.line() as line:
            guesser = _Guesser(tape, crew, line)
            while level:
                yield from _read_stream(tape, guesser, level)
                if not self.trailing.pass_padding(tape):
                    return
                level = _level(tape)
        self.trailing.pass_garbage(tape, BZ2, tolerated=True)
