"""Finds where one array or table ends and another begins.

Periods are found at evenly spaced probes. Two probes belong together if they have the same period
and line up: at a distance of whole periods, bytes resemble each other most. Between two that do
not, bisection finds where the data stops lining up with the first.
"""

from array import array
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._models.numbers.layout import QUICK_EFFORT, find_periods

_periods = Kernels(f"{__package__}.periods")

_PROBE = 16 << 10
# Each probe takes about 0.2 ms. Arrays shorter than the spacing go unseen.
_LEAST_SPACING = 96 << 10
_MAX_PROBES, _QUICK_MAX_PROBES = 96, 16
_WIDEST_ELEMENT = 8
_RESOLUTION = 512
# The share by which a shifted alignment must score better than the expected one.
_CLEARLY = 0.97


class _Probe(NamedTuple):
    start: int
    period: int


def _shifts(data: memoryview, start: int, end: int, probe: _Probe) -> "array[int]":
    """Score some bytes against the probe's, at whole periods and at every shift from there."""
    lag = (start - probe.start - _PROBE // 4) // probe.period * probe.period
    scores = array("i", bytes(4 * probe.period))
    _periods.score_shifts(data, start, end, lag, scores)
    return scores


def _misfit(data: memoryview, start: int, probe: _Probe) -> float:
    """Below 1 if the bytes from `start` on line up with the probe's."""
    expected, *others = _shifts(data, start, start + _PROBE // 8, probe)
    return expected / max(min(others, default=expected), 1)


def _differ(data: memoryview, first: _Probe, second: _Probe) -> bool:
    shorter, longer = sorted((first.period, second.period))
    # Channels come and go with their likeness, as in a sound that is mono for a while.
    if longer % shorter or (longer != shorter and longer > _WIDEST_ELEMENT):
        return True
    expected, *others = _shifts(
        data, second.start, second.start + _PROBE // 2, first._replace(period=shorter)
    )
    return min(others, default=expected) < _CLEARLY * expected


def _locate(data: memoryview, first: _Probe, second: _Probe) -> int:
    low, high = first.start + _PROBE // 2, second.start + _PROBE // 2
    while high - low > _RESOLUTION:
        middle = (low + high) // 2
        start = middle - _PROBE // 16
        if _misfit(data, start, first) < _misfit(data, start, second):
            low = middle
        else:
            high = middle
    return low


def find_borders(data: memoryview, effort: int) -> list[int]:
    count = min(
        len(data) // _LEAST_SPACING, _MAX_PROBES if effort > QUICK_EFFORT else _QUICK_MAX_PROBES
    )
    starts = ((2 * number + 1) * len(data) // (2 * count) for number in range(count))
    probes = [
        _Probe(start, find_periods(data[start : start + _PROBE], effort).record) for start in starts
    ]
    probes = [probe for probe in probes if probe.period]
    borders = []
    for index in range(1, len(probes)):
        before, probe = probes[index - 1], probes[index]
        if not _differ(data, before, probe):
            continue
        if before.period > _WIDEST_ELEMENT and _misfit(data, probe.start, before) < 1:
            probes[index] = before
            continue
        if index + 1 < len(probes) and not _differ(data, before, probes[index + 1]):
            probes[index] = before  # A lone probe is more likely wrong than an array of its own.
        else:
            borders.append(_locate(data, before, probe))
    # Data that seems to change all the time has no layout that these probes can see.
    return borders if len(borders) <= 1 + count // 4 else []
