"""Sorts a text's valleys by their first bytes, where that is quicker than naming them."""

from array import array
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
_DEALT = 1 << 14  # Words of the bitmap of valleys for one call, which needs counts of its own.
_PART = 128 << 10  # Valleys for one call, unless a bucket has more.


def suits(text: Buffer, valleys: memoryview) -> bool:
    """Whether few long strings recur in it. If so, `valleys` has been filled."""

    def is_new(part: Buffer) -> bool:
        bitmap = valleys[: (len(part) + 63) // 64 * 8]
        return _kernels.share_unique(part, bitmap, allocate(_SEEN_SIZE)) >= _LEAST_UNIQUE

    # More of a text has more that recurs, so a part is enough to rule most out.
    middle = memoryview(text)[len(text) // 2 :][:_FIRST_PROBE]
    return len(text) in _SIZES and (len(middle) < _FIRST_PROBE or is_new(middle)) and is_new(text)


def sort(
    text: Buffer, order: memoryview, valleys: memoryview, bounds: memoryview, seeds: memoryview
) -> int:
    """Put the valleys at the start of `order`, sorted but for ties, and return their number.

    Also fill `bounds`, and `seeds` with the number of valleys that begin with each byte.
    """
    starts, items = _deal(text, valleys, bounds)
    seeds.cast("i")[:] = array("i", (end - start for start, end in pairwise(starts[::256])))

    def sort_part(part: memoryview) -> None:
        size = part[-1] - part[0]
        _kernels.sort_buckets(text, part, items, order, allocate(8 * size), allocate(8 * size + 16))

    borders = sorted({_BUCKETS, *(bisect_left(starts, row) for row in range(0, starts[-1], _PART))})
    parts = (starts[first : last + 1] for first, last in pairwise(borders))
    spread(sort_part, parts, lambda part: 8 * (part[-1] - part[0]))
    return starts[-1]


def _deal(text: Buffer, valleys: memoryview, bounds: memoryview) -> tuple[memoryview, memoryview]:
    """The row at which each bucket starts, and the items."""
    words = len(valleys) // 8
    spans = list(pairwise([*range(0, words, _DEALT), words]))
    heads, starts = allocate(4 * _BUCKETS * len(spans)), allocate(4 * _BUCKETS + 4).cast("i")

    def count(part: int) -> memoryview:
        own = allocate(len(bounds))
        _kernels.count(text, valleys, *spans[part], heads[4 * _BUCKETS * part :], own)
        return own.cast("i")

    def deal(part: int) -> None:
        _kernels.deal(text, valleys, *spans[part], heads[4 * _BUCKETS * part :], items)

    def size(part: int) -> int:
        return 64 * (spans[part][1] - spans[part][0])

    counted = spread(count, range(len(spans)), size)
    bounds.cast("i")[:] = array("i", map(sum, zip(*counted, strict=True)))
    items = allocate(8 * _kernels.place(heads, starts))
    spread(deal, range(len(spans)), size)
    return starts, items
