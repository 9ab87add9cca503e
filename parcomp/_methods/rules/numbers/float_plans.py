"""Chooses the form in which a column of floats is written; floats.py describes the forms."""

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    bit_length,
    divide,
    entry,
    inline,
    local,
    routine,
    trailing_zeros,
)
from parcomp._methods.rules.numbers.floats import (
    CODE_BITS,
    Format,
    exponent_bias,
    exponent_of,
    mantissa_bits,
    numerator,
    quotient,
)
from parcomp._methods.rules.numbers.kinds import (
    CODE_WIDTH,
    DROPPED,
    FILLER,
    FIXED_POINT,
    FORM,
    HAS_FILLER,
    LEADING_BITS,
    MAX_DIVISOR,
    QUOTIENT,
    SCALE,
)
from parcomp._methods.shared.elements import get, scatter, zigzag

# Each costs about 10 ns for every divisor that is tried.
_SAMPLES = 256
# A filler rarer than one value in this many is patched instead.
_FILLER_RARITY = 64
# The largest ordinary exponent is the last before this many that hardly occur.
_GAP = 5
_RARE_BITS = 14  # At most 2**this values are counted; one alone among them does not count.
# What a patch costs besides its difference.
_PATCH_BITS = 10
# Neighbours whose exponents differ by more than this on average have no common scale. Those of
# Gaussian noise differ by 1.8.
_SCATTERED = 3
_WIDENED = 29  # The bits that a double has more than a single.


@inline
def _find_filler(column: U8, form: Format, count: int, plan: I64) -> None:
    """The filler is the commonest value that is huge or no number, by majority vote."""
    lead = votes = 0
    voters = min(count, 4 * _SAMPLES)
    for number in range(voters):
        value = get(column, form.width, scatter(number, count))
        if exponent_of(form, value) > form.bias + 60 or _is_nines(form, value):
            plan[FILLER] = plan[FILLER] if lead else value
            lead += 1 if value == plan[FILLER] else -1
    for number in range(voters):
        votes += get(column, form.width, scatter(number, count)) == plan[FILLER]
    plan[HAS_FILLER] = plan[FILLER] != 0 and votes * _FILLER_RARITY > voters
    plan[FILLER] *= plan[HAS_FILLER]


@inline
def _is_nines(form: Format, value: int) -> bool:
    """Whether it is a whole number from -99 down, as conventional fillers like -9999 are."""
    whole = numerator(form, value, 1)
    return whole <= -99 and quotient(form, whole, 1) == value


@inline
def _top_exponent(column: U8, form: Format, count: int, plan: I64) -> int:
    counts = local(I32, 2048)
    for number in range(min(count, 1 << _RARE_BITS)):
        index = scatter(number, count) if count >> _RARE_BITS else number
        value = get(column, form.width, index)
        counts[exponent_of(form, value)] += value != plan[FILLER]
    ordinary = below = top = 0
    for exponent in range(1, 2 * form.bias + 1):
        ordinary += counts[exponent]
    for exponent in range(1, 2 * form.bias + 1):
        if 2 * below > ordinary and exponent > top + _GAP:
            break
        below += counts[exponent]
        top = exponent if counts[exponent] > ordinary >> _RARE_BITS - 1 else top
    # A sample misses the very largest values.
    return top + (count >> _RARE_BITS > 0)


@routine
def _quotient_bits(form: Format, sample: I64, divisor: int, limit: int) -> int:
    bits = 0
    for index in range(len(sample)):
        code = numerator(form, sample[index], divisor)
        error = (sample[index] - quotient(form, code, divisor)) >> form.dropped
        bits += bit_length(abs(code)) + (_PATCH_BITS + bit_length(zigzag(error))) * (error != 0)
        if bits > limit or (index == 15 and bits * len(sample) > 20 * limit):
            return limit + 1
    return bits


@inline
def _try_divisors(form: Format, sample: I64, dropped: int, top: int, plan: I64) -> int:
    fractions = local(I32, 64)
    for index in range(len(sample)):
        lowest = min(trailing_zeros(sample[index]), form.mantissa) - form.mantissa
        fractions[min(max(form.bias - exponent_of(form, sample[index]) - lowest, 0), 63)] += 1
    fraction, fitting = 0, fractions[0]
    while fitting < len(sample) - (len(sample) >> 6) and 1 << fraction < MAX_DIVISOR:
        fraction += 1
        fitting += fractions[fraction]
    least = (form.mantissa - dropped + 1) * len(sample) + (len(sample) >> 1)
    for widened in range(1 + (dropped >= _WIDENED)):
        form.dropped, divisor = widened * _WIDENED, 1
        # The powers of ten, and then the one power of two that fits.
        for attempt in range(11):
            divisor = 1 << fraction if attempt == 10 else divisor
            bits = _quotient_bits(form, sample, divisor, least)
            if bits < least:
                least, plan[FORM], plan[SCALE], plan[DROPPED] = (
                    bits,
                    QUOTIENT,
                    divisor,
                    form.dropped,
                )
                length = top + 1 - form.bias + bit_length(divisor - 1)
                plan[CODE_WIDTH] = 2 if length < 16 else 4 if length < 32 else 8
            divisor *= 10
    return divide(least, max(len(sample), 1))


@entry
def plan_floats(column: U8, width: int, plan: I64) -> int:
    """Fill a zeroed plan for a column of at least one float. Return the bits in a typical code."""
    form = Format(width, mantissa_bits(width), exponent_bias(width), 0)
    count = divide(len(column), width)
    _find_filler(column, form, count, plan)
    top = _top_exponent(column, form, count, plan)
    sample, zeros = local(I64, _SAMPLES), local(I32, 65)
    found = negative = jumps = tiny = 0
    for number in range(min(count, 8 * _SAMPLES)):
        index = scatter(number, count)
        value = get(column, width, index)
        exponent = exponent_of(form, value)
        if value != plan[FILLER] and 0 < exponent <= top:
            before = exponent_of(form, get(column, width, max(index - 1, 0)))
            jumps += min(abs(exponent - before), 4 * _SCATTERED) * (0 < before <= top)
            tiny += exponent < top - 20
            negative += value >> 8 * width - 1 & 1
            zeros[trailing_zeros(value)] += 1
            sample[found] = value
            found += 1
            if found == _SAMPLES:
                break
    dropped, exceptions = 0, zeros[0]
    while dropped < form.mantissa and exceptions <= found >> 7:
        dropped += 1
        exceptions += zeros[dropped]
    plan[DROPPED], plan[CODE_WIDTH] = dropped, 4
    if jumps > _SCATTERED * found or 16 * tiny > found:
        plan[FORM], plan[SCALE] = LEADING_BITS, negative > 0
    else:
        length = min(form.mantissa - dropped + 1, CODE_BITS)
        plan[FORM], plan[SCALE] = FIXED_POINT, top + 1 - form.bias - length
    return _try_divisors(form, sample[:found], dropped, top, plan)
