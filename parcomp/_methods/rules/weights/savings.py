"""Estimates what other methods could save on some floats, for kernels.

Each test looks for one thing that coding the planes by their frequencies would miss. Savings are
in quarters of a bit for each float.
"""

import math

from parcomp._kernel.language import (
    I64,
    U8,
    U16,
    bit_length,
    choose,
    count_ones,
    divide,
    inline,
    load16,
    load32,
    load64,
    local,
    routine,
    trailing_zeros,
)

_PROBE = 2048  # Floats that are looked at. Rows of up to three quarters as many are seen.
_FEWEST = 1024  # Fewer say too little, and pass.
_SIGN = 1 << 15
_WORD, _WORDS = 56, 8  # The bits that one load gives at any offset, and the loads for one lag.
_SIDES_SIZE = _PROBE // 8 + 8
_MANTISSAS, _HEADS = 128, 4096  # Values of the first 7 bits of a mantissa; with 5 bits before them.
_SINGLES = 256  # Of the probe, for the tests of their last bits.
_TENS = I64(10**power for power in range(19))
_SAVED_BY_ROUNDING = 4 * 6
# Normal values that change sides a share s as often as by chance have a correlation of
# cos(s * pi / 2). From a half up, chance and the choice among many lags explain too much of that.
_SHARES = 64
_SAVED_BY_SHARE = U8(
    round(-4 * math.log2(math.sin((share + 0.5) / _SHARES * math.pi / 2))) * (2 * share < _SHARES)
    for share in range(_SHARES + 1)
)


@inline
def _by_recurrence(heads: U16) -> int:
    """Values may recur more than their exponents explain, as in pruned or quantised weights."""
    exponents, values = local(U16, 32), local(U16, _HEADS)
    like_exponents = like_values = 0
    for index in range(len(heads)):
        value = heads[index] & _HEADS - 1
        like_exponents += exponents[value >> 7]
        like_values += values[value]
        exponents[value >> 7] += 1
        values[value] += 1
    excess = divide(_MANTISSAS * like_values + (like_exponents >> 1), like_exponents)
    return 4 * (bit_length(excess | 1) - 1)


@inline
def _rank(head: int, is_signed: bool) -> int:
    return choose(is_signed and head >= _SIGN, _SIGN - head, head & _SIGN - 1)


@routine
def _by_prediction(heads: U16, is_signed: bool) -> int:
    """Values, or their sizes, may keep to one side of their mean at some lag, or alternate."""
    count, total, above = len(heads), 0, 0
    for index in range(count):
        total += _rank(heads[index], is_signed)
    sides = local(U8, _SIDES_SIZE)
    for index in range(count):
        side = _rank(heads[index], is_signed) * count > total
        sides[index >> 3] |= side << (index & 7)
        above += side
    by_chance = divide(2 * above * (count - above) * _WORD * _WORDS, count * count)
    furthest = 0
    for lag in range(1, count - _WORD * _WORDS):
        changes = 0
        for at in range(0, _WORD * _WORDS // 8, _WORD // 8):
            later = load64(sides, at + (lag >> 3)) >> (lag & 7)
            changes += count_ones((load64(sides, at) ^ later) & (1 << _WORD) - 1)
        furthest = max(furthest, abs(changes - by_chance))
    return _SAVED_BY_SHARE[divide(_SHARES * max(by_chance - furthest, 0), by_chance + 1)]


@inline
def _is_decimal(digits: int, places: int) -> bool:
    """Whether `digits / 2**places` is the single nearest to a decimal two bits shorter."""
    if not 2 <= places <= 62:
        return False
    ten = _TENS[(places - 2) * 77 >> 8]
    return digits * ten + (ten >> 1) & (1 << places) - 1 <= ten


@inline
def _are_rounded(singles: U8) -> bool:
    """Whether most are decimals, or multiples of one power of two.

    Half of such multiples have their last set bit in the same place.
    """
    last_bits = local(U16, 512)
    decimals = commonest = 0
    for index in range(_SINGLES):
        single = load32(singles, 4 * index)
        exponent, digits = single >> 23 & 255, single & (1 << 23) - 1 | 1 << 23
        decimals += _is_decimal(digits, 150 - exponent)
        place = exponent + trailing_zeros(digits)
        last_bits[place] += 1
        commonest = max(commonest, last_bits[place])
    return 2 * decimals > _SINGLES or 5 * commonest > 2 * _SINGLES


@routine
def savings(floats: U8, width: int) -> int:
    """In bytes, judged by the middle of the floats. A *head* is the top 16 bits of one."""
    count = min(divide(len(floats), width), _PROBE)
    if count < _FEWEST:
        return 0
    probe = floats[(len(floats) - count * width) >> 1 & -width :]
    heads = local(U16, _PROBE)[:count]
    for index in range(count):
        heads[index] = load16(probe, (index + 1) * width - 2)
    saved = max(_by_recurrence(heads), _by_prediction(heads, True), _by_prediction(heads, False))
    if width == 4 and _are_rounded(probe):
        saved += _SAVED_BY_ROUNDING
    return saved * divide(len(floats), width) >> 5
