"""Finds where one array or table ends and another begins.

Periods are found at evenly spaced probes. Two probes belong together if they have the same period
and line up: at a distance of whole periods, bytes resemble each other most. Between two that do
not, bisection finds where the data stops lining up with the first.
"""

from array import array
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.rules.numbers.layout import find_periods

_periods = Kernels(f"{__package__}.periods")

_PROBE = 16 << 10
# Each probe takes about 0.2 ms. Arrays shorter than the spacing go unseen.
_SPACING_BY_EFFORT = (0, *[512 << 10] * 3, *[256 << 10] * 3, *[96 << 10] * 4)
_MIN_PROBES, _MAX_PROBES = 6, 192
_WIDEST_ELEMENT = 8
_RESOLUTION = 1024
# The share by which a shifted alignment must score better than the expected one.
_CLEARLY = 0.97
_STILL = 0.99  # The same, for a record to go on without a new search.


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


def _probe(data: memoryview, start: int, before: _Probe | None, effort: int) -> _Probe:
    if before and before.period > _WIDEST_ELEMENT and _misfit(data, start, before) < _STILL:
        return _Probe(start, before.period)
    return _Probe(start, find_periods(data[start : start + _PROBE], effort).record)


def _is_partial(probes: list[_Probe], index: int) -> bool:
    """Whether a probe saw only the elements of the records that its neighbours saw."""
    period = probes[index].period
    beside = [probes[other].period for other in (index - 1, index + 1) if 0 <= other < len(probes)]
    return period <= _WIDEST_ELEMENT and all(
        other > _WIDEST_ELEMENT and not other % period for other in beside
    )


def find_borders(data: memoryview, effort: int) -> list[int]:
    count = min(len(data) // _SPACING_BY_EFFORT[effort], _MAX_PROBES)
    count = max(count, min(len(data) // _SPACING_BY_EFFORT[-1], _MIN_PROBES))
    probes: list[_Probe] = []
    for number in range(count):
        start = (2 * number + 1) * len(data) // (2 * count)
        probe = _probe(data, start, probes[-1] if probes else None, effort)
        probes += [probe] if probe.period else []
    probes = [probe for index, probe in enumerate(probes) if not _is_partial(probes, index)]
    changes = []
    for index in range(1, len(probes)):
        before, probe = probes[index - 1], probes[index]
        if not _differ(data, before, probe):
            continue
        is_lone = index + 1 < len(probes) and not _differ(data, before, probes[index + 1])
        is_faint = before.period > _WIDEST_ELEMENT and _misfit(data, probe.start, before) < 1
        if is_lone or is_faint:
            probes[index] = before
        else:
            changes.append((before, probe))
    # Data that seems to change all the time has no layout that these probes can see.
    if len(changes) > 1 + count // 2:
        return []
    return [_locate(data, *change) for change in changes]
