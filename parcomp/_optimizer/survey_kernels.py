"""Find where the frequencies of bytes change.

The window is divided into cells, and a few bytes of each are counted. Neighbours are then merged,
the most alike first, until every remaining border separates clearly different stretches. The exact
answer, a dynamic programme over all borders, would take hundreds of times as long.

Costs are in bits, scaled by 2**8, to code the counted bytes with their own frequencies.
"""

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    copy,
    entry,
    inline,
    load16,
    local,
    routine,
)
from parcomp._methods.shared.logarithm import log2

_PIECE = 64  # Bytes counted in a row: a cache line.
_NEVER = 1 << 62
# A border stays if merging would cost this much for each counted byte of its smaller side...
_DIVERGENCE = 64
# ...and this much more, which chance alone does not reach.
_EVIDENCE = 700 << 8


@inline
def _counts(counts: I32, cell: int) -> I32:
    return counts[256 * cell : 256 * cell + 256]


@routine
def _joint_cost(first: I32, second: I32) -> tuple[int, int]:
    """The cost of two sets of counts as one, and their total."""
    total = saved = 0
    for byte in range(256):
        count = first[byte] + second[byte]
        total += count
        saved += count * log2(count)
    return total * log2(total) - saved, total


@routine
def _strength(counts: I32, left: int, right: int, costs: I64, totals: I64) -> int:
    joint = _joint_cost(_counts(counts, left), _counts(counts, right))[0]
    return joint - costs[left] - costs[right] - _DIVERGENCE * min(totals[left], totals[right])


@routine
def _prices(counts: I32, prices: I32) -> None:
    total = 0
    for byte in range(256):
        total += counts[byte]
    for byte in range(256):
        prices[byte] = log2(4 * total + 256) - log2(4 * counts[byte] + 1)


@routine
def _refine(data: U8, start: int, stop: int, left: I32, right: I32) -> int:
    """The border in `start..stop` up to which `left` describes the bytes better than `right`."""
    before, after = local(I32, 256), local(I32, 256)
    _prices(left, before)
    _prices(right, after)
    best, lowest, balance = start, 0, 0
    for position in range(start, stop):
        balance += before[data[position]] - after[data[position]]
        if balance < lowest:
            best, lowest = position + 1, balance
    return best


@entry
def divide_window(
    data: U8, cell: int, step: int, most: int, counts: I32, work: I64, ends: I32, bits: I32
) -> int:
    """Return the number of stretches, at most `most`; fill in their `counts`, `ends` and `bits`.

    One piece in every `step` bytes is counted. `bits` is the cost of a byte.
    """
    cells = len(ends)
    costs, totals = work[:cells], work[cells : 2 * cells]
    strengths, previous = work[2 * cells : 3 * cells], work[3 * cells :]
    nothing = local(I32, 256)
    for index in range(cells):
        own = _counts(counts, index)
        stop = len(data) if index == cells - 1 else (index + 1) * cell
        for start in range(index * cell, stop, step):
            # Pieces wander within their step, or a record of that size would show one face only.
            first = start + (start // step * 5 * _PIECE) % step
            for position in range(first, min(first + _PIECE, stop)):
                own[data[position]] += 1
        costs[index], totals[index] = _joint_cost(own, nothing)
        # While merging, `ends` holds the next stretch's first cell; a strength is of a left border.
        ends[index], previous[index] = index + 1, index - 1
        strengths[index] = _strength(counts, index - 1, index, costs, totals) if index else _NEVER

    for remaining in range(cells, 1, -1):
        weakest = _NEVER
        for index in range(cells):
            weakest = min(weakest, strengths[index] * cells + index if index else _NEVER)
        right = weakest % cells
        if remaining <= most and strengths[right] > _EVIDENCE:
            break
        left, beyond = previous[right], ends[right]
        for byte in range(256):
            counts[256 * left + byte] += counts[256 * right + byte]
        costs[left], totals[left] = _joint_cost(_counts(counts, left), nothing)
        ends[left], strengths[right] = beyond, _NEVER // cells - 1
        if left:
            strengths[left] = _strength(counts, previous[left], left, costs, totals)
        if beyond < cells:
            previous[beyond] = left
            strengths[beyond] = _strength(counts, left, beyond, costs, totals)

    count = first = border = 0
    while first < cells:
        beyond = ends[first]
        own = _counts(counts, first)
        if beyond < cells:
            start = max(border + _PIECE, (beyond - 1) * cell)
            stop = (beyond + 1) * cell - _PIECE
            border = _refine(data, start, stop, own, _counts(counts, beyond))
        ends[count] = border if beyond < cells else len(data)
        bits[count] = costs[first] // max(totals[first], 1)
        copy(counts, 256 * count, own, 0, 256)
        count, first = count + 1, beyond
    return count


@entry
def divergence(counts: I32, stretch: int, model: int) -> int:
    """What a byte of one stretch costs more with another's frequencies than with its own."""
    own, other = local(I32, 256), local(I32, 256)
    _prices(_counts(counts, stretch), own)
    _prices(_counts(counts, model), other)
    excess = total = 0
    for byte in range(256):
        excess += counts[256 * stretch + byte] * (other[byte] - own[byte])
        total += counts[256 * stretch + byte]
    return excess // max(total, 1)


@entry
def equal_pairs(data: U8, counts: U8) -> int:
    """How many ways there are to pick two places that hold the same two bytes."""
    equal = 0
    for position in range(len(data) - 1):
        pair = load16(data, position)
        equal += counts[pair]
        counts[pair] = min(counts[pair] + 1, 255)
    return equal
