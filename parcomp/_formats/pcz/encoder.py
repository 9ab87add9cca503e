"""Writes .pcz members in one pass. Nothing but the input and the settings decides the bytes."""

from collections.abc import Iterator

from parcomp._formats.interface import BlockInfo, Encoder, Encoding, Segment
from parcomp._formats.pcz import records
from parcomp._optimizer.levels import LEVELS, encode_memory
from parcomp_scheduler import Buffer, Result, Task

# Small windows share a task, up to these bounds. Raising them saves messages between processes,
# and leaves a small input to fewer workers.
_TASK_BYTES = 1 << 18
_TASK_WINDOWS = 64


class PczEncoder(Encoder):
    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        self._window = encoding.window or LEVELS[encoding.settings.level].window
        self.window = self._window * max(1, min(_TASK_BYTES // self._window, _TASK_WINDOWS))
        self.blocks: list[BlockInfo] = []
        self._member_offset = 0

    def start(self) -> bytes:
        self._tally = records.Tally()
        self._labels: dict[str, int] = {}
        self._label_numbers: list[int] = []
        return records.pack_header()

    def task(self, segment: Segment) -> Task:
        settings = self._encoding.settings
        return Task(
            "parcomp._formats.pcz.blocks:encode",
            (self._window, list(settings), self._encoding.verify),
            segment.data,
            memory=encode_memory(settings, min(self._window, segment.size)),
            result_size=segment.size,
        )

    def merge(self, result: Result) -> Iterator[Buffer]:
        position = 0
        for *facts, label in result.value:
            if (
                len(self._label_numbers) == records.MAX_BLOCKS
                or len(self._labels) == records.MAX_LABELS
            ):
                end = self.finish()
                self._member_offset += self._tally.position + len(end)
                yield end + self.start()
            head = self._tally.add(*facts)
            self._label_numbers.append(self._labels.setdefault(label, len(self._labels)))
            if self._encoding.list_blocks:
                self._list(head, label)
            yield head.pack()
            yield result.data[position : position + head.payload_size]
            position += head.payload_size

    def _list(self, head: records.Head, label: str) -> None:
        offset = self.blocks[-1].offset + self.blocks[-1].size if self.blocks else 0
        place = self._member_offset + head.position
        self.blocks.append(BlockInfo(offset, head.size, place, head.length, label))

    def finish(self) -> bytes:
        index = self._tally.index(self._label_numbers, list(self._labels)).pack()
        return index + self._tally.footer(len(index)).pack()
