"""The kernels that code a series.

A residual becomes a class (small values, or a sign and a count of nibbles) and then its nibbles,
highest first. Each such symbol is predicted by up to three 16-way models, found by hashing the
symbols before it with no context, the first and the second. They are averaged with the uniform
distribution, by weights that are learned for each combination of the models' experience. So a
context that has been seen once is trusted exactly as far as such contexts have deserved, and noise
costs little more than its length.

All the series of a block share one entropy coder, whose state rests in `saved` between calls.
"""

from parcomp._codecs.entropy import (
    DECODING,
    ENCODING,
    FULL_WEIGHT,
    SYMBOLS,
    Coder,
    code_long_bits,
    code_symbol,
    finish,
    weigh,
)
from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    U16,
    U32,
    bit_length,
    choose,
    divide,
    entry,
    fill,
    inline,
    shift_right,
    state,
    wrap_add,
)
from parcomp._models.tables.series.plan import (
    DEPTH,
    FIRST_CONTEXT,
    IS_LABELS,
    IS_MIXED,
    SECOND_CONTEXT,
    WEIGHTS,
)
from parcomp._models.tables.series.predicting import (
    SCATTER,
    Predictor,
    advance,
    context_of,
    predict,
    residual_of,
    value_of,
)

_LANES = U16(range(SYMBOLS))
_PATH_STEP = 0x1E3779B97F4A7C15
_SMALL_LABELS = 10  # Residuals of labels that are a class of their own.
_LONG = 6  # From this many nibbles, the count takes a second symbol.

# Lane 0 of a model holds 8 bits of its hash, then its history: a count, and a flag for a surprise.
_SURPRISED = 128
_RATES = U16(655360 // (10 * max(n, 3 * n - 128) + 11) for n in range(_SURPRISED + 1))
# The counts at which the three models stop slowing down. Differing, they suit more kinds of data.
_PLAIN_LIMIT, _FIRST_LIMIT, _SECOND_LIMIT = 127, 100, 40
_GRADES = 8
_GRADE = U8(
    [sum(n > bound for bound in (0, 1, 2, 6)) for n in range(_SURPRISED)]
    + [5 + (n > 4) + (n > 20) for n in range(_SURPRISED)]
)
_TRUST = U8([0, 3, 8, 16, 48, 2, 6, 16])  # Of each grade, before anything is learned.
_FINE = 8  # Extra bits of precision in a weight.
_WHOLE = FULL_WEIGHT << _FINE
_WEIGHT_RATE = 6
_LEAST_SHARE = 1 << 14  # Keeps a weight from dying.


@state
class Models:
    table: U16  # A power of two of models, then the uniform one and a spare.
    weights: I32
    mixed: int
    mask: int
    first: int = 0
    second: int = 0
    path: int = 0


@inline
def _find(models: Models, context: int) -> tuple[int, int, int]:
    """Return a model's place, the model to read, and its lane 0."""
    code = wrap_add(context, models.path) * SCATTER
    place, check = shift_right(code, 44) & models.mask, shift_right(code, 28) & 0xFF00
    head = models.table[place * SYMBOLS]
    found = (head ^ check) - 1 & 0xFFFFF < 0xFF
    return place, choose(found, place, models.mask + 1), choose(found, head, check)


@inline
def _chance(table: U16, model: int, symbol: int) -> int:
    at = model * SYMBOLS + symbol
    return choose(symbol == SYMBOLS - 1, 0xFFFF, table[at + 1]) - choose(symbol, table[at], 0)


@inline
def _teach(table: U16, place: int, model: int, symbol: int, rate: int, head: int) -> None:
    lanes = vectors.load(_LANES, 0, SYMBOLS)
    below = vectors.load(table, model * SYMBOLS, SYMBOLS)
    taught = below - vectors.multiply_high(below, rate) + ((lanes > symbol) & (rate - 1))
    vectors.store(table, place * SYMBOLS, vectors.blend(lanes == 0, head, taught))


@inline
def _learn(table: U16, found: tuple[int, int, int], symbol: int, chance: int, limit: int) -> None:
    place, model, head = found
    count = head & (_SURPRISED - 1)
    surprise = choose((chance < 0x8000) & (count > 0), _SURPRISED, 0)
    _teach(table, place, model, symbol, _RATES[count], head + (count < limit) | surprise)


@inline
def _reweigh(weights: I32, at: int, share: int, scale: int) -> None:
    weights[at] += (share * scale >> 24) - weights[at] >> _WEIGHT_RATE


@inline
def _code_mixed(coder: Coder, models: Models, level: int, symbol: int) -> int:
    table, weights = models.table, models.weights
    plain, first, second = (
        _find(models, 0),
        _find(models, models.first),
        _find(models, models.second),
    )
    at = (level * _GRADES + _GRADE[plain[2] & 0xFF]) * _GRADES + _GRADE[first[2] & 0xFF]
    at = (at * _GRADES + _GRADE[second[2] & 0xFF]) * 4
    weight0, weight1, weight2 = (
        weights[at] >> _FINE,
        weights[at + 1] >> _FINE,
        weights[at + 2] >> _FINE,
    )
    even = (FULL_WEIGHT - weight0 - weight1 - weight2) >> 4
    weighted = weigh(table, plain[1], weight0) + weigh(table, first[1], weight1)
    weighted += weigh(table, second[1], weight2) + vectors.load(_LANES, 0, SYMBOLS) * even
    symbol = code_symbol(coder, weighted, symbol)

    chance0 = _chance(table, plain[1], symbol)
    chance1 = _chance(table, first[1], symbol)
    chance2 = _chance(table, second[1], symbol)
    share0 = weight0 * chance0 + _LEAST_SHARE
    share1 = weight1 * chance1 + _LEAST_SHARE
    share2 = weight2 * chance2 + _LEAST_SHARE
    scale = divide(_WHOLE << 24, share0 + share1 + share2 + (even << 16) + _LEAST_SHARE)
    _reweigh(weights, at, share0, scale)
    _reweigh(weights, at + 1, share1, scale)
    _reweigh(weights, at + 2, share2, scale)
    _learn(table, plain, symbol, chance0, _PLAIN_LIMIT)
    _learn(table, first, symbol, chance1, _FIRST_LIMIT)
    _learn(table, second, symbol, chance2, _SECOND_LIMIT)
    return symbol


@inline
def _code(coder: Coder, models: Models, level: int, symbol: int) -> int:
    if models.mixed:
        symbol = _code_mixed(coder, models, level, symbol)
    else:
        place, model, head = _find(models, models.first)
        symbol = code_symbol(coder, weigh(models.table, model, FULL_WEIGHT), symbol)
        count = head & (_SURPRISED - 1)
        _teach(models.table, place, model, symbol, _RATES[count + 1], head + (count < _FIRST_LIMIT))
    models.path = wrap_add(models.path, symbol + 1) * _PATH_STEP
    return symbol


@inline
def _code_nibbles(coder: Coder, models: Models, depth: int, size: int, value: int) -> int:
    """Code a value whose class has told `size`: its count of nibbles, up to _LONG."""
    if size == _LONG:
        size = _code(coder, models, 1, (bit_length(value) - 1) >> 2 & 15) + 1
    result = 0
    noise = max(size - depth, 0)
    for place in range(size - 1, noise - 1, -1):
        level = 1 + (place < size - 1)
        result = result << 4 | _code(coder, models, level, value >> 4 * place & 15)
    if noise:
        result = result << 4 * noise - 1 << 1 | code_long_bits(coder, value, 4 * noise)
    return result


@inline
def _beyond_one(residual: int) -> int:
    return choose(residual > 0, wrap_add(residual, -1), choose(residual, ~residual, 0))


@inline
def _code_residual(coder: Coder, models: Models, plan: I64, residual: int) -> int:
    labels = plan[IS_LABELS]
    rest = max(residual - _SMALL_LABELS, 0) if labels else _beyond_one(residual)
    size = min(bit_length(rest) + 3 >> 2, _LONG)
    if labels:
        kind = choose(residual < _SMALL_LABELS, residual, _SMALL_LABELS - 1 + max(size, 1))
    else:
        kind = choose(residual, 1 + 2 * size + (residual < 0), 0)
    models.path = 0
    kind = _code(coder, models, 0, kind)
    size = kind - (_SMALL_LABELS - 1) if labels else (kind - 1) >> 1
    rest = _code_nibbles(coder, models, plan[DEPTH], size, rest) if size > 0 else 0
    if labels:
        return wrap_add(min(kind, _SMALL_LABELS), rest)
    return choose(kind & 1, wrap_add(rest, 1), choose(kind, ~rest, 0))


@inline
def _reset(table: U16, weights: I32) -> None:
    fill(table, 0)
    vectors.store(table, len(table) - 2 * SYMBOLS, vectors.load(_LANES, 0, SYMBOLS) << 12)
    if weights[len(weights) - 1]:
        return
    weights[len(weights) - 1] = 1
    for at in range(WEIGHTS // 4):
        plain, first, second = _TRUST[at >> 6 & 7], 2 * _TRUST[at >> 3 & 7], 2 * _TRUST[at & 7]
        unit = divide(_WHOLE, plain + first + second + 2)
        weights[4 * at] = plain * unit
        weights[4 * at + 1] = first * unit
        weights[4 * at + 2] = second * unit


@inline
def _code_series(
    coder: Coder, saved: I64, predictor: Predictor, models: Models, present: U8,
    sums: I64, keys: I64, firsts: I64, seconds: I64,
) -> int:  # fmt: skip
    if saved[0] or saved[1]:
        coder.position, coder.count = saved[0], saved[1]
        coder.state, coder.other_state = saved[2], saved[3]
    fill(predictor.memory, 0)
    _reset(models.table, models.weights)
    values = predictor.values
    for index in range(len(values)):
        if len(present) and not present[index]:
            values[index] = predictor.previous
            continue
        prediction = predict(predictor, sums, keys, index)
        models.first = wrap_add(context_of(predictor, FIRST_CONTEXT, firsts, index), 1)
        models.second = wrap_add(context_of(predictor, SECOND_CONTEXT, seconds, index), 2)
        if coder.decoding:
            residual = _code_residual(coder, models, predictor.plan, 0)
            values[index] = value_of(predictor, residual, prediction)
        else:
            residual = residual_of(predictor, values[index], prediction)
            _code_residual(coder, models, predictor.plan, residual)
        advance(predictor, values[index], residual)
    saved[0], saved[1] = coder.position, coder.count
    saved[2], saved[3] = coder.state, coder.other_state
    return 0


@entry
def encode(
    data: U8, pending: U32, saved: I64, table: U16, weights: I32, memory: I64,
    plan: I64, values: I64, present: U8, sums: I64, keys: I64, firsts: I64, seconds: I64,
) -> int:  # fmt: skip
    """Code a series. An empty one ends the data, and returns its length."""
    coder = Coder(ENCODING, data, pending)
    predictor = Predictor(plan, values, memory)
    models = Models(table, weights, plan[IS_MIXED], len(table) // SYMBOLS - 3)
    _code_series(coder, saved, predictor, models, present, sums, keys, firsts, seconds)
    return 0 if len(values) else finish(coder)


@entry
def decode(
    data: U8, pending: U32, saved: I64, table: U16, weights: I32, memory: I64,
    plan: I64, values: I64, present: U8, sums: I64, keys: I64, firsts: I64, seconds: I64,
) -> int:  # fmt: skip
    """Decode a series. An empty one checks the end of the data."""
    coder = Coder(DECODING, data, pending)
    predictor = Predictor(plan, values, memory)
    models = Models(table, weights, plan[IS_MIXED], len(table) // SYMBOLS - 3)
    _code_series(coder, saved, predictor, models, present, sums, keys, firsts, seconds)
    return 0 if len(values) else finish(coder)
