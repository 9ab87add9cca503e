"""Finds how numbers are laid out in bytes: their periods, a record's fields and a grid's rows."""

from array import array
from operator import add
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.rules.numbers.kinds import INTEGER, MAX_RECORD, READINGS

_periods = Kernels(f"{__package__}.periods")
_fields = Kernels(f"{__package__}.fields")

# The longest period that may be an element, or a group of channels.
MAX_UNIT = 32
# Each lag takes about 60 ns to score.
_SPOTS = 48
_FAR = 1 << 16
_QUICK_MAX_RECORD = 400
QUICK_EFFORT = 3
_MIN_RECORDS = 8
# A period must score this share of the mean better than the lags beside it.
_PROMINENCE = 0.03
_NOISE = 0.015  # The share by which scores differ by chance.
# Single bytes are numbers if neighbours score at most this share of the mean.
_SMOOTH = 0.75
# A unit that scores more than this share must also show at a distance, unless it may be the
# samples of a loud sound, which do not.
_STRONG = 0.8
_SAMPLE_UNITS = (2, 3, 4, 6, 8)
_MOST_SAMPLES = 255  # Records that the kernel can price at once.
_ALIGNING_PIECES = 16  # Each takes about 50 microseconds.
_BIG_ENDIAN_HANDICAP = 12  # In 256ths of a bit. Where chance would decide, the commoner order wins.
# Rows of up to this many elements are found; the search takes about 50 ns for each.
_MAX_ROW_BY_EFFORT = (0, *[1 << 13] * 3, *[1 << 15] * 3, *[1 << 16] * 4)


class Periods(NamedTuple):
    unit: int  # Of an element or a group of channels; 0 if there is none.
    record: int  # The same, or a longer period that is much stronger.


class Field(NamedTuple):
    width: int
    big_endian: int = 0
    holds: int = INTEGER


def _shortest(scores: "array[int]", period: int, mean: int, tolerance: float) -> int:
    """Multiples of a period score as well as it does, so take its shortest good divisor."""
    lead = max(mean - scores[period], 0)
    enough = scores[period] + max(tolerance * lead, min(_NOISE * mean, lead / 4))
    return next(lag for lag in range(1, period + 1) if not period % lag and scores[lag] <= enough)


def _stands_out(scores: "array[int]", step: int, mean: int) -> bool:
    """Whether `scores[step]` is well below those a byte and a step either side of it."""
    beside = min(scores[0], scores[step - 1], scores[step + 1], scores[2 * step])
    # Wide elements differ only in a byte or two.
    return beside - scores[step] > _PROMINENCE * mean / (1 + (step >= 4))


def _is_smooth(scores: "array[int]", mean: int) -> bool:
    return scores[1] < _SMOOTH * mean and 2 * scores[3] < (1 + _SMOOTH) * mean


def _lasts(data: memoryview, period: int, step: int, mean: int) -> bool:
    """A sound's pitch and the usual length of an instruction are periods too, but they fade."""
    scores = array("i", bytes(4 * (2 * step + 1)))
    lag = min(len(data) // 2, _FAR) // period * period
    spots = _periods.score_shifts(data, lag + step, len(data), lag - step, scores)
    return _stands_out(scores, step, mean * spots // _SPOTS)


def find_periods(data: memoryview, effort: int) -> Periods:
    longest = MAX_RECORD if effort > QUICK_EFFORT else _QUICK_MAX_RECORD
    longest = max(min(longest, len(data) // _MIN_RECORDS), MAX_UNIT)
    scores = array("i", bytes(4 * (longest + MAX_UNIT + 1)))
    mean = _periods.score_lags(data, scores, _SPOTS)
    if not mean:
        return Periods(0, 0)

    unit = _shortest(scores, scores.index(min(scores[1 : MAX_UNIT + 1]), 1), mean, 0.25)
    shows = _is_smooth(scores, mean) if unit == 1 else _stands_out(scores[unit - 1 :], 1, mean)
    is_doubtful = unit not in _SAMPLE_UNITS and scores[unit] > _STRONG * mean
    if not shows or (is_doubtful and not _lasts(data, unit, 1, mean)):
        unit = 0
    # A likeness between two fields of a record does not come back at twice the distance.
    doubled = scores[2 : longest + 1 : 2] + scores[longest // 2 + 1 : longest + 1]
    summed = list(map(add, scores[1:], doubled))
    record = _shortest(scores, summed.index(min(summed)) + 1, mean, 0.15)
    step = unit if unit and not record % unit else 1
    if record <= step or not _stands_out(scores[record - step :], step, mean):
        return Periods(unit, unit)
    return Periods(unit, record if _lasts(data, record, step, mean) else unit)


def find_fields(data: memoryview, record: int, width: int = 0) -> tuple[int, list[Field]]:
    """Return where the first whole field starts, and the fields of a record from there on.

    With `width`, which divides the record, they are all alike and that wide.
    """
    if record == 1 or len(data) < 4 * record + 16:
        return 0, [Field(width or 1)] * (record // (width or 1))
    readings, costs = bytearray(record), bytearray(4 * record * len(READINGS))
    # Sampling a byte takes about 25 ns.
    start = _fields.divide_record(
        data, readings, costs, min(max(16384 // record, 48), _MOST_SAMPLES), width
    )
    fields, offset = [], 0
    while offset < record:
        fields.append(Field(*READINGS[readings[offset]]))
        offset += fields[-1].width
    return start, fields


def align_integers(data: memoryview, record: int, width: int) -> tuple[int, Field]:
    """Where the first of a long array's integers starts, and their byte order.

    Read in the other order and a byte further on, only their noisy low bytes are wrong. It takes
    many samples to tell that from the truth.
    """
    step = len(data) // _ALIGNING_PIECES // record * record
    readings, costs = bytearray(record), array("i", bytes(4 * record * len(READINGS)))
    totals = [0] * len(costs)
    for start in range(0, step * _ALIGNING_PIECES, step):
        _fields.divide_record(data[start : start + step], readings, costs, _MOST_SAMPLES, width)
        totals = list(map(add, totals, costs))
    handicap = _BIG_ENDIAN_HANDICAP * _ALIGNING_PIECES * (record // width)

    def cost(choice: tuple[int, Field]) -> int:
        start, field = choice
        first = start * len(READINGS) + READINGS.index(field)
        return sum(totals[first :: width * len(READINGS)]) + handicap * field.big_endian

    return min(((start, Field(width, big)) for big in (0, 1) for start in range(width)), key=cost)


def find_row(elements: memoryview, width: int, effort: int) -> int:
    """Return the number of elements in a row of a grid, or 0."""
    longest = min(len(elements) // width // 4, _MAX_ROW_BY_EFFORT[effort])
    if longest < 64:
        return 0
    spots = min(max(len(elements) // (2 * longest), 12), 16 + 2 * effort)
    return _periods.find_row(elements, width, longest, spots)
