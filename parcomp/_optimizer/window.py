"""The optimizer's entry: a window goes in, and its blocks come out."""

from collections.abc import Iterator
from typing import NamedTuple

from parcomp._methods.interface import NESTED, Method, Options, Role, Stream
from parcomp._methods.recipes import Node, pack
from parcomp._methods.registry import METHODS, parse_method
from parcomp._optimizer.blocks import code_window, within_limits
from parcomp._optimizer.levels import LEVELS, Settings
from parcomp._optimizer.objective import Objective, forecast
from parcomp._optimizer.search import Candidate, Search
from parcomp_scheduler import Buffer


class Block(NamedTuple):
    size: int
    payload: list[Buffer]


def encode_window(data: memoryview, settings: Settings) -> list[Block]:
    """Return the blocks of a window, in order. They depend on the bytes and settings alone."""
    if not data:
        return []
    level = LEVELS[settings.level]
    search = Search(level, level.candidates, Objective(level.price))
    if settings.method:
        roots = [_forced(data, search.priced_for(data), *parse_method(settings.method))]
    elif settings.exhaustive:
        roots = min(_every_way(data, search), key=lambda roots: sum(map(forecast, roots)))
    else:
        roots = _ordinary(data, search)
    return [Block(root.size, pack(root)) for root in roots]


def _ordinary(data: memoryview, search: Search) -> list[Node]:
    return code_window(data, search._replace(methods=search.level.candidates_for(len(data))))


def _forced(data: memoryview, search: Search, method: Method, options: Options) -> Node:
    if method.role is Role.MODELS and not options:
        options = next(iter(method.load().propose(data, search.level.effort)), {})
    return within_limits(search.run(Candidate.of(method, options), Stream(data)), data, search)


def _every_way(data: memoryview, search: Search) -> Iterator[list[Node]]:
    """With time free and whole streams for samples, every candidate runs on every stretch."""
    free = search._replace(level=search.level._replace(sample=1), objective=Objective(price=0))
    yield code_window(data, free)
    # Stretches that are best apart may still do better in the level's own regions, or uncut.
    yield _ordinary(data, search)
    yield [within_limits(free.code(Stream(data, NESTED)), data, free)]
    for method in METHODS:
        if not method.is_rule and not method.levels:
            yield [free.run(Candidate(method), Stream(data))]
