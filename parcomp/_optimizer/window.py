"""Turns a window into blocks: cut, model, code, and let f keep the best."""

from typing import NamedTuple

from parcomp._methods.recipes import pack
from parcomp._methods.registry import parse_method
from parcomp._optimizer import blocks
from parcomp._optimizer.levels import LEVELS, Settings
from parcomp._optimizer.search import Search
from parcomp_scheduler import Buffer

# Up to the default level, a small window gets only the simple rules. The others could save it a few
# kilobytes, but they double the time of a small file, and add 20 s of compiling to a first run.
_SMALL_WINDOW = 64 << 10
_DEFAULT_EFFORT = 6
_SIMPLE_RULE = 5


class Block(NamedTuple):
    size: int
    payload: list[Buffer]


def encode_window(data: memoryview, settings: Settings) -> list[Block]:
    """Return the blocks of a window, in order. They depend on the bytes and settings alone."""
    if not data:
        return []
    search = Search(LEVELS[settings.level], settings.exhaustive)
    if settings.method:
        roots = [blocks.forced(data, search, *parse_method(settings.method))]
    elif settings.exhaustive:
        roots = blocks.smallest(data, search)
    else:
        if len(data) < _SMALL_WINDOW and search.level.effort <= _DEFAULT_EFFORT:
            search = search._replace(dearest_rule=_SIMPLE_RULE)
        roots = blocks.best(data, search)
    return [Block(root.size, pack(root)) for root in roots]
