"""What an archive holds, from its indexes."""

from typing import NamedTuple

from parcomp._engine.formats import require_format
from parcomp._engine.options import BlockInfo, Options
from parcomp._errors import ParcompError
from parcomp._formats.pcz.table import Table
from parcomp._io.opening import Source


class Info(NamedTuple):
    """An archive: the size of its data, its own size, its number of members, and its blocks."""

    format: str
    size: int
    compressed_size: int
    members: int
    blocks: tuple[BlockInfo, ...]


def read_info(source: Source, options: Options | None = None) -> Info:
    format = require_format(source)
    if format != "pcz":
        raise ParcompError(f"{source.name}: a .{format} archive has no index to list")
    table = Table(source, (options or Options()).trailing())
    table.check()
    recipes = (index.labels[at] for _, index in table.members for at in index.label_numbers)
    blocks = tuple(
        BlockInfo(table.starts[at], table.size(at), offset, table.end(at) - offset, recipe)
        for at, (offset, recipe) in enumerate(zip(table.offsets, recipes, strict=True))
    )
    return Info(
        format, table.starts[-1], source.size or source.position, len(table.members), blocks
    )
