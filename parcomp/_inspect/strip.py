"""Draws an archive: its blocks as a strip coloured by recipe, the ratio below, and totals.

However many blocks there are, the picture has at most about `_MOST_SLICES` slices. One that holds
several blocks is a stack of their colours, and its ratio has a band from the worst to the best.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from parcomp._engine.listing import Info
from parcomp._formats.interface import BlockInfo
from parcomp._inspect import drawing, words
from parcomp._inspect.drawing import LogAxis

COLOURS = 11  # More cannot be told apart. The remaining recipes share one.
_MOST_SLICES = 260  # Four pixels each.
_MOST_ROWS = 30

_WIDTH, _LEFT, _RIGHT = 1100, 56, 1076
_STRIP_HEIGHT, _RATIO_TOP, _RATIO_BOTTOM, _HEIGHT = 64, 78, 218, 240
_WIDE_ENOUGH_FOR_A_GAP = 6

Blocks = Sequence[BlockInfo]

# From the finest on: a recipe as it is, without its counts, and as only its outermost method.
_OUTLINES: tuple[Callable[[str], str], ...] = (
    str,
    lambda recipe: re.sub(r"(?<!\d)\d+\*", "", recipe),
    lambda recipe: recipe.partition("(")[0],
)


def _colours(recipes: dict[str, list[BlockInfo]]) -> dict[str, str]:
    """Give each recipe a CSS class. If there are too many, similar ones share theirs."""
    for outline in _OUTLINES:
        weights: Counter[str] = Counter()
        for recipe, blocks in recipes.items():
            weights[outline(recipe)] += _size(blocks)
        if len(weights) <= COLOURS:
            break
    ranks = {name: f"c{rank}" for rank, (name, _) in enumerate(weights.most_common(COLOURS))}
    return {recipe: ranks.get(outline(recipe), "other") for recipe in recipes}


def _size(blocks: Blocks) -> int:
    return sum(block.size for block in blocks)


def _compressed_size(blocks: Blocks) -> int:
    return sum(block.compressed_size for block in blocks)


def _ratio(blocks: Blocks) -> float:
    return _size(blocks) / _compressed_size(blocks)


def _slices(info: Info) -> Iterator[Blocks]:
    """Small neighbours go together; a block that is wide enough always stands alone."""
    enough = info.size / _MOST_SLICES if len(info.blocks) > _MOST_SLICES else 0
    start = 0
    for end, block in enumerate(info.blocks):
        gathered = block.offset - info.blocks[start].offset
        if gathered and max(gathered, block.size) >= enough:
            yield info.blocks[start:end]
            start = end
    yield info.blocks[start:]


def _tooltip(blocks: Blocks) -> str:
    recipes = Counter(block.recipe for block in blocks)
    what = recipes.most_common(1)[0][0] + (" and others" if len(recipes) > 1 else "")
    count = f" in {len(blocks):,} blocks" if len(blocks) > 1 else ""
    where = f"{words.amount(_size(blocks))}{count} at {blocks[0].offset:,}"
    return f"<title>{drawing.escaped(f'{what}: {where}, ratio {_ratio(blocks):.2f}')}</title>"


def _box(colour: str, left: float, right: float, top: float, bottom: float) -> str:
    size = f'width="{max(right - left, 1):.1f}" height="{bottom - top:.1f}"'
    return f'<rect class="{colour}" x="{left:.1f}" y="{top:.1f}" {size}/>'


def _stack(blocks: Blocks, colours: dict[str, str], left: float, right: float) -> Iterator[str]:
    shares: Counter[str] = Counter()
    for block in blocks:
        shares[colours[block.recipe]] += block.size
    top, gap = 0.0, len(blocks) == 1 and right - left >= _WIDE_ENOUGH_FOR_A_GAP
    for colour, size in sorted(shares.items()):
        bottom = top + _STRIP_HEIGHT * size / shares.total()
        yield _box(colour, left, right - gap, top, bottom)
        top = bottom


def _axes(size: int, ratios: LogAxis) -> Iterator[str]:
    yield drawing.text(_LEFT - 8, _STRIP_HEIGHT / 2 + 4, "recipe", "end")
    middle = (_RATIO_TOP + _RATIO_BOTTOM) / 2
    yield f'<g transform="rotate(-90 10 {middle})">{drawing.text(10, middle, "ratio")}</g>'
    for ratio in ratios.ticks(7):
        y = ratios.place(ratio)
        yield drawing.line(_LEFT, y, _RIGHT, y)
        yield drawing.text(_LEFT - 8, y + 4, drawing.tick_label(ratio), "end")
    steps = (step * 10**power for power in range(20) for step in (1, 2, 5))
    for offset in range(0, size + 1, next(step for step in steps if size / step <= 12)):
        x = _LEFT + (_RIGHT - _LEFT) * offset / size
        yield drawing.line(x, _RATIO_TOP, x, _RATIO_BOTTOM)
        yield drawing.text(x, _RATIO_BOTTOM + 16, words.amount(offset))


def _picture(info: Info, colours: dict[str, str]) -> str:
    every_ratio = [block.size / block.compressed_size for block in info.blocks]
    ratios = LogAxis.around(every_ratio, 1.25, _RATIO_BOTTOM, _RATIO_TOP)
    scale = (_RIGHT - _LEFT) / info.size
    parts, points = list(_axes(info.size, ratios)), []
    for blocks in _slices(info):
        left = _LEFT + scale * blocks[0].offset
        right, y = left + scale * _size(blocks), ratios.place(_ratio(blocks))
        points.append(f"{left:.1f},{y:.1f} {right:.1f},{y:.1f}")
        parts += ["<g>", _tooltip(blocks), *_stack(blocks, colours, left, right)]
        if len(blocks) > 1:
            levels = [ratios.place(block.size / block.compressed_size) for block in blocks]
            parts.append(_box("band", left, right, min(levels), max(levels)))
        parts.append("</g>")
    parts.append(f'<polyline class="ratio" points="{" ".join(points)}"/>')
    return drawing.picture(_WIDTH, _HEIGHT, "recipes and ratio along the file", parts)


def _totals(info: Info, recipes: dict[str, list[BlockInfo]], colours: dict[str, str]) -> str:
    ranked = sorted(recipes, key=lambda recipe: -_size(recipes[recipe]))
    rows = [(colours[recipe], recipe, recipes[recipe]) for recipe in ranked[:_MOST_ROWS]]
    for colour in dict.fromkeys(colours[recipe] for recipe in ranked[_MOST_ROWS:]):
        rest = [recipe for recipe in ranked[_MOST_ROWS:] if colours[recipe] == colour]
        name = rest[0] + (f" and {len(rest) - 1:,} more" if len(rest) > 1 else "")
        rows.append((colour, name, [block for recipe in rest for block in recipes[recipe]]))

    def cells(name: str, blocks: Blocks) -> list[str]:
        counts = (f"{count:,}" for count in (len(blocks), _size(blocks), _compressed_size(blocks)))
        return [name, *counts, f"{_size(blocks) / info.size:.1%}", f"{_ratio(blocks):.2f}"]

    head = ("recipe", "blocks", "bytes", "compressed", "of the file", "ratio")
    return drawing.table(head, ((colour, cells(name, blocks)) for colour, name, blocks in rows))


def draw(info: Info) -> str:
    if not info.blocks:
        return ""
    recipes: dict[str, list[BlockInfo]] = {}
    for block in info.blocks:
        recipes.setdefault(block.recipe, []).append(block)
    colours = _colours(recipes)
    parts = [_picture(info, colours), _totals(info, recipes, colours)]
    if len(info.blocks) > _MOST_SLICES:
        note = "Neighbouring blocks are stacked by their shares. The band spans their ratios."
        parts.insert(1, f"<p>{note}</p>")
    return "\n".join(parts)
