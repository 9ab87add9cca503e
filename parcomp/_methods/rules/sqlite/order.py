"""Says in which order the cells lie in a page, from the lowest address up, for kernels.

SQLite fills a page downwards: by key when it rebuilds it, and after that as cells arrive. So the
next cell is mostly the one before the last by key, or the newest that is left.
"""

from parcomp._kernel.language import I64, U16, inline, routine, state

_BELOW, _NEWEST, _ABOVE, _OTHER = range(4)  # Tokens. Any other cell is its index plus _OTHER.
INDEX_BITS, INDEX_MASK = 16, 0xFFFF
_PLACED = 0xFFFF
_GAPS = I64((1750, 701, 301, 132, 57, 23, 10, 4, 1))  # Ciura's, for Shell's sort.


@routine
def sort(values: I64) -> None:
    for step in range(len(_GAPS)):
        gap = _GAPS[step]
        for index in range(gap, len(values)):
            value, at = values[index], index
            while at >= gap and values[at - gap] > value:
                values[at] = values[at - gap]
                at -= gap
            values[at] = value


@state
class Order:
    """The cells that are left form a ring, by key."""

    lower: U16
    higher: U16
    ages: I64  # Of each cell, above its index. Sorted when first needed.
    count: int = 0
    below: int = 0
    newest: int = 0  # A place in `ages`, or -1 until they are sorted.


@inline
def begin(order: Order, count: int) -> None:
    for index in range(count):
        order.lower[index], order.higher[index] = index - 1, index + 1
    order.lower[0], order.higher[count - 1] = count - 1, 0
    order.count, order.below, order.newest = count, count - 1, -1


@inline
def _newest(order: Order) -> int:
    if order.newest < 0:
        sort(order.ages[: order.count])
        order.newest = order.count - 1
    while order.lower[order.ages[order.newest] & INDEX_MASK] == _PLACED:
        order.newest -= 1
    return order.ages[order.newest] & INDEX_MASK


@inline
def token_of(order: Order, index: int) -> int:
    if index == order.below:
        return _BELOW
    if index == _newest(order):
        return _NEWEST
    return _ABOVE if index == order.higher[order.below] else _OTHER + index


@inline
def place(order: Order, token: int) -> int:
    """Take a cell out of the ring and return its index, or -1. Some cell must be left."""
    index = token - _OTHER
    if token == _NEWEST:
        index = _newest(order)
    elif token < _OTHER:
        index = order.below if token == _BELOW else order.higher[order.below]
    if index >= order.count or order.lower[index] == _PLACED:
        return -1
    lower, higher = order.lower[index], order.higher[index]
    order.higher[lower], order.lower[higher] = higher, lower
    order.lower[index] = _PLACED
    if token != _NEWEST or index == order.below:
        order.below = lower
    return index
