"""Decimals as text and as the nearest double, in integer arithmetic, for kernels.

A decimal is `digits / 10**scale`.
"""

from parcomp._kernel.language import I64, U8, bit_length, divide, inline, routine

MAX_SCALE = 22
MANTISSA_BITS = 53
FIVES = I64(5**n for n in range(28))
ZERO, POINT = b"0."


@routine
def nearest_double(digits: int, scale: int) -> tuple[int, int, int]:
    """Return `mantissa`, `shift` and `error`, by long division. `digits` is positive.

    The double is `mantissa / 2**(shift + scale)`, and `error` is `mantissa * 5**scale` less
    `digits * 2**shift`. A decimal too large for the mantissa is only rounded to a whole one.
    """
    divisor, shift = FIVES[scale], 0
    mantissa = divide(digits, divisor)
    rest = digits - mantissa * divisor
    while bit_length(mantissa) < MANTISSA_BITS:
        step = min(MANTISSA_BITS - bit_length(mantissa), 63 - bit_length(divisor))
        more = divide(rest << step, divisor)
        mantissa, rest = (mantissa << step) + more, (rest << step) - more * divisor
        shift += step
    is_up = int(2 * rest > divisor)
    return mantissa + is_up, shift, is_up * divisor - rest


@inline
def ten_to(power: int) -> int:
    return FIVES[power] << power


@inline
def write_digits(out: U8, at: int, value: int, least: int) -> int:
    """Write an unsigned value, with zeros in front to make `least` digits. Return the end."""
    count, rest = 0, value
    while rest:
        count, rest = count + 1, divide(rest, 10)
    end = at + max(count, least)
    for place in range(end - 1, at - 1, -1):
        rest = divide(value, 10)
        out[place] = ZERO + value - 10 * rest
        value = rest
    return end


@routine
def write_decimal(out: U8, at: int, digits: int, scale: int) -> int:
    """Write at least one digit, a point, and `scale` digits. Return the end."""
    end = write_digits(out, at, digits, scale + 1)
    for place in range(end, end - scale, -1):
        out[place] = out[place - 1]
    out[end - scale] = POINT
    return end + 1
