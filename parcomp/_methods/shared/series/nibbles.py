"""Codes a 16-way symbol by mixing three hashed models, for kernels.

The models are found by hashing `path`, the symbols so far of the current value, with no context,
the first and the second. They are averaged with the uniform distribution, by weights that are
learned for each combination of the models' experience. So a context that has been seen once is
trusted exactly as far as such contexts have deserved, and noise costs little more than its length.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    U8,
    U16,
    choose,
    divide,
    fill,
    inline,
    shift_right,
    state,
)
from parcomp._methods.shared.entropy import (
    FULL_WEIGHT,
    SYMBOLS,
    Coder,
    code_symbol,
    weigh,
)
from parcomp._methods.shared.series.plan import WEIGHTS
from parcomp._methods.shared.series.prediction_kernels import SCATTER

_LANES = U16(range(SYMBOLS))
_PATH_STEP = 0x1E3779B97F4A7C15

# Lane 0 of a model holds 8 bits of its hash, then its history: a count, and a flag for a surprise.
_SURPRISED = 128
_RATES = U16(655360 // (10 * max(n, 3 * n - 128) + 11) for n in range(_SURPRISED + 1))
# The counts at which the three models stop slowing down. Differing, they suit more kinds of data.
_PLAIN_LIMIT, _FIRST_LIMIT, _SECOND_LIMIT = 127, 100, 40
# For each way of mixing, the count from which the first model is used alone, if it has not been
# surprised and if it has. Lowering these saves time, and makes surprises dearer.
_MATURITY = U8([0, 0, 8, 24, 16, _SURPRISED])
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
    mixing: int
    mask: int
    first: int = 0
    second: int = 0
    path: int = 0


@inline
def _find(models: Models, context: int) -> tuple[int, int, int]:
    """Return a model's place, the model to read, and its lane 0."""
    code = (context + models.path) * SCATTER
    place, check = shift_right(code, 44) & models.mask, shift_right(code, 28) & 0xFF00
    head = models.table[place * SYMBOLS]
    found = (head & 0xFF00 == check) & (head & 0xFF != 0)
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
def _code_mixed(
    coder: Coder, models: Models, level: int, first: tuple[int, int, int], symbol: int
) -> int:
    table, weights = models.table, models.weights
    plain, second = _find(models, 0), _find(models, models.second)
    at = (level * _GRADES + _GRADE[plain[2] & 0xFF]) * _GRADES + _GRADE[first[2] & 0xFF]
    at = (at * _GRADES + _GRADE[second[2] & 0xFF]) * 4
    weight0 = weights[at] >> _FINE
    weight1 = weights[at + 1] >> _FINE
    weight2 = weights[at + 2] >> _FINE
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
def code_nibble(coder: Coder, models: Models, level: int, symbol: int) -> int:
    """`level` (0..2) picks the weights: symbols of one level should be alike."""
    first = place, model, head = _find(models, models.first)
    count = head & (_SURPRISED - 1)
    if count < _MATURITY[2 * models.mixing + (head >> 7 & 1)]:
        symbol = _code_mixed(coder, models, level, first, symbol)
    else:
        symbol = code_symbol(coder, weigh(models.table, model, FULL_WEIGHT), symbol)
        head += count < _FIRST_LIMIT
        head |= choose(_chance(models.table, model, symbol) < 0x8000, _SURPRISED, 0)
        _teach(models.table, place, model, symbol, _RATES[count + 1], head)
    models.path = (models.path + symbol + 1) * _PATH_STEP
    return symbol


@inline
def reset(table: U16, weights: I32) -> None:
    """Forget the models. Weights are kept, unless they are still zeroed."""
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
