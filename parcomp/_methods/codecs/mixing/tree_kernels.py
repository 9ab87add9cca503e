"""The encoder's choice of trees: the ordered trees with the fewest decisions for the stream."""

from parcomp._kernel.language import I32, U8, divide, entry, inline, local
from parcomp._methods.codecs.mixing import trees
from parcomp._methods.codecs.mixing.shape import LAYOUT_MASK, SEGMENT, TREES
from parcomp._methods.codecs.mixing.trees import ABSENT, RANKS, ROOT, WALK_WORDS, Walk

_COUNTS = TREES * 256
_SIDE = 257  # Of the square tables that are indexed by a range's two ends.
_SHARE_BITS = 16
# Added to every byte's share. Less would make rare bytes deeper, in the end beyond MAX_DEPTH.
_LEAST_SHARE = 16


@inline
def _rank(tree: I32, counts: I32, sums: I32) -> int:
    """Rank the bytes that occur, put the shares of all lower ranks in `sums`, and count them."""
    total = count = 0
    for byte in range(256):
        total += counts[byte]
    for byte in range(256):
        tree[RANKS + byte] = count if counts[byte] else ABSENT
        if counts[byte]:
            share = divide(counts[byte] << _SHARE_BITS, total) + _LEAST_SHARE
            sums[count + 1] = sums[count] + share
            count += 1
    return count


@inline
def _find_splits(sums: I32, count: int, costs: I32, splits: I32) -> None:
    """Knuth's method: a range splits between where its two longest parts do."""
    for low in range(count):
        costs[low * _SIDE + low + 1], splits[low * _SIDE + low + 1] = 0, low + 1
    for length in range(2, count + 1):
        for low in range(count - length + 1):
            high = low + length
            at = low * _SIDE + high
            least = 1 << 40
            for split in range(splits[at - 1], min(splits[at + _SIDE], high - 1) + 1):
                cost = costs[low * _SIDE + split] + costs[split * _SIDE + high]
                if cost < least:
                    least, splits[at] = cost, split
            costs[at] = least + sums[high] - sums[low]


@entry
def plant(data: U8, origin: int, width: int, plans: I32, forest: I32, scratch: I32) -> int:
    counts = local(I32, _COUNTS)
    for segment in range(len(plans)):
        layout = plans[segment] & LAYOUT_MASK
        start = origin + segment * SEGMENT
        for position in range(start, min(start + SEGMENT, len(data))):
            counts[
                256 * trees.number_of_tree(layout, position - origin, width) + data[position]
            ] += 1
    sums, splits = local(I32, _SIDE), scratch[_SIDE * _SIDE :]
    walk = Walk(local(I32, WALK_WORDS))
    for number in range(TREES):
        tree = trees.get_tree(forest, number)
        count = _rank(tree, counts[256 * number :], sums)
        _find_splits(sums, count, scratch, splits)
        trees.push(walk, 0, count, ROOT, 0)
        while walk.top:
            trees.pop(walk)
            trees.divide_node(walk, tree, splits[walk.low * _SIDE + walk.high])
    return 0
