"""Draws a comparison as size against speed, with every point named."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from parcomp._inspect import drawing, words
from parcomp._inspect.compare import Result
from parcomp._inspect.drawing import LogAxis

_WIDTH, _HEIGHT = 1100, 430
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 1076, 8, 388
_RADIUS = 4
_LETTER, _LINE = 6.6, 13  # The room that a label's character takes.
# How far from its point a label may go, and in how many directions room is sought.
_DISTANCES, _DIRECTIONS = range(6, 120, 9), 16


class _Box(NamedTuple):
    x: float  # The centre.
    y: float
    width: float
    height: float

    def meets(self, other: "_Box") -> bool:
        return (
            2 * abs(self.x - other.x) < self.width + other.width
            and 2 * abs(self.y - other.y) < self.height + other.height
        )

    def is_on_plot(self) -> bool:
        return (
            _LEFT + self.width / 2 <= self.x <= _WIDTH - self.width / 2
            and _TOP + self.height / 2 <= self.y <= _BOTTOM - self.height / 2
        )


def _spots(dot: _Box, width: float) -> Iterator[_Box]:
    """Places for a label, the nearest first, and of those the ones beside the dot."""
    angles = [math.tau * turn / _DIRECTIONS for turn in range(_DIRECTIONS)]
    angles.sort(key=lambda angle: round(abs(math.sin(angle)), 3))
    for distance in _DISTANCES:
        for angle in angles:
            across, down = round(math.cos(angle), 3), math.sin(angle)
            side = (across > 0) - (across < 0)
            x = dot.x + distance * across + side * width / 2
            yield _Box(x, dot.y + (distance + _LINE / 2) * down, width, _LINE)


def _label(result: Result, dot: _Box, taken: list[_Box]) -> Iterator[str]:
    spots = [spot for spot in _spots(dot, _LETTER * len(result.name) + 2) if spot.is_on_plot()]
    spot = next((spot for spot in spots if not any(map(spot.meets, taken))), spots[0])
    taken.append(spot)
    x = min(max(dot.x, spot.x - spot.width / 2), spot.x + spot.width / 2)
    y = min(max(dot.y, spot.y - _LINE / 3), spot.y + _LINE / 3)
    if math.hypot(x - dot.x, y - dot.y) > 2.5 * _RADIUS:
        yield drawing.line(dot.x, dot.y, x, y, "leader")
    yield drawing.text(spot.x, spot.y + 4, result.name, kind=result.kind)


def _axes(title: str, speeds: LogAxis, sizes: LogAxis) -> Iterator[str]:
    yield drawing.text(_WIDTH / 2, _HEIGHT - 6, f"{title}, MB/s on one core")
    for speed in speeds.ticks(14):
        x = speeds.place(speed)
        yield drawing.line(x, _TOP, x, _BOTTOM)
        yield drawing.text(x, _BOTTOM + 16, drawing.tick_label(speed))
    for size in sizes.ticks(10):
        y = sizes.place(size)
        yield drawing.line(_LEFT, y, _RIGHT, y)
        yield drawing.text(_LEFT - 6, y + 4, words.amount(size), "end")


def draw(title: str, points: Sequence[tuple[Result, float | None]]) -> str:
    """Each point is a result and its speed; one without a speed is left out."""
    # Levels choose their labels' places first.
    shown = sorted(((r, speed) for r, speed in points if speed), key=lambda p: p[0].kind != "level")
    if not shown:
        return ""
    speeds = LogAxis.around([speed for _, speed in shown], 1.5, _LEFT, _RIGHT)
    sizes = LogAxis.around([result.size for result, _ in shown], 1.2, _BOTTOM, _TOP)
    dots = [
        (result, _Box(speeds.place(speed), sizes.place(result.size), 2 * _RADIUS, 2 * _RADIUS))
        for result, speed in shown
    ]
    parts, taken = list(_axes(title, speeds, sizes)), [dot for _, dot in dots]
    for result, dot in dots:
        parts += _label(result, dot, taken)
    for result, dot in reversed(dots):
        hint = drawing.escaped(f"{result.name}: {result.size:,} bytes")
        place = f'cx="{dot.x:.1f}" cy="{dot.y:.1f}" r="{_RADIUS}"'
        parts.append(f'<circle class="{result.kind}" {place}><title>{hint}</title></circle>')
    return drawing.picture(_WIDTH, _HEIGHT, f"size against the speed of {title}", parts)
