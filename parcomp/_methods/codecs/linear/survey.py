"""Samples an array of integers for its signedness, channels, holes, rows and planes."""

from parcomp._kernel.language import (
    I64,
    U8,
    bit_length,
    divide,
    entry,
    inline,
    local,
    routine,
)
from parcomp._methods.codecs.linear.numbers import number_at
from parcomp._methods.codecs.linear.shape import (
    CHANNELS,
    HAS_HOLE,
    HOLE,
    MAX_CHANNELS,
    MAX_LAG,
    ROW,
    SIGNED,
    WIDTH,
)
from parcomp._methods.shared.elements import scatter, zigzag

# Numbers sampled for each question; about 10 ns each.
_PROBES = 1024
# A value is a hole if one sampled number in this many has it. The mask costs 4 ns a number.
_HOLE_RARITY = 200
# The most rows in a plane, and the probes with which each height is screened.
_MAX_HEIGHT = 1100
_SCREENING_PROBES = 48


@inline
def _size(value: int, other: int) -> int:
    """The bits in their difference."""
    return bit_length(zigzag(value - other))


@routine
def _distance(data: U8, shape: I64, places: I64, lag: int) -> int:
    """The bits in the differences between the numbers at `places` and those `lag` before."""
    bits = 0
    for number in range(len(places)):
        at = places[number]
        other = at - lag if at >= lag else at + lag
        bits += _size(number_at(data, shape, at), number_at(data, shape, other))
    return bits


@inline
def _find_hole(data: U8, shape: I64, places: I64) -> None:
    """A hole is the least value, the greatest or zero, and far commoner than those next to it."""
    candidates = local(I64, 3)
    candidates[0] = candidates[1] = number_at(data, shape, places[0])
    for number in range(len(places)):
        value = number_at(data, shape, places[number])
        candidates[0], candidates[1] = min(candidates[0], value), max(candidates[1], value)
    most = max(divide(len(places), _HOLE_RARITY), 2)
    for choice in range(3):
        same = close = 0
        for number in range(len(places)):
            difference = number_at(data, shape, places[number]) - candidates[choice]
            same += difference == 0
            close += -2 <= difference <= 2
        if same > most and same > 8 * (close - same):
            most, shape[HAS_HOLE], shape[HOLE] = same, 1, candidates[choice]


@inline
def _has_rows(data: U8, shape: I64, places: I64, row: int) -> bool:
    """Whether the row above tells more than the middle of a row, and no less than a longer past.

    A sound resembles itself a pitch period earlier, but its slope is better known from just before.
    """
    if _distance(data, shape, places, row) + (len(places) >> 2) > _distance(
        data, shape, places, row >> 1
    ):
        return False
    step, lead = shape[CHANNELS], 0
    for number in range(len(places)):
        at = max(places[number], row + step)
        left, above = number_at(data, shape, at - step), number_at(data, shape, at - row)
        second, corner = (
            number_at(data, shape, at - 2 * step),
            number_at(data, shape, at - row - step),
        )
        if not shape[HAS_HOLE] or shape[HOLE] not in (left, above, second, corner):
            slope = number_at(data, shape, at) - left
            lead += _size(slope, left - second) + 1
            lead -= _size(slope, above - corner)
    return lead > 0


@inline
def _find_plane(data: U8, shape: I64, places: I64, count: int, row: int) -> int:
    best, least, worst = 0, 1 << 60, 0
    screen = places[: min(len(places), _SCREENING_PROBES)]
    for height in range(2, min(_MAX_HEIGHT, divide(min(count >> 1, MAX_LAG - 2 * row), row))):
        bits = _distance(data, shape, screen, height * row)
        worst = max(worst, bits)
        if bits + len(screen) // 2 < worst and bits < least:
            best, least = height * row, bits
    near = _distance(data, shape, places, 4 * row) if 8 * row < count else 0
    return best if best > 4 * row and _distance(data, shape, places, best) < near else 0


@entry
def survey(data: U8, shape: I64, row: int) -> int:
    """Fill in what `shape` says of the numbers. Return the length of a plane of rows, or 0.

    ROW is set only if the rows resemble each other.
    """
    count = divide(len(data), shape[WIDTH])
    shape[CHANNELS] = 1
    if count < 4 * MAX_CHANNELS:
        return 0
    places = local(I64, _PROBES)[: min(count, _PROBES)]
    for number in range(len(places)):
        places[number] = scatter(number, count)
    unsigned = _distance(data, shape, places, 1)
    shape[SIGNED] = 1
    least = _distance(data, shape, places, 1)
    shape[SIGNED] = least < unsigned
    least = min(least, unsigned)
    for channels in range(2, MAX_CHANNELS + 1):
        bits = _distance(data, shape, places, channels)
        # The rows of a picture in three colours may be padded to whole words.
        if bits + (len(places) >> 2) + (least >> 5) < least and (
            row % channels == 0 or channels == 3
        ):
            least, shape[CHANNELS] = bits, channels
    _find_hole(data, shape, places)
    kept = 0
    for number in range(len(places)):
        places[kept] = places[number]
        kept += not shape[HAS_HOLE] or number_at(data, shape, places[number]) != shape[HOLE]
    places = places[:kept]
    if not row or not _has_rows(data, shape, places, row):
        return 0
    shape[ROW] = row
    return _find_plane(data, shape, places, count, row)
