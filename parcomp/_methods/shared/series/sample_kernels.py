"""Kernels that guess what a plan would cost. Running the coder would be several times slower.

A residual is split into a coarse part (sign, length and top bits) and the rest. Each part is
predicted by how often it followed the context, backing off to an earlier estimate of its chance.
Floats are only added, multiplied and divided, so every machine gets the same answer.
"""

from parcomp._kernel.language import (
    F64,
    I64,
    U8,
    U32,
    bit_length,
    choose,
    entry,
    fill,
    inline,
    local,
    shift_right,
    state,
)
from parcomp._methods.shared.series.prediction_kernels import (
    MISSED_LABEL_BITS,
    SCATTER,
    magnitude,
    viewed,
)

_TOP_BITS = 3
_COARSE_CHANCE = 1 / 64
_INVERSE_POWERS = F64(0.5**bits for bits in range(65))
_TINY_BITS = 256
_TINY, _HUGE = 0.5**_TINY_BITS, 2.0**_TINY_BITS
_MOST_TRUST = 1 / 0.3  # In one count, beside the earlier estimate.
# A counter holds a check, the distinct symbols that followed it, and its count: 16 bits for each
# count, which limits the length of a sample.
_COUNT = 0xFFFF
_BATCH = 256  # Cells that are counted before their chances are worked out, several at a time.


@state
class Product:
    """A product of chances, which would underflow in one float."""

    value: float = 1.0
    bits: int = 0


@inline
def _multiply(product: Product, chance: float) -> None:
    product.value *= chance
    if product.value < _TINY:
        product.value *= _HUGE
        product.bits += _TINY_BITS


@inline
def _bits(product: Product) -> int:
    while product.value < 0.5:
        product.value *= 2.0
        product.bits += 1
    return product.bits


@inline
def _counter(counters: I64, code: int) -> tuple[int, int]:
    place = shift_right(code, 40) & (len(counters) - 1)
    check = code >> 16 << 32
    return place, choose(counters[place] >> 32 << 32 == check, counters[place], check)


@inline
def _chance(context: int, seen: int, earlier: float) -> float:
    count, distinct = context & _COUNT, context >> 16 & _COUNT
    repeats = float(max(count - distinct, 0) & _COUNT) + 1
    trust, escape = _MOST_TRUST * repeats, _MOST_TRUST * distinct * distinct + repeats
    return (min(seen & _COUNT, count) * trust + escape * earlier) / (count * trust + escape)


@entry
def screen(
    targets: I64, present: U8, is_labels: int, rows: I64, views: I64, memory: I64, scores: I64
) -> int:
    """Score views (a row, a kind and an amount each) by how like their last target each one is.

    This is ten times quicker than `estimate`. What one view leaves in `memory` serves the next as
    a guess from no knowledge, so the first score is worthless.
    """
    count, mask = len(targets), len(memory) - 1
    for number in range(len(scores)):
        row, view, amount = (
            rows[views[3 * number] * count :],
            views[3 * number + 1],
            views[3 * number + 2],
        )
        bits = before = 0
        for index in range(count):
            if len(present) == 0 or present[index]:
                context = viewed(row[index], before, view, amount) if number else index
                place = shift_right(context * SCATTER, 40) + number & mask
                error = targets[index] - memory[place]
                bits += MISSED_LABEL_BITS * (error != 0) if is_labels else magnitude(error)
                memory[place] = targets[index]
            before = row[index]
        scores[number] = bits
    return 0


@entry
def start(residuals: I64, present: U8, coarse: I64, chances: F64, result: I64) -> int:
    """Find the coarse parts, and a row of chances for each part, from no experience.

    `result` gets the bits beyond the coarse parts, the nibbles, and the residuals that are not 0.
    """
    noise = nibbles = misses = 0
    for index in range(len(residuals)):
        residual = residuals[index]
        bits = bit_length(residual ^ residual >> 63)
        low_bits = max(bits - _TOP_BITS, 0)
        coarse[index] = (residual >> low_bits << 6) + low_bits
        chances[index] = 1.0 if len(present) and not present[index] else _COARSE_CHANCE
        chances[len(residuals) + index] = _INVERSE_POWERS[low_bits]
        noise += low_bits
        nibbles += bits + 2 >> 2
        misses += residual != 0
    result[0], result[1], result[2] = noise, nibbles, misses
    return 0


@inline
def _improve(contexts: U32, seen: U32, chances: F64, improved: F64) -> None:
    """Work out a batch's chances from the counters that its cells met. What is certain stays so."""
    for index in range(len(improved)):
        chance = _chance(contexts[index], seen[index], chances[index])
        improved[index] = 1.0 if chances[index] == 1.0 else chance


@entry
def estimate(
    residuals: I64, coarse: I64, present: U8, contexts: I64, others: I64, counters: I64,
    chances: F64, improved: F64, result: I64,
) -> int:  # fmt: skip
    """Put in `result` the bits of the coarse and fine parts, given up to two contexts."""
    fill(counters, 0)
    count = len(residuals)
    met_context, met_coarse, met_fine = local(U32, _BATCH), local(U32, _BATCH), local(U32, _BATCH)
    coarse_total, fine_total = Product(), Product()
    for first in range(0, count, _BATCH):
        end = min(first + _BATCH, count)
        for index in range(first, end):
            if len(present) and not present[index]:
                continue
            code = (contexts[index] if len(contexts) else 0) * SCATTER
            code = ((code ^ 1) + (others[index] if len(others) else 0)) * SCATTER
            context_at, context = _counter(counters, code)
            code = (code + (coarse[index] + 1)) * SCATTER
            coarse_at, coarse_seen = _counter(counters, code)
            fine_at, fine_seen = _counter(counters, ((code ^ 1) + residuals[index]) * SCATTER)
            counters[fine_at] = fine_seen + 1
            counters[coarse_at] = coarse_seen + 1 + ((fine_seen & _COUNT == 0) << 16)
            counters[context_at] = context + 1 + ((coarse_seen & _COUNT == 0) << 16)
            met_context[index - first], met_coarse[index - first] = context, coarse_seen
            met_fine[index - first] = fine_seen
        _improve(met_context, met_coarse, chances[first:], improved[first:end])
        _improve(
            met_coarse, met_fine, chances[count + first :], improved[count + first : count + end]
        )
        for index in range(first, end):
            _multiply(coarse_total, improved[index])
            _multiply(fine_total, improved[count + index])
    result[0], result[1] = _bits(coarse_total), _bits(fine_total)
    return 0


@inline
def _left(target: I64, first: I64, second: I64, sign: int, other_sign: int, order: int) -> int:
    """The bits left in `target` when two others are subtracted, and differences perhaps taken."""
    bits = before = 0
    for index in range(len(target)):
        left = target[index] - (first[index] * sign + second[index] * other_sign)
        bits += magnitude(left - before) if index else 0
        before = left * order
    return bits


@entry
def best_sum(target: I64, sources: I64, order: int, signs: I64) -> int:
    """Subtract from `target` the one or two sources that shrink it most, and note their signs.

    Return 0 if none shrinks it by a tenth, the least that is seldom chance.
    """
    count = len(target)
    alone = _left(target, target, target, 0, 0, order)
    best = alone - alone // 10 - 1
    best_first = best_second = best_sign = best_other_sign = 0
    for first in range(len(signs)):
        for second in range(first + 1):
            for case in range(2 if first == second else 4):
                sign = 1 - 2 * (case & 1)
                other_sign = 0 if first == second else 1 - (case & 2)
                ones, others = sources[first * count :], sources[second * count :]
                bits = _left(target, ones, others, sign, other_sign, order)
                bits += abs(other_sign) * (count >> 1)
                if bits < best:
                    best, best_first, best_second = bits, first, second
                    best_sign, best_other_sign = sign, other_sign
    signs[best_first] += best_sign
    signs[best_second] += best_other_sign
    for index in range(count):
        part = sources[best_first * count + index] * best_sign
        part = part + sources[best_second * count + index] * best_other_sign
        target[index] = target[index] - part
    return abs(best_sign)


@entry
def best_period(values: I64, longest: int, order: int) -> int:
    """The distance, from 2 to `longest`, at which the later values repeat best."""
    best, period = 1 << 62, 0
    target = values[longest:]
    for distance in range(2, longest + 1):
        bits = _left(target, values[longest - distance :], target, 1, 0, order)
        if bits < best - (best >> 5):
            best, period = bits, distance
    return period


@entry
def count_up(numbers: U32) -> int:
    for index in range(len(numbers)):
        numbers[index] = index
    return 0
