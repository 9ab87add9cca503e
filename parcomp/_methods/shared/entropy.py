"""Adaptive arithmetic coding of 16-way symbols, for kernels: rANS driven by vector models.

A model is 16 unsigned 16-bit lanes. Lane i holds the probability that a symbol is below i, so a
symbol is found, and a model taught, with a few vector instructions and no branch. Lane 0 would
always be zero; it holds the learning rate instead, which the same update makes fall as 1/n.

One `Coder` type serves both directions, and every `code_` function returns the value coded, so a
model is written once: the encoder passes the value, the decoder passes 0. Keep all functions that
take the coder `@inline`, and the direction is decided at compile time.

rANS codes backwards. The encoder therefore collects the intervals of a chunk of symbols, and each
chunk starts with the two coder states, which take turns so that their work overlaps.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I16,
    U8,
    U16,
    U32,
    choose,
    copy,
    divide,
    inline,
    load32,
    load64,
    local,
    rarely,
    routine,
    shift_right,
    state,
    store64,
    view,
)
from parcomp._kernel.vectors import Vector
from parcomp._methods.shared.chunks import CHUNK

ENCODING, DECODING = False, True
SYMBOLS = 16
PRECISION = 15
ONE = 1 << PRECISION
# The weights of the models that predict one symbol add up to this, or less. The rest gives every
# symbol an interval.
FULL_WEIGHT = ONE - SYMBOLS

_LOWEST_STATE = 1 << 31
_STATES_SIZE = 16
_FAILED = 1 << 60
_BOUNDS = SYMBOLS + 1
_LANE_NUMBERS = U16(range(SYMBOLS))
_FIRST_LANE = U16([0xFFFF] + [0] * (SYMBOLS - 1))
_OTHER_LANES = U16([0] + [0xFFFF] * (SYMBOLS - 1))
_LANES_ABOVE = U16(0xFFFF * (lane > s) for s in range(SYMBOLS) for lane in range(SYMBOLS))


@state
class Coder:
    """`Coder(ENCODING, target, pending)` or `Coder(DECODING, source, local(U32, 1))`."""

    decoding: bool
    data: U8
    pending: U32  # The encoder's, from `chunks.pending`.
    position: int = 0
    count: int = 0  # Symbols collected, or left to decode, in this chunk.
    state: int = _LOWEST_STATE
    other_state: int = _LOWEST_STATE


@routine
def _write_chunk(pending: U32, target: U8, position: int) -> int:
    """Code the collected intervals, last first, reusing their room for the output."""
    current = other = _LOWEST_STATE
    first = len(pending)
    for index in range(len(pending) - 1, -1, -1):
        start, width = pending[index] & 0xFFFF, pending[index] >> 16
        full = other >> (63 - PRECISION) >= width
        pending[first - 1] = other
        first -= full
        shrunk = choose(full, other >> 32, other)
        quotient = divide(shrunk, width)
        current, other = shrunk + start + quotient * (ONE - width), current
    words = view(U8, pending[first:])
    if position + _STATES_SIZE + len(words) > len(target):
        return _FAILED
    store64(target, position, current)
    store64(target, position + 8, other)
    copy(target, position + _STATES_SIZE, words, 0, len(words))
    return position + _STATES_SIZE + len(words)


@inline
def _put(coder: Coder, start: int, width: int) -> None:
    coder.pending[coder.count] = start | width << 16
    coder.count += 1
    if rarely(coder.count == CHUNK):
        coder.position = _write_chunk(coder.pending[:CHUNK], coder.data, coder.position)
        coder.count = 0


@inline
def _peek(coder: Coder) -> int:
    """The point in 0..ONE-1 that the next symbol's interval holds."""
    if rarely(coder.count == 0):
        coder.count = CHUNK
        if coder.position + _STATES_SIZE <= len(coder.data):
            coder.state = load64(coder.data, coder.position)
            coder.other_state = load64(coder.data, coder.position + 8)
        coder.position += _STATES_SIZE
    return coder.state & (ONE - 1)


@inline
def _take(coder: Coder, start: int, width: int) -> None:
    grown = width * shift_right(coder.state, PRECISION) + ((coder.state & (ONE - 1)) - start)
    low = grown < _LOWEST_STATE
    word = 0 if rarely(coder.position + 4 > len(coder.data)) else load32(coder.data, coder.position)
    coder.state = coder.other_state
    coder.other_state = choose(low, grown << 32 | word, grown)
    coder.position += 4 * low
    coder.count -= 1


@inline
def finish(coder: Coder) -> int:
    """Return the length of the coded data: -1 if it did not fit, or did not end as it should."""
    if coder.decoding:
        sound = coder.state == _LOWEST_STATE and coder.other_state == _LOWEST_STATE
        return coder.position if sound and coder.position == len(coder.data) else -1
    if coder.count:
        coder.position = _write_chunk(coder.pending[: coder.count], coder.data, coder.position)
    return -1 if coder.position == _FAILED else coder.position


@inline
def code_bits(coder: Coder, value: int, count: int) -> int:
    """Code `count` (0..15) equally likely bits."""
    spare = PRECISION - count
    if coder.decoding:
        value = _peek(coder) >> spare
        _take(coder, value << spare, 1 << spare)
    else:
        value &= (1 << count) - 1
        _put(coder, value << spare, 1 << spare)
    return value


@inline
def code_long_bits(coder: Coder, value: int, count: int) -> int:
    """Code any number of equally likely bits up to 64, the low ones first."""
    result = 0
    for done in range(0, count, PRECISION):
        result |= code_bits(coder, value >> done, min(count - done, PRECISION)) << done
    return result


@inline
def code_symbol(coder: Coder, weighted: Vector, symbol: int) -> int:
    """Code a symbol 0..15, given the sum of its models' `weigh`."""
    starts = weighted + vectors.load(_LANE_NUMBERS, 0, SYMBOLS)
    bounds = local(U16, _BOUNDS)
    vectors.store(bounds, 0, starts)
    bounds[SYMBOLS] = ONE
    if coder.decoding:
        symbol = SYMBOLS - 1 - vectors.count(vectors.convert(I16, starts) > _peek(coder))
        _take(coder, bounds[symbol], bounds[symbol + 1] - bounds[symbol])
    else:
        _put(coder, bounds[symbol], bounds[symbol + 1] - bounds[symbol])
    return symbol


@inline
def reset_models(models: U16, first_rate: int) -> None:
    """Make all symbols equally likely. Rates are fractions of 65536."""
    even = vectors.load(_LANE_NUMBERS, 0, SYMBOLS) << 12
    even |= vectors.load(_FIRST_LANE, 0, SYMBOLS) & first_rate
    for model in range(len(models) // SYMBOLS):
        vectors.store(models, model * SYMBOLS, even)


@inline
def weigh(models: U16, model: int, weight: int) -> Vector:
    """One model's part of a prediction."""
    below = vectors.load(models, model * SYMBOLS, SYMBOLS) & vectors.load(_OTHER_LANES, 0, SYMBOLS)
    return vectors.multiply_high(below, weight)


@inline
def learn(models: U16, model: int, symbol: int, slowest_rate: int) -> None:
    """Move a model towards `symbol`. Its rate never falls below `slowest_rate`, nor below 255."""
    below = vectors.load(models, model * SYMBOLS, SYMBOLS)
    rate = vectors.splat(below, models[model * SYMBOLS])
    gain = vectors.load(_LANES_ABOVE, symbol * SYMBOLS, SYMBOLS) & rate
    taught = vectors.add_saturating(below - vectors.multiply_high(below, rate), gain)
    floor = vectors.load(_FIRST_LANE, 0, SYMBOLS) & slowest_rate
    vectors.store(models, model * SYMBOLS, vectors.maximum(taught, floor))
