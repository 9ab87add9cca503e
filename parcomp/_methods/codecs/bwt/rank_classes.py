"""The 16 classes into which `bwt` puts the ranks of a piece, for kernels.

The offset in a class takes plain bits, so the classes are fitted to the piece: a class should hold
ranks that are about equally common.
"""

from parcomp._kernel.language import I32, I64, U8, inline, local, routine, state
from parcomp._methods.shared.entropy import SYMBOLS, Coder, code_bits
from parcomp._methods.shared.logarithm import log2

_WIDTH_BITS = 3  # A class holds up to 2**7 ranks.
_RANKS = 256
_ENDS, _ROW = _RANKS + 1, SYMBOLS + 1
_TABLE = _ENDS * _ROW
# In 256ths of a bit. A plain bit is a little dearer than it looks, as no context can predict it.
_PLAIN_BIT = 259
_NEVER = 1 << 60


@state
class Classes:
    """Class c holds the `2**bits[c]` ranks from `bases[c]` on."""

    bits: U8
    bases: I32


@routine
def fit(counts: I32, bits: U8) -> None:
    """Choose the `bits` with which ranks of these `counts` take the least room."""
    below, highest = local(I64, _ENDS), 0
    for rank in range(_RANKS):
        below[rank + 1] = below[rank] + counts[rank]
        highest = rank if counts[rank] else highest
    # For each base and class: the least cost of all ranks from there on, and its first choice.
    costs, choices = local(I64, _TABLE), local(U8, _TABLE)
    for base in range(highest, 0, -1):
        for group in range(_ROW):
            costs[base * _ROW + group] = _NEVER
        for width in range(1 << _WIDTH_BITS):
            end = min(base + (1 << width), _RANKS)
            count = below[end] - below[base]
            own = count * (width * _PLAIN_BIT + log2(below[_RANKS]) - log2(count))
            for group in range(SYMBOLS):
                here, cost = base * _ROW + group, own + costs[end * _ROW + group + 1]
                if cost < costs[here]:
                    costs[here], choices[here] = cost, width
    base = 1
    for group in range(SYMBOLS):
        bits[group] = choices[base * _ROW + group]
        base = min(base + (1 << bits[group]), _RANKS)


@inline
def code_classes(coder: Coder, classes: Classes) -> None:
    base = 1
    for group in range(SYMBOLS):
        classes.bits[group] = code_bits(coder, classes.bits[group], _WIDTH_BITS)
        classes.bases[group] = base
        base += 1 << classes.bits[group]


@inline
def list_classes(classes: Classes, class_of: U8) -> None:
    for group in range(SYMBOLS):
        for rank in range(classes.bases[group], _RANKS):
            class_of[rank] = group
