"""What an archive holds, from its indexes."""

from typing import NamedTuple

from parcomp._engine.options import Options
from parcomp._errors import ParcompError
from parcomp._formats.interface import BlockDecoder, BlockInfo
from parcomp._formats.registry import require_format
from parcomp._io.opening import Source


class Info(NamedTuple):
    """An archive: the size of its data, its own size, its number of members, and its blocks."""

    format: str
    size: int
    compressed_size: int
    members: int
    blocks: tuple[BlockInfo, ...]

    @property
    def copied(self) -> int:
        """How much of the data is copies and holes."""
        return sum(block.copied for block in self.blocks)


def read_info(source: Source, options: Options | None = None) -> Info:
    format = require_format(source)
    decoder = format.decoder(source, (options or Options()).trailing())
    if not isinstance(decoder, BlockDecoder):
        raise ParcompError(f"{source.name}: a .{format.name} archive has no index to list")
    table = decoder.table()
    table.check()
    length = source.size or source.position
    return Info(format.name, table.size, length, table.members, tuple(table.listing()))
