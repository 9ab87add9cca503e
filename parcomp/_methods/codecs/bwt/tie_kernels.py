"""Settles the ties that `prefix_kernels` leaves, by way of a much shorter text.

Tied valleys are in the order of the valleys that follow them. So it is enough to *keep* those that
are tied and the one after each, to name them by rank, and to sort the suffixes of those names.
"""

from parcomp._kernel.language import I32, I64, count_ones, entry, inline, rarely, trailing_zeros
from parcomp._methods.codecs.bwt.prefix_kernels import TIED

_POSITION = ~TIED
_KEPT = TIED  # What the mark means once the names are given.


@inline
def _keep(kept: I64, valley: int) -> None:
    kept[valley >> 6] |= 1 << (valley & 63)


@inline
def _next_valley(valleys: I64, valley: int) -> int:
    word = valley >> 6
    bits = valleys[word] & -2 << (valley & 63)
    while not bits:
        word += 1
        bits = valleys[word]
    return 64 * word + trailing_zeros(bits)


@entry
def keep(order: I32, valleys: I64, kept: I64, before: I32) -> int:
    """Set a bit for each valley to keep, count those `before` each word, and return the total."""
    for row in range(1, len(order)):
        if rarely(order[row] < 0):
            for valley in (order[row - 1] & _POSITION, order[row] & _POSITION):
                _keep(kept, valley)
                _keep(kept, _next_valley(valleys, valley))
    count = 0
    for word in range(len(kept)):
        before[word] = count
        count += count_ones(kept[word])
    return count


@entry
def name(order: I32, kept: I64, before: I32, text: I32, positions: I32) -> int:
    """Write the text of names, and the valley that each stands for. Return the number of names."""
    names = 0
    for row in range(len(order)):
        valley = order[row] & _POSITION
        bits, bit = kept[valley >> 6], 1 << (valley & 63)
        if rarely(bits & bit):
            names += order[row] >= 0
            index = before[valley >> 6] + count_ones(bits & (bit - 1))
            text[index], positions[index] = names - 1, valley
            order[row] = _KEPT
    return names


@entry
def settle(order: I32, suffixes: I32, positions: I32) -> int:
    """Fill the rows of the kept valleys from the sorted suffixes of their text."""
    taken = 0
    for row in range(len(order)):
        if rarely(order[row] == _KEPT):
            order[row] = positions[suffixes[taken]]
            taken += 1
    return 0
