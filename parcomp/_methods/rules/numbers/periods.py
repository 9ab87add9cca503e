"""Finds the distances at which bytes resemble each other: element, record and row lengths.

A score compares short spots of the data with the bytes a lag before them, and grows roughly as the
logarithm of their differences, so a slowly changing high byte counts as well as a constant one.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    U16,
    divide,
    entry,
    inline,
    load64,
    local,
    routine,
)
from parcomp._methods.shared.elements import scatter

_SPOT = 32
_MAX_SPOTS = 256
# Text has at most one byte in this many that is neither printable, zero nor UTF-8.
_TEXT_RARITY = 40
_SHIFT_SPOTS = 48
# The search for rows keeps the best lag of every bucket, each 1/8 longer than the last.
_SHORTEST_ROW = 16
_MAX_BUCKETS = 96
_REFINEMENT = 3
_BYTES_A_SPOT = 2048  # In the refinement, between half of _MAX_SPOTS and all of them.


@routine
def _choose_spots(data: U8, first: int, spots: I64) -> int:
    """Spread spots over the data from `first` on, avoiding those that only repeat a filler."""
    found = 0
    for number in range(8 * len(spots)):
        at = first + scatter(number, len(data) - first - _SPOT + 1)
        spots[found] = at
        word = load64(data, at)
        found += word != load64(data, at + 8) or word != load64(data, at + 24)
        if found == len(spots):
            break
    return found


@routine
def _score(data: U8, spots: I64, lag: int) -> int:
    """0 for equal bytes, 64 a byte at most; summed over the spots."""
    total = vectors.splat(vectors.load(local(U16, _SPOT), 0, _SPOT), 0)
    for number in range(len(spots)):
        here = vectors.load(data, spots[number], _SPOT)
        before = vectors.load(data, spots[number] - lag, _SPOT)
        distance = vectors.minimum(here - before, before - here)
        # A byte with only its top bit changed is close too: that is the sign of a float.
        distance = vectors.minimum(distance, (distance ^ 0xFF) - 0x7E)
        close = vectors.minimum(distance, 6) + vectors.minimum(distance, 2)
        total += vectors.convert(U16, vectors.minimum(distance, 32) + (close << 2))
    return vectors.total(vectors.convert(I32, total))


@inline
def _is_text(data: U8, spots: I64) -> bool:
    odd = 0
    for number in range(len(spots)):
        start = spots[number]
        for at in range(start + 2, start + _SPOT - 1):
            byte = data[at]
            plain = (byte >= 32) & (byte < 127) | (byte == 0) | (byte >= 9) & (byte <= 13)
            leads = (byte >= 0xC2) & (byte < 0xF0) & (data[at + 1] >> 6 == 2)
            follows = (byte >> 6 == 2) & ((data[at - 1] >= 0xC2) | (data[at - 2] >= 0xE0))
            # UTF-16 has single zeros, and archives have long runs of them; numbers have short runs.
            ends_zeros = (byte != 0) & (data[at - 1] | data[at - 2] == 0)
            odd += ends_zeros | (not (plain | leads | follows))
    return odd * _TEXT_RARITY <= len(spots) * _SPOT


@entry
def score_lags(data: U8, scores: I32, count: int) -> int:
    """Score every lag below `len(scores)` on `count` spots. Return the mean, or 0 for text."""
    if len(data) < len(scores) + _SPOT:
        return 0
    spots = local(I64, _MAX_SPOTS)[:count]
    spots = spots[: _choose_spots(data, len(scores), spots)]
    if _is_text(data, spots):
        return 0
    total = 0
    for lag in range(1, len(scores)):
        scores[lag] = _score(data, spots, lag)
        total += scores[lag]
    return divide(total, len(scores) - 1)


@inline
def _search_buckets(data: U8, width: int, longest: int, count: int, lags: I64, scores: I64) -> int:
    spots = local(I64, _MAX_SPOTS)
    spots = spots[: min(max(divide(len(data), _BYTES_A_SPOT), _MAX_SPOTS // 2), _MAX_SPOTS)]
    spots = spots[: _choose_spots(data, (longest + _REFINEMENT) * width, spots)]
    buckets, start = 0, _SHORTEST_ROW // 2
    while start < longest:
        end = min(start + (start >> 3), longest)
        screen = spots[: min(max(count, divide(len(spots) * 8, end - start)), len(spots))]
        guess, least = start, 1 << 60
        for lag in range(start, end):
            score = _score(data, screen, lag * width)
            if score < least:
                guess, least = lag, score
        scores[buckets] = 1 << 60
        for lag in range(guess - _REFINEMENT, guess + _REFINEMENT + 1):
            score = _score(data, spots, lag * width)
            if score < scores[buckets]:
                lags[buckets], scores[buckets] = lag, score
        buckets, start = buckets + 1, end
    nearest = 1 << 60
    for lag in range(1, 9):
        nearest = min(nearest, _score(data, spots, lag * width))
    scores[buckets] = nearest
    return buckets


@entry
def find_row(data: U8, width: int, longest: int, count: int) -> int:
    """Return the elements in a row, or 0. `longest` is at most a third of them all, and 2**17.

    Rows show as a lag that scores far better than those between 0.5 and 0.8 times as long, and
    not much worse than next-door neighbours do. Multiples of it show too, so the first is taken.
    """
    lags, scores, dips = (
        local(I64, _MAX_BUCKETS),
        local(I64, _MAX_BUCKETS),
        local(I64, _MAX_BUCKETS),
    )
    buckets = _search_buckets(data, width, longest, count, lags, scores)
    deepest = 0
    for bucket in range(buckets):
        rim = 1 << 60
        for other in range(bucket):
            if 11 * lags[bucket] < 20 * lags[other] < 17 * lags[bucket]:
                rim = min(rim, scores[other])
        dip = rim - scores[bucket]
        rise = scores[bucket] - scores[buckets]
        if lags[bucket] >= _SHORTEST_ROW and rim < 1 << 60 and dip > max(rim >> 5, rise >> 1):
            dips[bucket] = dip
            deepest = max(deepest, dip)
    for bucket in range(buckets):
        if 2 * dips[bucket] > deepest:
            best = bucket
            for other in range(bucket + 1, min(bucket + 4, buckets)):
                best = other if scores[other] < scores[best] else best
            return lags[best]
    return 0


@entry
def score_shifts(data: U8, start: int, end: int, lag: int, scores: I32) -> int:
    """Score the bytes from `start` to `end` at `lag`, which may be negative, and those after it."""
    spots = local(I64, _MAX_SPOTS)[:_SHIFT_SPOTS]
    spots = spots[: _choose_spots(data[:end], start, spots)]
    for shift in range(len(scores)):
        scores[shift] = _score(data, spots, lag + shift)
    return len(spots)
