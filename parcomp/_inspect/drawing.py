"""What the report's pictures share: escaped markup and axes."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from parcomp._inspect import words


def escaped(text: str) -> str:
    return html.escape(words.printable(text))


def text(x: float, y: float, content: str, anchor: str = "middle", kind: str = "") -> str:
    style = f' class="{kind}"' if kind else ""
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{style}>{escaped(content)}</text>'


def line(x1: float, y1: float, x2: float, y2: float, kind: str = "grid") -> str:
    return f'<path class="{kind}" d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}"/>'


def picture(width: int, height: int, label: str, parts: Iterable[str]) -> str:
    start = f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escaped(label)}">'
    return "\n".join([start, *parts, "</svg>"])


def table(head: Sequence[str], rows: Iterable[tuple[str, Sequence[str]]]) -> str:
    """Each row is the CSS classes of its colour swatch, and its cells."""
    lines = ["<table><tr>" + "".join(f"<th>{escaped(cell)}</th>" for cell in head) + "</tr>"]
    for colour, (first, *rest) in rows:
        cells = "".join(f"<td>{escaped(cell)}</td>" for cell in rest)
        lines.append(f'<tr><td><i class="{colour}"></i>{escaped(first)}</td>{cells}</tr>')
    return "\n".join([*lines, "</table>"])


class LogAxis(NamedTuple):
    """Maps positive values from `low`..`high` to pixels from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    @staticmethod
    def around(values: Sequence[float], margin: float, start: float, end: float) -> "LogAxis":
        return LogAxis(min(values) / margin, max(values) * margin, start, end)

    def place(self, value: float) -> float:
        along = math.log(value / self.low) / math.log(self.high / self.low)
        return self.start + along * (self.end - self.start)

    def ticks(self, most: int) -> list[float]:
        """Round values on the axis: as many as possible, up to `most`."""
        powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
        fine = tuple(tenths / 10 for tenths in range(10, 100))
        for steps in (fine, fine[::5], (1, 1.5, 2, 3, 4, 5, 7), (1, 2, 5), (1, 3), (1,)):
            values = [step * 10.0**power for power in powers for step in steps]
            values = [value for value in values if self.low <= value <= self.high]
            if len(values) <= most:
                return values
        return values[:: math.ceil(len(values) / most)]


def tick_label(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:g}"
