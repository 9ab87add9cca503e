"""The linear codec's model, written once for both directions.

A number is predicted from 32 earlier ones, in windows whose places suit the data: just before it
for a signal, around it in the rows and the plane above for a grid. The weights come with each
block. The error is divided by its expected size, taken from the errors nearby, and the quotient is
coded with two adaptive models; the remainder is as good as random.

One value may be a hole, such as the filler for land in a grid of the sea. Holes are coded as a
mask, and stand for a copy of their neighbour in predictions.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    U16,
    U32,
    bit_length,
    choose,
    copy,
    divide,
    entry,
    inline,
    local,
    rarely,
    shift_right,
    state,
)
from parcomp._kernel.vectors import Vector
from parcomp._methods.codecs.linear.fit import MAX_PRECISION, fit
from parcomp._methods.codecs.linear.numbers import number_at
from parcomp._methods.codecs.linear.shape import (
    BLOCK,
    CHANNELS,
    HAS_HOLE,
    HOLE,
    LAGS,
    LANES,
    MAX_CHANNELS,
    PARAMETERS,
    ROW,
    SECTION,
    SIDE,
    SIGNED,
    TAPS,
    WIDTH,
    WINDOWS,
)
from parcomp._methods.shared import entropy
from parcomp._methods.shared.elements import extend_sign, put, unzigzag, zigzag
from parcomp._methods.shared.entropy import (
    Coder,
    code_bits,
    code_long_bits,
    code_symbol,
    learn,
    weigh,
)

# A token stands for a range of quotients: where it starts, and how many bits it spans.
_STARTS = U8([*range(10), 10, 12, 16, 24, 40, 72])
_SPANS = U8([0] * 10 + [1, 2, 3, 4, 5, 0])
_ESCAPE = 15
_LAST_QUOTIENT = 72
_TOKENS = U8([*range(10), *[10] * 2, *[11] * 4, *[12] * 8, *[13] * 16, *[14] * 32, _ESCAPE])

# Sizes of errors have this many fraction bits, and are capped so that their sums fit.
_FRACTION = 4
_LARGEST_ERROR = 1 << 52
# Expected sizes are graded in quarter octaves; above this grade only the quarter counts.
_FINE_GRADES = 32
_GRADES = _FINE_GRADES + 4
_RATIOS = 6

# Where each family of models starts.
_BY_GRADE = 0
_BY_SURROUNDINGS = _BY_GRADE + _GRADES * MAX_CHANNELS
_BY_HOLES = _BY_SURROUNDINGS + _GRADES * _RATIOS * 4
_BY_TAP = _BY_HOLES + 256
_FIRST_RATE, _SLOWEST_RATE, _WEIGHT_RATE = 20000, 255, 2000
_HALF_WEIGHT = entropy.FULL_WEIGHT // 2
_ALL_WEIGHTS = MAX_CHANNELS * TAPS


@state
class Past:
    """What is known of the numbers within reach. Every span slides along the data."""

    values: I64
    errors: I64
    averages: I64  # Of the errors around each number.
    holes: U8
    at: int


@inline
def _make_room(past: Past, reach: int, length: int) -> None:
    if past.at + length > len(past.holes):
        copy(past.values, 0, past.values, past.at - reach, reach)
        copy(past.errors, 0, past.errors, past.at - reach, reach)
        copy(past.averages, 0, past.averages, past.at - reach, reach)
        copy(past.holes, 0, past.holes, past.at - reach, reach)
        past.at = reach


@inline
def _preview(past: Past, data: U8, shape: I64, start: int, length: int) -> None:
    """Enter a block's numbers ahead of coding them, for the fit."""
    for offset in range(length):
        at, value = past.at + offset, number_at(data, shape, start + offset)
        hole = shape[HAS_HOLE] & (value == shape[HOLE])
        past.holes[at] = hole
        past.values[at] = past.values[at - shape[CHANNELS]] if hole else value


@inline
def _code_weights(coder: Coder, models: U16, weights: I64, precision: int) -> int:
    precision = min(code_bits(coder, precision, 5), MAX_PRECISION)
    for tap in range(TAPS):
        folded = zigzag(weights[tap])
        model = _BY_TAP + tap // LANES
        pairs = (bit_length(folded) + 1) >> 1
        pairs = code_symbol(coder, weigh(models, model, entropy.FULL_WEIGHT), pairs)
        learn(models, model, pairs, _WEIGHT_RATE)
        weights[tap] = unzigzag(code_long_bits(coder, folded, 2 * pairs))
    return precision


@inline
def _products(taps: Vector, base: int, weights: I64, first: int) -> Vector:
    """Both factors are cut to 32 bits, which is what vector units multiply."""
    differences = vectors.convert(I64, vectors.convert(I32, taps - base))
    factors = vectors.convert(I32, vectors.load(weights, first, LANES))
    return differences * vectors.convert(I64, factors)


@inline
def _code_hole(coder: Coder, models: U16, past: Past, shape: I64, above: int, hole: int) -> int:
    holes, at, step, side = past.holes, past.at, shape[CHANNELS], shape[SIDE]
    pattern = holes[at - step] + 2 * holes[at - 2 * step] + 4 * holes[at - above]
    pattern += 8 * holes[at - above - step] + 16 * holes[at - above + step]
    pattern += 32 * holes[at - side] + 64 * holes[at - side - step] + 128 * holes[at - side - above]
    model = _BY_HOLES + pattern
    hole = code_symbol(coder, weigh(models, model, entropy.FULL_WEIGHT), hole)
    learn(models, model, hole, _SLOWEST_RATE)
    return min(hole, 1)


@inline
def _code_error(coder: Coder, models: U16, first: int, second: int, shift: int, error: int) -> int:
    quotient = shift_right(error, shift)
    token = _TOKENS[choose(quotient < 0, _LAST_QUOTIENT, min(quotient, _LAST_QUOTIENT))]
    mixed = weigh(models, first, _HALF_WEIGHT) + weigh(models, second, _HALF_WEIGHT)
    token = code_symbol(coder, mixed, token)
    learn(models, first, token, _SLOWEST_RATE)
    learn(models, second, token, _SLOWEST_RATE)
    lowest, count = _STARTS[token] << shift, shift + _SPANS[token]
    if rarely(token == _ESCAPE):
        lowest, count = 0, code_bits(coder, bit_length(error) - 1, 6) + 1
    rest = error - lowest
    low = code_bits(coder, rest, min(count, entropy.PRECISION))
    if count > entropy.PRECISION:
        high = code_long_bits(coder, rest >> entropy.PRECISION, count - entropy.PRECISION)
        low |= high << entropy.PRECISION
    return lowest + low


@inline
def _expected_error(past: Past, step: int, above: int, is_grid: bool) -> tuple[int, int]:
    """Return the size expected of the next error, and the average over a wider area."""
    errors, at = past.errors, past.at
    if is_grid:
        wide = (past.averages[at - step] + past.averages[at - above + step]) >> 1
        near = 3 * (errors[at - step] + errors[at - above])
        near += errors[at - above - step] + errors[at - above + step]
        return (near + 8 * wide) >> 4, wide
    wide = past.averages[at - step]
    return (errors[at - step] + errors[at - above] + 14 * wide) >> 4, wide


@inline
def _code_block(
    coder: Coder, models: U16, past: Past, shape: I64, weights: I64, precisions: I64, data: U8
) -> None:
    width, step, side = shape[WIDTH], shape[CHANNELS], shape[SIDE]
    is_grid = shape[ROW] != 0
    above, inertia = (shape[ROW], 2) if is_grid else (2 * step, 4)
    values = past.values
    # The nearest window stays in a register: loading it would wait for the last store.
    recent = vectors.load(values, 0, LANES)
    for lag in range(LANES, 0, -1):
        recent = vectors.shift_up(recent, values[past.at - lag])
    channel = 0
    for index in range(divide(len(data), width)):
        at = past.at
        value = 0 if coder.decoding else number_at(data, shape, index)
        base = values[at - step]
        expected, wide = _expected_error(past, step, above, is_grid)
        hole = 0
        if shape[HAS_HOLE]:
            hole = _code_hole(coder, models, past, shape, above, int(value == shape[HOLE]))
            past.holes[at] = hole
        if hole:
            value, kept, size = shape[HOLE], base, wide
        else:
            total = _products(recent, base, weights, channel * TAPS)
            for window in range(1, WINDOWS):
                taps = vectors.load(values, at - shape[LAGS + window - 1], LANES)
                total += _products(taps, base, weights, channel * TAPS + window * LANES)
            halves = vectors.total(total) >> precisions[channel] - 1
            # Errors are mirrored so that the likelier side of the prediction comes first.
            predicted, mirror = base + ((halves + 1) >> 1), (halves & 1) - 1
            error = extend_sign(((value - predicted) ^ mirror) - mirror, width)

            octave = bit_length(expected + 4)
            grade = 4 * (octave - 3) + ((expected + 4) >> (octave - 3) & 3)
            grade = min(grade, _FINE_GRADES + (grade & 3))
            ratio = min(max(bit_length(past.errors[at - side]) - octave + 3, 0), _RATIOS - 1)
            corner = values[at - above - step]
            flat = (corner == base) + 2 * (corner == values[at - above])
            first = _BY_GRADE + channel * _GRADES + grade
            second = _BY_SURROUNDINGS + (grade * _RATIOS + ratio) * 4 + flat
            shift = max(octave - _FRACTION - 2, 0)
            folded = _code_error(coder, models, first, second, shift, zigzag(error))

            if coder.decoding:
                value = predicted + ((unzigzag(folded) ^ mirror) - mirror)
                spare = 64 - 8 * width
                value <<= spare
                value = value >> spare if shape[SIGNED] else shift_right(value, spare)
            kept = value
            size = choose(shift_right(folded, 52), _LARGEST_ERROR, folded) << _FRACTION
        if coder.decoding:
            put(data, width, index, value)
        values[at] = kept
        recent = vectors.shift_up(recent, kept)
        past.errors[at] = size
        past.averages[at] = wide + ((min(size, 16 * wide + 256) - wide) >> inertia)
        past.at = at + 1
        channel = choose(channel + 1 == step, 0, channel + 1)


@inline
def _code(
    coder: Coder,
    data: U8,
    given: I64,
    models: U16,
    numbers: I64,
    holes: U8,
    reach: int,
    samples: int,
) -> int:
    # A copy on the stack is known not to change, so the loops keep it in registers.
    shape = local(I64, PARAMETERS)
    copy(shape, 0, given, 0, len(given))
    room, width, channels = len(holes), shape[WIDTH], shape[CHANNELS]
    past = Past(numbers[:room], numbers[room : 2 * room], numbers[2 * room :], holes, reach)
    weights, precisions = local(I64, _ALL_WEIGHTS), local(I64, MAX_CHANNELS)
    entropy.reset_models(models, _FIRST_RATE)
    count = divide(len(data), width)
    start = 0
    while start < count:
        length = min(shape[BLOCK], count - start, shape[SECTION] - start % shape[SECTION])
        _make_room(past, reach, length)
        if not coder.decoding:
            _preview(past, data, shape, start, length)
        for channel in range(channels):
            own, precision = weights[channel * TAPS : (channel + 1) * TAPS], 0
            if not coder.decoding:
                members = divide(length + channels - 1 - channel, channels)
                precision = fit(past.values, holes, past.at + channel, members, shape, samples, own)
            precisions[channel] = max(_code_weights(coder, models, own, precision), 1)
        block = data[start * width : (start + length) * width]
        _code_block(coder, models, past, shape, weights, precisions, block)
        start += length
        if coder.position > len(coder.data):
            return -1
    return entropy.finish(coder)


@entry
def encode(
    data: U8, coded: U8, shape: I64, models: U16, numbers: I64, holes: U8, reach: int,
    pending: U32, samples: int,
) -> int:  # fmt: skip
    coder = Coder(entropy.ENCODING, coded, pending)
    return _code(coder, data, shape, models, numbers, holes, reach, samples)


@entry
def decode(
    data: U8, coded: U8, shape: I64, models: U16, numbers: I64, holes: U8, reach: int
) -> int:
    coder = Coder(entropy.DECODING, coded, local(U32, 1))
    return _code(coder, data, shape, models, numbers, holes, reach, 0)
