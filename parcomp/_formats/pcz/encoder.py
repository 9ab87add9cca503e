"""Writes .pcz members in one pass. Nothing but the input and the settings decides the bytes."""

from collections import OrderedDict
from collections.abc import Iterator, Sequence

from parcomp._errors import WorkerError
from parcomp._formats.interface import (
    HOLE,
    MAP,
    MAX_SOURCES,
    BlockEncoder,
    BlockInfo,
    CodedBlock,
    Encoding,
    Layout,
    Segment,
    Yield,
)
from parcomp._formats.pcz import records
from parcomp._formats.pcz.blocks import Row
from parcomp._optimizer.levels import LEVELS, encode_memory
from parcomp_scheduler import Buffer, Result, Task, join, run_here

# Raising this finds older duplicates, and asks more temporary space of a reader on a pipe.
_REACH = 4 << 30
_LONGEST_REACH = 1 << 54  # A map's numbers have 56 bits.
_SMALLEST_SCANNED = 4 << 10  # A window. Smaller ones hold hardly a copy that is worth making.
# Small windows share a task, up to these bounds. Raising them saves messages between processes,
# and leaves a small input to fewer workers.
_TASK_BYTES = 1 << 18
_TASK_WINDOWS = 64
# One window serves all levels while the level adapts, as copies are found by window. Several are
# underway at any time, so a larger one makes the level slower to follow, for about 1% of size.
_ADAPTING_WINDOW = 8 << 20
_YIELDS = {
    1: Yield(4, 0.275), 2: Yield(9, 0.237), 3: Yield(15, 0.223), 4: Yield(29, 0.183),
    5: Yield(33, 0.177), 6: Yield(37, 0.175), 7: Yield(62, 0.174), 8: Yield(68, 0.173),
    9: Yield(105, 0.172),
}  # fmt: skip

_NO_PAYLOAD = memoryview(b"")


class PczEncoder(BlockEncoder):
    yields = _YIELDS

    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        level, reach = encoding.settings.level, encoding.reach
        usual_window = _ADAPTING_WINDOW if encoding.adapts else LEVELS[level].window
        self.window = self._window = encoding.window or usual_window
        if reach is None:
            reach = 0 if level == 1 and not encoding.adapts else _REACH
        self.reach = min(reach, _LONGEST_REACH) if self.window >= _SMALLEST_SCANNED else 0
        if not self.reach:
            self.window *= max(1, min(_TASK_BYTES // self._window, _TASK_WINDOWS))
        self.blocks: list[BlockInfo] = []
        self._member_offset = self._member_start = 0  # In the archive, and in the data.
        self._reach_bits = 0  # Until a window has been scanned, a reader need keep nothing.
        self._merged = 0  # Bytes of input.
        self._zeros = 0  # The last of those, which wait for their hole to end.
        # How many blocks each window within reach became, if copies can point at it.
        self._sources: OrderedDict[int, int] = OrderedDict()

    def start(self) -> bytes:
        self._tally = records.Tally()
        self._labels: dict[str, int] = {}
        self._label_numbers: list[int] = []
        return records.pack_header()

    def task(self, segment: Segment) -> Task:
        settings, layout = self._encoding.settings, segment.layout
        settings = settings._replace(level=segment.level or settings.level)
        how = (self._window, list(settings), self._encoding.verify, self.window)
        memory = encode_memory(settings, min(self._window, segment.size))
        memory += 2 * max(segment.size - self.window, 0)  # The other windows, and their results.
        return Task(
            "parcomp._formats.pcz.blocks:encode",
            (*how, layout and layout.fingerprint, layout and layout.runs),
            segment.data,
            memory=memory + (segment.size if layout and layout.runs else 0),
            result_size=segment.size,
        )

    def add_zeros(self, size: int) -> None:
        self._zeros += size
        self._merged += size

    def merge(self, segment: Segment, result: Result) -> Iterator[Buffer]:
        if segment.layout and not self._can_follow(segment.layout, result):
            result = run_here(self.task(segment._replace(layout=None)))
        rows, as_scanned = [Row(*row) for row in result.value[0]], result.value[1]
        if as_scanned:
            self._add_source(len(rows))
        self._merged += segment.size
        payloads = result.data
        for group in [rows] if rows[-1].kind == MAP else ([row] for row in rows):
            if group[0].kind == HOLE:
                self._zeros += group[0].size
                continue
            yield from self._end_hole()
            yield from self._group(group, payloads, scanned=segment.layout is not None)
            payloads = payloads[sum(row.payload_size for row in group) :]

    def finish(self) -> bytes:
        end = b"".join(self._end_hole()) + self._end_member()
        if self._member_start != self._merged:
            raise WorkerError("verification failed: the blocks do not add up to the input")
        return end

    def _can_follow(self, layout: Layout, result: Result) -> bool:
        """Whether the copies are good, which the splitter could not know.

        A source may have changed since its scan, or have been cut into too many blocks.
        """
        rows, as_scanned = result.value
        if layout.runs is None or not as_scanned:
            return True
        counts = (self._sources.get(source, MAX_SOURCES) for source in layout.sources)
        return len(rows) + sum(counts) <= MAX_SOURCES

    def _add_source(self, blocks: int) -> None:
        self._sources[self._merged // self.window] = blocks
        while next(iter(self._sources)) < (self._merged - self.reach) // self.window:
            self._sources.popitem(last=False)

    def _end_hole(self) -> Iterator[Buffer]:
        while size := min(self._zeros, records.MAX_HOLE):
            self._zeros -= size
            yield from self._group([Row.of_hole(size)], _NO_PAYLOAD, scanned=False)

    def _group(self, rows: Sequence[Row], payloads: memoryview, scanned: bool) -> Iterator[Buffer]:
        """Blocks that must be in one member."""
        if scanned:
            self._reach_bits = max((self.reach - 1).bit_length(), 1)
        if (
            len(self._label_numbers) + len(rows) > records.MAX_BLOCKS
            or len(self._labels) + len(rows) > records.MAX_LABELS
        ):
            yield self._end_member() + self.start()
        labelled = []
        for row in rows:
            head = self._add(row)
            parts: list[Buffer] = [head.pack(), payloads[: row.payload_size]]
            payloads = payloads[row.payload_size :]
            yield from parts
            labelled.append((block := self._placed(head), row.label))
            if scanned and self.on_block:
                self.on_block(block._replace(data=join(parts)))
        if self._encoding.list_blocks:
            from parcomp._formats.pcz.listing import block_infos

            self.blocks += block_infos(labelled)

    def _add(self, row: Row) -> records.Head:
        self._label_numbers.append(self._labels.setdefault(row.label, len(self._labels)))
        return self._tally.add(*row[:-1], self._reach_bits)

    def _placed(self, head: records.Head) -> CodedBlock:
        offset = self._member_offset + head.position
        return head.block(offset, self._member_start)

    def _end_member(self) -> bytes:
        index = self._tally.index(self._label_numbers, list(self._labels)).pack()
        footer = self._tally.footer(len(index))
        self._member_offset += footer.member_size
        self._member_start += footer.size
        return index + footer.pack()
