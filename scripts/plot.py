"""Draw size against time as SVG: one panel for compression, one for decompression."""

import html
import math
from typing import NamedTuple

_PANEL, _HEIGHT = 480, 420
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 20, 50, 46
_OURS, _PEER = "#c2410c", "#475569"
_LETTER, _LINE = 5.6, 12  # The room that a label's character takes.


class Point(NamedTuple):
    name: str
    size: int
    there: float
    back: float


def _text(x: float, y: float, words: str, anchor: str = "middle", colour: str = "#1e293b") -> str:
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
    return f'<text {place} fill="{colour}">{html.escape(words)}</text>'


def _label_place(
    x: float, y: float, width: float, taken: list[tuple[float, ...]]
) -> tuple[float, float]:
    """The left end of the first spot around a dot that is free; it is then taken."""
    beside = [(x + 7, y + 4), (x - 5 - width, y + 4)]
    spots = beside + [(x - width / 2, y + dy) for dy in (17, -9, 29, -21)]
    free = (
        (left, base)
        for left, base in spots
        if left > _LEFT
        and left + width < _PANEL
        and all(left > b or left + width < a or abs(base - c) >= _LINE - 1 for a, b, c in taken)
    )
    left, base = next(free, spots[0])
    taken.append((left, left + width, base))
    return left, base


def _panel(title: str, names: list[str], times: list[float], sizes: list[float]) -> list[str]:
    early, late = math.log10(min(times) / 1.6), math.log10(max(times) * 2.5)
    margin = (max(sizes) - min(sizes)) / 15 or max(sizes) / 15
    low, high = min(sizes) - margin, max(sizes) + margin
    right, bottom = _PANEL - _RIGHT, _HEIGHT - _BOTTOM

    def across(time: float) -> float:
        return _LEFT + (right - _LEFT) * (math.log10(time) - early) / (late - early)

    def down(size: float) -> float:
        return bottom - (bottom - _TOP) * (size - low) / (high - low)

    parts = [_text((_LEFT + right) / 2, _HEIGHT - 10, f"{title}, seconds")]
    for time in (m * 10.0**e for e in range(-3, 6) for m in (1, 3)):
        if _LEFT <= across(time) <= right:
            parts.append(f'<path d="M{across(time):.0f} {_TOP}V{bottom}" stroke="#e2e8f0"/>')
            parts.append(_text(across(time), bottom + 16, f"{time:g}"))
    steps = (m * 10.0**e for e in range(-6, 7) for m in (1, 2, 5))
    step = next(step for step in steps if (high - low) / step < 9)
    for size in (n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)):
        parts.append(f'<path d="M{_LEFT} {down(size):.0f}H{right}" stroke="#e2e8f0"/>')
        parts.append(_text(_LEFT - 6, down(size) + 4, f"{size:g} MB", "end"))
    dots = [(n, across(t), down(s)) for n, t, s in zip(names, times, sizes, strict=True)]
    ladder = " ".join(f"{x:.0f},{y:.0f}" for name, x, y in dots if name.startswith("parcomp"))
    parts.append(f'<polyline points="{ladder}" fill="none" stroke="{_OURS}" opacity="0.5"/>')
    taken: list[tuple[float, ...]] = [(x - 4, x + 4, y + 4) for _, x, y in dots]
    for name, x, y in dots:
        colour = _OURS if name.startswith("parcomp") else _PEER
        parts.append(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="4" fill="{colour}"/>')
        parts.append(_text(*_label_place(x, y, _LETTER * len(name), taken), name, "start", colour))
    return parts


def draw(title: str, points: list[Point]) -> str:
    """Other formats than parcomp's own are left out. Lower and further left is better."""
    points = [point for point in points if "--format" not in point.name]
    names, sizes = [p.name for p in points], [p.size / 1e6 for p in points]
    size = f'viewBox="0 0 {2 * _PANEL} {_HEIGHT}" width="{2 * _PANEL}"'
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="11">',
        '<rect width="100%" height="100%" fill="white"/>',
        _text(_PANEL, 26, f"{title}: size against time (lower and further left is better)"),
        *_panel("compression", names, [point.there for point in points], sizes),
        f'<g transform="translate({_PANEL})">',
        *_panel("decompression", names, [point.back for point in points], sizes),
        "</g></svg>",
    ]
    return "\n".join(lines) + "\n"
