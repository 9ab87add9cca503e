"""Divides a record of known width into fields, from a sample of records and their predecessors.

Every way to read a field at every offset gets a cost, in 1/256 bits a record, and the cheapest
tiling wins. An integer costs what its differences would: bytes that carry into each other are
cheaper together, and unrelated ones are cheaper apart. Floats and text hardly show in that measure,
so they are recognised by their looks and given a discount.
"""

import math

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    bit_length,
    divide,
    entry,
    inline,
    load64,
    local,
    routine,
    shift_right,
    swap_bytes,
    trailing_zeros,
)
from parcomp._methods.rules.numbers.kinds import FLOAT, INTEGER, MAX_RECORD, READINGS, TEXT
from parcomp._methods.shared.elements import extend_sign, scatter, zigzag

_COUNT = len(READINGS)
_WIDTHS = U8(width for width, _, _ in READINGS)
_BIG = U8(big for _, big, _ in READINGS)
_HOLDS = U8(holds for _, _, holds in READINGS)
# The sets of readings that one record may mix: those of either byte order, or any one number.
_ALLOWED = I32(
    [
        *(
            sum(
                1 << n
                for n, (width, big, holds) in enumerate(READINGS)
                if big == order or width == 1 or holds == TEXT
            )
            for order in (0, 1)
        ),
        *(1 << n for n, (_, _, holds) in enumerate(READINGS) if holds != TEXT),
    ]
)
_BIT = 256
_MAX_ROWS = 256
_N_LOG_N = I32(round(_BIT * n * math.log2(max(n, 1))) for n in range(_MAX_ROWS + 1))
_IMPOSSIBLE = 1 << 24
# What a field costs for being one, which makes the wider reading win a tie.
_FIELD_COST = _BIT // 8
_FLOAT_DISCOUNT = 7 * _BIT // 2  # For each byte; more than integers gain from carries.
_TEXT_DISCOUNT = 3 * _BIT  # For each byte but the first.
# The exponents that measured values have, either side of 0.
_SINGLE_RANGE, _DOUBLE_RANGE = 36, 100
# What a tiling with one reading throughout is let off for each byte, above the estimates' noise.
_UNIFORM_DISCOUNT = _BIT // 8
# Penalties for a float's looks are in sixths of a bit.
_PENALTY_SCALE, _CHANGED_BIT, _ODD_BYTE = 6, 4, 72
_TILINGS = MAX_RECORD + 1


@inline
def _read(data: U8, at: int, width: int, big: int) -> int:
    word = load64(data, at)
    return shift_right(swap_bytes(word) if big else word << 64 - 8 * width, 64 - 8 * width)


@routine
def _integer_cost(data: U8, rows: I64, record: int, width: int, big: int) -> int:
    lengths = local(U8, 66)
    cost = _N_LOG_N[len(rows)]
    for row in range(len(rows)):
        value, last = (
            _read(data, rows[row] + record, width, big),
            _read(data, rows[row], width, big),
        )
        length = bit_length(zigzag(extend_sign(value - last, width)))
        lengths[length] += 1
        cost += _BIT * max(length - 1, 0)
    for length in range(8 * width + 1):
        cost -= _N_LOG_N[lengths[length]]
    return divide(cost, len(rows))


@inline
def _is_measured(value: int, width: int) -> bool:
    if width == 4:
        return abs((value >> 23 & 0xFF) - 127) <= _SINGLE_RANGE
    return abs((value >> 52 & 0x7FF) - 1023) <= _DOUBLE_RANGE


@inline
def _odd_bytes(value: int, width: int) -> int:
    """The bytes of all zeros or all ones early in a mantissa: more likely other fields'."""
    odd = 0
    for byte in range(max(trailing_zeros(value) >> 3, width - 3), width - 1):
        odd += (value >> 8 * byte) + 1 & 0xFE == 0
    return odd


@routine
def _float_penalty(data: U8, rows: I64, record: int, width: int, big: int) -> int:
    """A small cost that is least for the right byte order, or _IMPOSSIBLE."""
    mantissa = 23 if width == 4 else 52
    measured = strange = low_halves = low_floats = low_integers = penalty = 0
    for row in range(len(rows)):
        value, last = (
            _read(data, rows[row] + record, width, big),
            _read(data, rows[row], width, big),
        )
        if _is_measured(value, width):
            measured += 1
            penalty += mantissa - min(trailing_zeros(value), mantissa)
            penalty += _ODD_BYTE * _odd_bytes(value, width)
            if _is_measured(last, width):
                change = value - last
                penalty += _CHANGED_BIT * bit_length(
                    zigzag(extend_sign(change << 1, width) >> mantissa - 7)
                )
            low = value & 0xFFFFFFFF
            low_halves += low != 0
            low_floats += _is_measured(low, 4) and (low >> 8 ^ low >> 16) & 0xFF != 0
            low_integers += low != 0 and (low + (1 << 27)) >> 28 & 15 == 0
        else:
            # Zeros, NaN and other fillers are normal; those are huge and have no variety.
            huge = (value >> 8 * width - 4 & 7) == 7 and (value == last or value & 0xFFFF == 0)
            strange += value != 0 and not huge
            if 4 * strange > len(rows):
                return _IMPOSSIBLE
    is_pair = width == 8 and (
        3 * low_floats > 2 * low_halves + 6 or 3 * low_integers > low_halves + 3
    )
    if measured < 3 or 6 * strange > measured or is_pair:
        return _IMPOSSIBLE
    return divide(penalty * _BIT, _PENALTY_SCALE * measured)


@inline
def _is_text(data: U8, rows: I64) -> bool:
    """Whether a column of bytes holds characters, perhaps as padding, and little else."""
    letters = strange = 0
    for row in range(len(rows)):
        byte = data[rows[row]]
        letters += 32 <= byte < 127
        strange += not 32 <= byte < 127 and byte != 0
    return letters > 0 and 32 * strange < letters


@inline
def _price(data: U8, rows: I64, record: int, costs: I32) -> None:
    for offset in range(record):
        costs[offset * _COUNT] = _integer_cost(data[offset:], rows, record, 1, 0)
    for offset in range(record):
        letters = 0
        while letters < min(8, record) and _is_text(data[offset + letters :], rows):
            letters += 1
        for reading in range(1, _COUNT):
            width, big, holds = _WIDTHS[reading], _BIG[reading], _HOLDS[reading]
            cost = 0
            for byte in range(offset, offset + min(width, record)):
                cost += costs[(byte - record * (byte >= record)) * _COUNT]
            if width > record or (holds == TEXT and width > letters):
                cost = _IMPOSSIBLE
            elif holds == INTEGER:
                cost = _integer_cost(data[offset:], rows, record, width, big)
                cost += (_FIELD_COST >> 1) * (width == 3)
            elif holds == FLOAT:
                cost += _float_penalty(data[offset:], rows, record, width, big)
                cost += (
                    _FIELD_COST >> 1
                ) * big  # Floats of all sizes look alike in both byte orders.
                cost -= _FLOAT_DISCOUNT * width * (letters < width)
            else:
                cost -= _TEXT_DISCOUNT * (width - 1) * (record > 8)
            costs[offset * _COUNT + reading] = cost


@routine
def _tile(costs: I32, record: int, start: int, allowed: int, readings: U8) -> int:
    """Tile one record from `start` on; readings[i] is that of the field i bytes further."""
    rest = local(I32, _TILINGS)
    for done in range(record - 1, -1, -1):
        offset = start + done - record * (start + done >= record)
        rest[done], untried = 2 * _IMPOSSIBLE, allowed
        while untried:
            reading, untried = trailing_zeros(untried), untried & untried - 1
            end = done + _WIDTHS[reading]
            cost = costs[offset * _COUNT + reading] + _FIELD_COST + rest[min(end, record)]
            if end <= record and cost < rest[done]:
                rest[done], readings[done] = cost, reading
    return rest[0]


@entry
def divide_record(data: U8, readings: U8, costs: I32, samples: int, width: int) -> int:
    """Return where the first whole field starts, and fill `readings` from there on.

    A record is `len(readings)` bytes wide. The data holds at least 4 of them and 16 bytes more.
    """
    record = len(readings)
    count = divide(len(data) - 16, record) - 2
    rows, found = local(I64, _MAX_ROWS), 0
    for number in range(4 * samples):
        at = rows[found] = scatter(number, count) * record
        changed = number >= 3 * samples
        for offset in range(0, record, 8):
            changed |= load64(data, at + offset) != load64(data, at + offset + record)
        found += changed
        if found == samples:
            break
    _price(data, rows[:found], record, costs)
    best, best_allowed, least = 0, 0, 4 * _IMPOSSIBLE
    for choice in range(len(_ALLOWED)):
        allowed = _ALLOWED[choice]
        is_uniform = allowed & allowed - 1 == 0
        for start in range(min(record, _WIDTHS[trailing_zeros(allowed)] if is_uniform else 8)):
            cost = _tile(costs, record, start, allowed, readings)
            cost -= _UNIFORM_DISCOUNT * record * is_uniform
            cost -= _UNIFORM_DISCOUNT * record * (choice == 0) >> 1  # Little-endian is commoner.
            fits = not width or (is_uniform and _WIDTHS[trailing_zeros(allowed)] == width)
            if fits and cost < least:
                best, best_allowed, least = start, allowed, cost
    _tile(costs, record, best, best_allowed, readings)
    return best
