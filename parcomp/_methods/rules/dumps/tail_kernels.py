"""Kernels that take the noise off the end of doubles that were printed with too many digits.

SQLite dumps 0.42 as 0.41999999999999998445. The double nearest to 0.42 gives those digits, but for
a small error of the printer's, the *tail*. Every decimal in the text has a tail, which is _KEPT if
it stays as it is. A decimal that recurs will have its old tail, so those go to a stream apart.
"""

from parcomp._kernel.language import (
    I64,
    U8,
    U32,
    copy,
    divide,
    entry,
    inline,
    local,
    routine,
    shift_right,
    state,
)
from parcomp._methods.shared.cells.decimals import is_digit
from parcomp._methods.shared.doubles import (
    FIVES,
    MAX_SCALE,
    POINT,
    ZERO,
    nearest_double,
    ten_to,
    write_decimal,
    write_digits,
)
from parcomp._methods.shared.scanning import find
from parcomp._methods.shared.tapes import Tape, write_bytes

_KEPT, _EXACT, _MOST_ERROR = 0, 128, 127  # Tails.
_SAFE, _ENOUGH = 15, 17  # Digits: so many survive in any double, and so many tell any two apart.
_LONGEST = 32  # Of a decimal that is written.
_SCATTER = 0x2545F4914F6CDD1D


@state
class Decimal:
    """Digits, a point and digits. Its value is that of the first _ENOUGH significant digits."""

    text: U8
    start: int = 0
    end: int = 0
    digits: int = 0
    scale: int = 0
    count: int = 0  # Of significant digits, all of them.


@routine
def _advance(decimal: Decimal, end: int) -> bool:
    """Move on to the next decimal, if there is one."""
    text = decimal.text
    point = decimal.end
    while True:
        point = find(text, point + 1, end, POINT, POINT)
        if point + 1 >= end:
            return False
        if is_digit(text[point - 1]) and is_digit(text[point + 1]):
            break
    at = point
    while at > decimal.end and is_digit(text[at - 1]):
        at -= 1
    decimal.start, decimal.digits, decimal.scale, decimal.count = at, 0, 0, 0
    while at < end and (at == point or is_digit(text[at])):
        if at != point:
            if decimal.count < _ENOUGH:
                decimal.digits = 10 * decimal.digits + text[at] - ZERO
                decimal.scale += at > point
            decimal.count += decimal.digits > 0
        at += 1
    decimal.end = at
    return True


@routine
def _lengthen(decimal: Decimal, precision: int, tail: int, out: U8, at: int) -> int:
    """Write the decimal's double with `precision` digits. Return the end, or -1 if none can be."""
    padding, extra = _ENOUGH - decimal.count, precision - _ENOUGH
    if not 0 <= padding < _ENOUGH or decimal.scale + padding > MAX_SCALE:
        return -1
    _, shift, error = nearest_double(decimal.digits, decimal.scale)
    # The double's excess over the decimal, in halves of the last digit that is written.
    halves = error * FIVES[padding + extra] << 1 >> max(shift - padding - extra, 0)
    change = (halves + 1 >> 1) + tail - _EXACT
    high = decimal.digits * ten_to(padding) + change // ten_to(extra)
    end = write_decimal(out, at, max(high, 0), decimal.scale + padding)
    end = write_digits(out, end, change % ten_to(extra), extra)
    while out[end - 1] == ZERO and out[end - 2] != POINT:
        end -= 1
    return end


@inline
def _last_digits(text: U8, end: int, missing: int) -> int:
    """The last three digits, after `missing` zeros are added."""
    value = 0
    for at in range(end - 3, end):
        value = 10 * value + text[at] - ZERO
    return value * ten_to(min(max(missing, 0), 3)) % 1000


@routine
def _tail_of(long: Decimal, short: Decimal, precision: int) -> int:
    """The tail that makes one decimal of the other, or _KEPT."""
    made, length = local(U8, _LONGEST), long.end - long.start
    end = _lengthen(short, precision, _EXACT, made, 0)
    if end < 0:
        return _KEPT
    wanted = _last_digits(long.text, long.end, precision - long.count)
    found = _last_digits(made, end, precision - long.count + length - end)
    error = (wanted - found + 500) % 1000 - 500
    if abs(error) > _MOST_ERROR or _lengthen(short, precision, _EXACT + error, made, 0) != length:
        return _KEPT
    for at in range(length):
        if made[at] != long.text[long.start + at]:
            return _KEPT
    return _EXACT + error


@inline
def _round(long: Decimal, count: int, short: Decimal) -> None:
    dropped = max(min(long.count, _ENOUGH) - count, 0)
    digits = divide(long.digits + (ten_to(dropped) >> 1), ten_to(dropped))
    scale = long.scale - dropped
    while scale > 1 and digits % 10 == 0:
        digits, scale = divide(digits, 10), scale - 1
    short.digits, short.scale, short.count = digits, scale, 0
    while digits:
        short.count, digits = short.count + 1, divide(digits, 10)


@inline
def _recall(memory: U32, decimal: Decimal) -> tuple[int, int, bool]:
    """The decimal's place, what goes above its tail there, and whether that is there now."""
    mixed = (decimal.digits * _LONGEST + decimal.scale) * _SCATTER
    place, check = shift_right(mixed, 48) & len(memory) - 1, mixed >> 16 & 0xFFFFFF00
    return place, check, memory[place] & ~0xFF == check


@entry
def shorten(
    data: U8, end: int, precision: int, memory: U32, text: U8, new: U8, again: U8, sizes: I64
) -> int:
    """Fill the text and the two streams of tails, and give their sizes. `end` leaves slack."""
    long, short, tape = Decimal(data), Decimal(text), Tape(text)
    done = news = agains = 0
    while _advance(long, end):
        tail = _KEPT
        for count in range(_SAFE, _ENOUGH + 1 if _SAFE < long.count <= precision else 0):
            _round(long, count, short)
            tail = _tail_of(long, short, precision) if short.scale > 0 else _KEPT
            if tail != _KEPT:
                break
        if tail != _KEPT:
            write_bytes(tape, data, done, long.start - done)
            tape.at, done = write_decimal(text, tape.at, short.digits, short.scale), long.end
        place, check, is_known = _recall(memory, long if tail == _KEPT else short)
        new[news], again[agains] = tail, tail ^ memory[place]
        news, agains = news + (not is_known), agains + is_known
        memory[place] = check | tail
    write_bytes(tape, data, done, len(data) - done)
    sizes[0], sizes[1], sizes[2] = tape.at, news, agains
    return 0


@entry
def restore(text: U8, end: int, precision: int, memory: U32, new: U8, again: U8, out: U8) -> int:
    """Return the length of the output, which needs _LONGEST spare bytes; or -1."""
    short = Decimal(text)
    done = at = news = agains = 0
    while _advance(short, end):
        place, check, is_known = _recall(memory, short)
        if agains == len(again) if is_known else news == len(new):
            return -1
        tail = (again[agains] ^ memory[place]) & 0xFF if is_known else new[news]
        news, agains = news + (not is_known), agains + is_known
        memory[place] = check | tail
        if tail != _KEPT:
            if at + short.start - done + _LONGEST > len(out):
                return -1
            copy(out, at, text, done, short.start - done)
            at, done = _lengthen(short, precision, tail, out, at + short.start - done), short.end
            if at < 0:
                return -1
    if at + len(text) - done > len(out) or news < len(new) or agains < len(again):
        return -1
    copy(out, at, text, done, len(text) - done)
    return at + len(text) - done
