"""Sorts a text's valleys by their first bytes, where that is quicker than naming them."""

from bisect import bisect_left
from itertools import pairwise

from parcomp._kernel import Kernels
from parcomp_scheduler import Buffer, allocate, spread

_kernels = Kernels(f"{__package__}.prefix_kernels")

_BUCKETS = 1 << 16
# A shorter text would spend its time on the buckets. An item has no room for a later position.
_SIZES = range(256 << 10, (1 << 24) + 1)
_LEAST_UNIQUE = 70  # Percent. With fewer, the rounds of ties take longer than naming would.
_FIRST_PROBE = 512 << 10
_SEEN_SIZE = 8 << 16
_PART = 128 << 10  # Valleys for one call, unless a bucket has more.


def _suits(text: Buffer, valleys: memoryview) -> bool:
    return _kernels.share_unique(text, valleys, allocate(_SEEN_SIZE)) >= _LEAST_UNIQUE


def sort(text: Buffer, order: memoryview, valleys: memoryview, bounds: memoryview) -> int:
    """Fill `valleys`, `bounds` and the start of `order`, ties aside, and return how far.

    If the text does not suit, only `valleys` is touched, and the result is 0.
    """
    if len(text) not in _SIZES:
        return 0
    # More of a text has more that recurs, so a part is enough to rule most out.
    middle = memoryview(text)[len(text) // 2 :][:_FIRST_PROBE]
    if len(middle) == _FIRST_PROBE and not _suits(middle, valleys[: _FIRST_PROBE // 8]):
        return 0
    if not _suits(text, valleys):
        return 0
    # At most every second byte is a valley.
    starts, items = allocate(4 * (_BUCKETS + 1)).cast("i"), allocate(4 * len(text))
    count = _kernels.deal(text, valleys, starts, items, bounds)

    def sort_part(part: memoryview) -> None:
        size = part[-1] - part[0]
        _kernels.sort_buckets(text, part, items, order, allocate(8 * size), allocate(8 * size + 16))

    borders = sorted({_BUCKETS, *(bisect_left(starts, row) for row in range(0, count, _PART))})
    parts = (starts[first : last + 1] for first, last in pairwise(borders))
    spread(sort_part, parts, lambda part: 8 * (part[-1] - part[0]))
    return count
