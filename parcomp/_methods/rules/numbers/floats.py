"""Writes floats as integer codes that a linear predictor can work on, and reads them back.

- QUOTIENT: the float is its code divided by SCALE, correctly rounded. Decimals are such floats.
- FIXED_POINT: the code is the float in units of 2**SCALE, cut off. Bits below that go to the tails.
- LEADING_BITS: the code is the exponent and the first bits of the mantissa, for floats of all
  sizes. The rest goes to the tails, with the sign if SCALE is 1.

DROPPED low bits of the mantissa are zero, as in singles that were widened. One FILLER has a code of
its own. Any other float that its code does not restore gets a patch, and a code close to its
neighbours', so that it does not disturb their prediction. All of this is integer arithmetic.
"""

from parcomp._kernel.language import (
    F64,
    I64,
    U8,
    bit_length,
    choose,
    divide,
    entry,
    inline,
    load64,
    local,
    rarely,
    shift_right,
    state,
    store64,
    view,
)
from parcomp._methods.rules.numbers.kinds import (
    CODE_WIDTH,
    DROPPED,
    FILLER,
    FIXED_POINT,
    FORM,
    HAS_FILLER,
    PATCH_BYTES,
    PATCHES,
    QUOTIENT,
    SCALE,
    TAIL_BITS,
)
from parcomp._methods.shared.elements import extend_sign, get, put, unzigzag, zigzag
from parcomp._methods.shared.tapes import LONG, Tape, read_varint, write_varint

# Codes stay below 2**CODE_BITS, so that their differences fit the predictor's 32 bits.
CODE_BITS = 30
_LARGEST_NUMERATOR = float(1 << 53)


@state
class Format:
    width: int
    mantissa: int  # Bits, without the implied one.
    bias: int
    dropped: int


@inline
def mantissa_bits(width: int) -> int:
    return 23 if width == 4 else 52


@inline
def exponent_bias(width: int) -> int:
    return 127 if width == 4 else 1023


@inline
def exponent_of(form: Format, value: int) -> int:
    return value >> form.mantissa & 2 * form.bias + 1


@inline
def numerator(form: Format, value: int, divisor: int) -> int:
    """The integer nearest to the float times `divisor`; 0 if that is too large to be exact."""
    bits = local(I64, 1)
    fraction = (value & (1 << form.mantissa) - 1) << 52 - form.mantissa
    bits[0] = (exponent_of(form, value) - form.bias + 1023) << 52 | fraction
    product = view(F64, bits)[0] * divisor
    whole = int(product + 0.5) if product < _LARGEST_NUMERATOR else 0
    return choose(value >> 8 * form.width - 1 & 1, -whole, whole)


@inline
def quotient(form: Format, code: int, divisor: int) -> int:
    """The float nearest to code / divisor, by long division. A tie goes away from zero."""
    size = abs(code) & (1 << 62) - 1
    if not size:
        return 0
    shift = 62 - bit_length(size)
    digits = divide(size << shift, divisor)
    kept = form.mantissa - form.dropped
    if kept >= CODE_BITS:
        more = 62 - bit_length(digits)
        rest = (size << shift) - digits * divisor
        digits, shift = (digits << more) + divide(rest << more, divisor), shift + more
    length = bit_length(digits)
    rounded = (digits >> length - kept - 2) + 1 >> 1
    # The implied one adds to the exponent, and so does a carry out of the mantissa.
    exponent = length - shift + form.bias - 2
    return (exponent << form.mantissa) + (rounded << form.dropped) | (
        code < 0
    ) << 8 * form.width - 1


@inline
def _tail_length(form: Format, kind: int, scale: int, code: int) -> int:
    kept = form.mantissa - form.dropped
    if kind == FIXED_POINT:
        return choose(code, max(kept + 1 - bit_length(abs(code)), 0), 0)
    return 0 if kind == QUOTIENT else max(8 * form.width - 1 - form.dropped - CODE_BITS, 0) + scale


@inline
def _restore(form: Format, kind: int, scale: int, code: int, tail: int, length: int) -> int:
    if kind == QUOTIENT:
        return quotient(form, code, scale)
    if kind == FIXED_POINT:
        exponent = bit_length(abs(code)) + scale + form.bias - 2
        size = (exponent << form.mantissa) + ((abs(code) << length | tail) << form.dropped)
        return choose(code, size | (code < 0) << 8 * form.width - 1, 0)
    size = (code << length - scale | tail >> scale) << form.dropped
    return size | (tail & scale) << 8 * form.width - 1


@inline
def _quantize(form: Format, kind: int, scale: int, value: int) -> tuple[int, int]:
    """Return the code and the tail, of which only the low bits count."""
    if kind == QUOTIENT:
        return numerator(form, value, scale), 0
    sign = value >> 8 * form.width - 1 & 1
    if kind == FIXED_POINT:
        digits = (value & (1 << form.mantissa) - 1 | 1 << form.mantissa) >> form.dropped
        length = exponent_of(form, value) - form.bias - scale + 1
        below = form.mantissa - form.dropped + 1 - length
        size = digits >> below if length > 0 and below >= 0 else 0
        return choose(sign, -size, size), digits
    size = (value ^ sign << 8 * form.width - 1) >> form.dropped
    return size >> _tail_length(form, kind, 0, 0), size << scale | sign & scale


@entry
def write(
    column: U8, width: int, plan: I64, codes: U8, tails: U8, patches: U8, cursors: I64
) -> int:
    """`tails` has room for all values and 8 bytes more, and `patches` for 15 bytes a value."""
    form = Format(width, mantissa_bits(width), exponent_bias(width), plan[DROPPED])
    kind, scale, code_width = plan[FORM], plan[SCALE], plan[CODE_WIDTH]
    has_filler, filler = plan[HAS_FILLER], plan[FILLER]
    filler_code = -1 << 8 * code_width - 1
    largest = (1 << min(8 * code_width - 1, CODE_BITS if kind == FIXED_POINT else 62)) - 1
    position, tape = cursors[TAIL_BITS], Tape(patches, cursors[PATCH_BYTES])
    pending = tails[position >> 3]
    last_code = last_patched = unpatched = 0
    for index in range(divide(len(column), width)):
        value, code = get(column, width, index), filler_code
        if not has_filler or value != filler:
            code, tail = _quantize(form, kind, scale, value)
            if rarely(abs(code) > largest or (code == 0 and exponent_of(form, value) > form.bias)):
                code = last_code
            length = _tail_length(form, kind, scale, code)
            tail &= (1 << length) - 1
            pending |= tail << (position & 7)
            store64(tails, position >> 3, pending)
            pending = shift_right(pending, (position & 7) + length & ~7)
            position, last_code = position + length, code
            restored = _restore(form, kind, scale, code, tail, length)
            if rarely(restored != value):
                near = zigzag(extend_sign(value - restored, width))
                far = zigzag(extend_sign(value - last_patched, width))
                is_far = bit_length(far) < bit_length(near)
                write_varint(tape, 2 * (index - unpatched) + is_far)
                write_varint(tape, far if is_far else near)
                last_patched, unpatched = value, index + 1
                plan[PATCHES] += 1
        put(codes, code_width, index, code)
    cursors[TAIL_BITS], cursors[PATCH_BYTES] = position, tape.at
    return 0


@entry
def read(column: U8, width: int, plan: I64, codes: U8, tails: U8, patches: U8, cursors: I64) -> int:
    form = Format(width, mantissa_bits(width), exponent_bias(width), plan[DROPPED])
    kind, scale, code_width = plan[FORM], plan[SCALE], plan[CODE_WIDTH]
    has_filler, filler = plan[HAS_FILLER], plan[FILLER]
    position, count = cursors[TAIL_BITS], divide(len(column), width)
    for index in range(count):
        code, value = extend_sign(get(codes, code_width, index), code_width), filler
        if not has_filler or code != -1 << 8 * code_width - 1:
            code = max(code, -1 << 62)
            length, tail = _tail_length(form, kind, scale, code), 0
            if length:
                if rarely((position >> 3) + 8 > len(tails)):
                    return -1
                tail = load64(tails, position >> 3) >> (position & 7) & (1 << length) - 1
                position += length
            value = _restore(form, kind, scale, code, tail, length)
        put(column, width, index, value)
    tape = Tape(patches, cursors[PATCH_BYTES])
    index = value = 0
    for _ in range(plan[PATCHES]):
        gap = read_varint(tape, LONG)
        if shift_right(gap, 1) >= count - index:
            return -1
        index += gap >> 1
        change = unzigzag(read_varint(tape, LONG))
        value = (value if gap & 1 else get(column, width, index)) + change
        put(column, width, index, value)
        index += 1
    cursors[TAIL_BITS], cursors[PATCH_BYTES] = position, tape.at
    return 0
