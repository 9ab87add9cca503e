"""Kernel helpers for move-to-front coding of bytes.

The encoder keeps each symbol's rank, so it never searches: every rank below the symbol's goes up
by one, a vector at a time and without a branch. The decoder keeps the symbols in order, and mostly
touches only the first vector of them.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import I8, U8, inline

SYMBOLS = 256
_LANES = 32
_FRONT = 16  # Shifting more lanes than this by one byte takes an extra, slow instruction.
_BIAS = 128  # Ranks are kept signed, since x86 compares only signed bytes.
_LANE_NUMBERS = I8(range(-_BIAS, _BIAS))


@inline
def start_ranks(ranks: I8) -> None:
    """Start the encoder's `SYMBOLS` entries with every symbol at the rank of its own value."""
    for symbol in range(SYMBOLS):
        ranks[symbol] = symbol - _BIAS


@inline
def _age(ranks: I8, start: int, rank: int) -> None:
    some = vectors.load(ranks, start, _LANES)
    vectors.store(ranks, start, vectors.blend(some == rank, -_BIAS, some - (some < rank)))


@inline
def promote(ranks: I8, rank: int, alphabet: int) -> None:
    """Move the symbol of this rank to the front."""
    for start in range(0, SYMBOLS // 2, _LANES):
        _age(ranks, start, rank - _BIAS)
    if alphabet > SYMBOLS // 2:
        for start in range(SYMBOLS // 2, SYMBOLS, _LANES):
            _age(ranks, start, rank - _BIAS)


@inline
def encode_symbol(ranks: I8, symbol: int, alphabet: int) -> int:
    """Return the rank of `symbol < alphabet`, and move it to the front."""
    rank = ranks[symbol] + _BIAS
    promote(ranks, rank, alphabet)
    return rank


@inline
def encode_late(ranks: I8, symbol: int, previous: int) -> int:
    """The same, one move behind, so that a rank does not wait for the move before it.

    `previous` is the last result, at first 0. It must have been for another symbol.
    """
    rank = ranks[symbol] + _BIAS
    promote(ranks, previous, SYMBOLS)
    return rank + (rank < previous)


@inline
def start_order(order: U8) -> None:
    """Start the decoder's `SYMBOLS` entries likewise. `order[0]` is always the front symbol."""
    for symbol in range(SYMBOLS):
        order[symbol] = symbol


@inline
def decode_rank(order: U8, rank: int) -> int:
    """Return the symbol at `rank < SYMBOLS`, and move it to the front."""
    symbol = order[rank]
    start = rank & -_FRONT
    top = vectors.load(order, start, _FRONT)
    kept = vectors.convert(U8, vectors.load(_LANE_NUMBERS, start, _FRONT) > rank - _BIAS)
    if start == 0:
        vectors.store(order, 0, vectors.blend(kept, top, vectors.shift_up(top, symbol)))
        return symbol
    vectors.store(order, start, vectors.blend(kept, top, vectors.shift_up(top, order[start - 1])))
    while start > _FRONT:
        start -= _FRONT
        some = vectors.load(order, start, _FRONT)
        vectors.store(order, start, vectors.shift_up(some, order[start - 1]))
    vectors.store(order, 0, vectors.shift_up(vectors.load(order, 0, _FRONT), symbol))
    return symbol
