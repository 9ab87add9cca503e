"""Blocks as a listing shows them: a map and its stock are one, so that they tile the data."""

from collections import Counter
from collections.abc import Iterable, Iterator

from parcomp._formats.interface import PLAIN, STOCK, BlockInfo, CodedBlock


def block_infos(labelled: Iterable[tuple[CodedBlock, str]]) -> Iterator[BlockInfo]:
    stock: list[CodedBlock] = []
    recipes: Counter[str] = Counter()
    for block, label in labelled:
        if block.kind == STOCK:
            stock.append(block)
            recipes[label] += 1
            continue
        offset = stock[0].offset if stock else block.offset
        inner = (
            text if count == 1 else f"{count}*{text}" for text, count in sorted(recipes.items())
        )
        recipe = f"{label}({', '.join(inner)})" if stock else label
        info = BlockInfo(block.start, block.size, offset, block.end - offset, recipe)
        if block.kind != PLAIN:
            info.copied = block.size - sum(part.size for part in stock)
            stock, recipes = [], Counter()
        yield info
