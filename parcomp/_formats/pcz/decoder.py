"""What the engine needs to read .pcz: where the blocks are, and the tasks that decode them."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import cast

from parcomp._errors import CorruptError, UnsupportedError
from parcomp._formats.interface import BlockDecoder, BlockTable, CodedBlock, Map, Run
from parcomp._formats.pcz.records import HEAD_SIZE, located
from parcomp._formats.pcz.scan import scan
from parcomp._methods import recipes
from parcomp_scheduler import Buffer, Extent, Task

# Nearly every recipe is shorter than this. A longer one costs a second read.
_USUAL_RECIPE = 512


class PczDecoder(BlockDecoder):
    def scan(self) -> Iterator[Run]:
        for kind, run in groupby(scan(self.source, self.trailing), type):
            if kind is CodedBlock:
                yield cast(Run, run)

    def table(self) -> BlockTable:
        from parcomp._formats.pcz.table import Table

        return Table(self.source, self.trailing)

    def task(self, blocks: Sequence[CodedBlock], data: Buffer | Extent, keep: bool) -> Task:
        offset, size = blocks[0].offset, blocks[-1].stop - blocks[0].start
        scratch = max(self._memory(block, data, offset) - block.size for block in blocks)
        return Task(
            "parcomp._formats.pcz.blocks:decode",
            (self.source.name, offset, list(map(_facts, blocks)), keep),
            data,
            memory=len(data) + size + max(scratch, 0),
            result_size=size if keep else 0,
        )

    def map(self, block: CodedBlock, data: memoryview) -> Map:
        from parcomp._formats.pcz.blocks import open_block
        from parcomp._formats.pcz.maps import PczMap

        try:
            head, payload = open_block(data, _facts(block))
            return PczMap(payload, block.start, block.size, head.raw_checksum)
        except CorruptError as error:
            raise located(error, self.source.name, block.offset) from None

    def _memory(self, block: CodedBlock, data: Buffer | Extent, data_offset: int) -> int:
        """What decoding the block takes, by its recipe."""
        offset = block.offset + HEAD_SIZE
        for length in (_USUAL_RECIPE, recipes.MAX_RECIPE):
            length = min(length, block.end - offset)
            if isinstance(data, Extent):
                start: Buffer = self.source.read_at(offset, length)
            else:
                start = memoryview(data)[offset - data_offset :][:length]
            try:
                return recipes.decode_memory(start, block.size)
            except (CorruptError, UnsupportedError):
                continue
        # The worker will say what is wrong: only the payload's checksum tells damage from novelty.
        return 0


def _facts(block: CodedBlock) -> list[int]:
    return [block.kind, block.size, block.length - HEAD_SIZE, block.check]
