"""Trees that turn a byte into binary decisions: few for the common bytes, since each takes time.

A tree ranks the bytes that occur and keeps them in order, so similar bytes share decisions. A node
covers a range of ranks. The rank at which it splits them, the first of the upper part, is its name.
"""

from parcomp._kernel.language import I32, bit_length, inline, local, state
from parcomp._methods.codecs.mixing.arithmetic import Coder, code_bit, code_number
from parcomp._methods.codecs.mixing.shape import TREE_WORDS, VALUES
from parcomp._methods.codecs.mixing.tables import CERTAIN

# Where a tree keeps: each byte's rank, each rank's byte, and node n's children at 2n and 2n + 1.
# No node is called 0, so those two places hold the number of ranks and the root.
RANKS, BYTES, CHILDREN = 0, 256, 512
COUNT, ROOT = CHILDREN, CHILDREN + 1
ABSENT = 256  # The rank of a byte that does not occur.
MAX_DEPTH = 24  # Bounds the time that a byte of a damaged stream can take.
_HALF = CERTAIN >> 1
_SUREST = _HALF - 256


@inline
def number_of_tree(layout: int, offset: int, width: int) -> int:
    return layout if layout < VALUES else offset & width - 1


@inline
def get_tree(trees: I32, number: int) -> I32:
    return trees[number * TREE_WORDS : (number + 1) * TREE_WORDS]


@state
class Walk:
    """A tree's nodes: each before its children, and the upper child first."""

    stack: I32
    top: int = 0
    low: int = 0
    high: int = 0
    link: int = 0  # Where the tree keeps this node's split.
    depth: int = 0


WALK_WORDS = 4 * 256


@inline
def push(walk: Walk, low: int, high: int, link: int, depth: int) -> None:
    if high - low > 1:
        for field, value in enumerate((low, high, link, depth)):
            walk.stack[walk.top + field] = value
        walk.top += 4


@inline
def pop(walk: Walk) -> None:
    walk.top -= 4
    node = walk.stack[walk.top :]
    walk.low, walk.high, walk.link, walk.depth = node[0], node[1], node[2], node[3]


@inline
def divide_node(walk: Walk, tree: I32, split: int) -> None:
    tree[walk.link] = split
    push(walk, walk.low, split, CHILDREN + 2 * split, walk.depth + 1)
    push(walk, split, walk.high, CHILDREN + 2 * split + 1, walk.depth + 1)


@inline
def _code_ranks(coder: Coder, tree: I32) -> int:
    leanings = local(I32, 2)  # After an absent byte and after a present one.
    count = present = 0
    for byte in range(256):
        before = present
        present = code_bit(coder, tree[RANKS + byte] != ABSENT, _HALF + leanings[before])
        leanings[before] += (2 * present - 1) * _SUREST - leanings[before] >> 3
        tree[RANKS + byte] = count if present else ABSENT
        tree[BYTES + count] = byte
        count += present
    return count


@inline
def code_tree(coder: Coder, tree: I32) -> bool:
    """Write the tree or read it; return whether it is valid."""
    tree[COUNT] = _code_ranks(coder, tree)
    walk = Walk(local(I32, WALK_WORDS))
    push(walk, 0, tree[COUNT], ROOT, 0)
    while walk.top:
        pop(walk)
        bits = bit_length(walk.high - walk.low - 2)
        split = walk.low + 1 + code_number(coder, tree[walk.link] - walk.low - 1, bits)
        if split >= walk.high or walk.depth == MAX_DEPTH:
            return False
        divide_node(walk, tree, split)
    return True
