"""Finds the borders between tables of different widths, by bisection."""

from itertools import pairwise

from parcomp._methods.shared.cells.layout import find_layouts, line_end

_PROBE = 16 << 10
_SPACING = 256 << 10  # Between probes. A shorter table may be missed, and is then ragged rows.
_MOST_PROBES = 16  # Each takes 0.2 ms, and each border a dozen more.
_PRECISION = 256
_UNANIMOUS = 0.95  # Ragged tables, whose width seems to change, stay below this agreement.

_Signature = tuple[int, int] | None


def _signature(data: memoryview, at: int) -> _Signature:
    layouts = find_layouts(data[at : at + _PROBE])
    is_sure = layouts and layouts[0].agreement >= _UNANIMOUS and not layouts[0].is_wordy
    return layouts[0][:2] if is_sure else None


def _end_of_table(data: memoryview, inside: int, outside: int, signature: _Signature) -> int:
    while outside - inside > _PRECISION:
        middle = (inside + outside) // 2
        if _signature(data, middle) == signature:
            inside = middle
        else:
            outside = middle
    # The last probe that fits ends with a few rows of the next table.
    last = data[inside : inside + _PROBE]
    return inside + bytes(last).rfind(line_end(last), 0, int(_UNANIMOUS * _PROBE)) + 1


def find_borders(data: memoryview) -> list[int]:
    last = len(data) - _PROBE
    steps = min(last // _SPACING + 1, _MOST_PROBES)
    places = [last * step // steps for step in range(steps + 1)] if last > 0 else []
    known = [(at, signature) for at in places if (signature := _signature(data, at))]
    return [
        _end_of_table(data, inside, outside, before)
        for (inside, before), (outside, after) in pairwise(known)
        if before != after
    ]
