"""Finds a block's weights, by weighted least squares on a sample of its numbers.

Each sampled number counts in inverse proportion to the local variance, as it does in the coded
size. Weights are rounded during back substitution, so that later ones make up for the rounding of
earlier ones, and are given only the precision that pays for its bits.
"""

import math

from parcomp._kernel.language import (
    F64,
    I64,
    U8,
    bit_length,
    divide,
    inline,
    local,
    routine,
)
from parcomp._methods.codecs.linear.shape import CHANNELS, LAGS, LANES, ROW, TAPS, WINDOWS
from parcomp._methods.shared.elements import extend_sign, scatter

MAX_PRECISION = 24
WEIGHT_BITS = 30
# The taps and the number to predict, padded to whole vectors.
_SIDE = TAPS + 4
_CELLS = _SIDE * _SIDE
# Samples added to the covariance at once; it is loaded and stored once for them all.
_BATCH = 4
_BATCH_CELLS = _BATCH * _SIDE
# A weight is dropped unless it removes this many times the error of one sample.
_SIGNIFICANT = 2.0


@inline
def _step(history: I64, at: int, lag: int) -> float:
    return abs(float(extend_sign(history[at] - history[at - lag], 4)))


@inline
def _observe(history: I64, at: int, shape: I64, sample: F64) -> None:
    channels, row = shape[CHANNELS], shape[ROW]
    activity = 2.0
    for back in range(4):
        activity += _step(history, at - back * channels, channels)
    if row:
        for place in (at, at - channels):
            activity += _step(history, place, row) + _step(
                history, place - row + channels, channels
            )
    # A signal's last few steps say less about its variance than a grid's neighbours do.
    scale, base = 1.0 / (activity if row else math.sqrt(activity)), history[at - channels]
    for lane in range(LANES):
        sample[lane] = scale * extend_sign(history[at - 1 - lane] - base, 4)
    for window in range(1, WINDOWS):
        first = at - shape[LAGS + window - 1]
        for lane in range(LANES):
            tap = extend_sign(history[first + lane] - base, 4)
            sample[window * LANES + lane] = scale * tap
    sample[TAPS] = scale * extend_sign(history[at] - base, 4)


@inline
def _accumulate(covariance: F64, batch: F64) -> None:
    for i in range(TAPS + 1):
        a, b, c, d = batch[i], batch[_SIDE + i], batch[2 * _SIDE + i], batch[3 * _SIDE + i]
        for j in range(_SIDE):
            near = a * batch[j] + b * batch[_SIDE + j]
            covariance[i * _SIDE + j] += near + (
                c * batch[2 * _SIDE + j] + d * batch[3 * _SIDE + j]
            )


@inline
def _eliminate(covariance: F64) -> None:
    """Gaussian elimination. Pivot i becomes the variance that tap i adds to those before it."""
    for i in range(TAPS):
        covariance[i * _SIDE + i] = covariance[i * _SIDE + i] * (1.0 + 1e-13) + 1e-9
    for i in range(TAPS):
        pivot = max(covariance[i * _SIDE + i], 1e-9)
        covariance[i * _SIDE + i] = pivot
        for below in range(i + 1, TAPS + 1):
            factor = covariance[i * _SIDE + below] / pivot
            for j in range(_SIDE):
                covariance[below * _SIDE + j] -= factor * covariance[i * _SIDE + j]


@inline
def _substitute(covariance: F64, sampled: int, count: int, weights: I64) -> int:
    error = max(covariance[TAPS * _SIDE + TAPS], 1e-9)
    spread = 0.0
    for i in range(TAPS):
        spread += covariance[i * _SIDE + i]
    # One more bit for every weight quarters the rounding noise, whose variance is spread / 12.
    ratio = spread * count / (12.0 * TAPS * error)
    precision = min(max(bit_length(int(ratio) if ratio < 1e18 else -1) >> 1, 2), MAX_PRECISION)
    unit = float(1 << precision)
    limit = float((1 << WEIGHT_BITS - 1) - 1)
    for i in range(TAPS - 1, -1, -1):
        rest = covariance[i * _SIDE + TAPS] * unit
        for j in range(i + 1, TAPS):
            rest -= covariance[i * _SIDE + j] * weights[j]
        exact = rest / covariance[i * _SIDE + i]
        significant = exact * rest * sampled > _SIGNIFICANT * error * unit * unit
        bounded = min(max(exact, -limit), limit) if significant else 0.0
        weights[i] = int(bounded + (0.5 if bounded > 0 else -0.5))
    return precision


@routine
def fit(
    history: I64, holes: U8, first: int, count: int, shape: I64, samples: int, weights: I64
) -> int:
    """Fit `count` numbers of one channel, from `first` on. Return the weights' fraction bits."""
    covariance, batch = local(F64, _CELLS), local(F64, _BATCH_CELLS)
    sampled = tries = 0
    # Holes say nothing, so more numbers may be looked at than are used.
    for number in range(min(count, 4 * samples)):
        tries += 1
        place = number if count <= samples else scatter(number, count)
        at = first + place * shape[CHANNELS]
        if not holes[at]:
            _observe(history, at, shape, batch[sampled % _BATCH * _SIDE :])
            sampled += 1
            if sampled % _BATCH == 0:
                _accumulate(covariance, batch)
                if sampled >= samples:
                    break
    _eliminate(covariance)
    return _substitute(covariance, sampled, divide(count * sampled, max(tries, 1)), weights)
