"""Kernel helpers that see a sorted block as runs: for each, a length and a rank.

The rank of a run says how many other bytes have runs before its own byte has the next one. That is
move-to-front coding done backwards, and its gain is that the decoder knows a run's byte before its
rank and length, so the byte and its history can predict both. The decoder keeps a queue of the
bytes in the order in which they are due.

Ranks and lengths are coded as a class, and for the large ones an offset in the class.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import I8, I32, U8, U16, bit_length, inline, local, trailing_zeros
from parcomp._methods.shared import move_to_front
from parcomp._methods.shared.entropy import (
    FULL_WEIGHT,
    Coder,
    code_bits,
    code_long_bits,
    code_symbol,
    learn,
    weigh,
)

_LANES = 32


def bases(bits: tuple[int, ...]) -> list[int]:
    """Class c holds the 2**bits[c] values from its base on."""
    return [1 + sum(1 << count for count in bits[:group]) for group in range(len(bits))]


def classes(bits: tuple[int, ...]) -> U8:
    return U8(max(sum(base <= value for base in bases(bits)) - 1, 0) for value in range(256))


_LENGTH_BITS = (0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 3, 3, 4, 5, 7, 0)
LENGTH_CLASS, _LENGTH_BASE = classes(_LENGTH_BITS), U8(bases(_LENGTH_BITS))
_LENGTH_OFFSET_BITS = U8(_LENGTH_BITS)
_EXACT_CLASSES = 8
_OPEN_CLASS = 15  # It has no upper end.


@inline
def code_offset(coder: Coder, models: U16, model: int, offset: int, bits: int) -> int:
    """The top four bits have a model; the others are close to even."""
    low_bits = max(bits - 4, 0)
    top = code_symbol(coder, weigh(models, model, FULL_WEIGHT), offset >> low_bits)
    learn(models, model, top, 0)
    return top << low_bits | code_bits(coder, offset, low_bits) if low_bits else top


@inline
def code_length_in_class(coder: Coder, models: U16, first: int, group: int, length: int) -> int:
    """Each class has a model, from the `first` on."""
    if group < _EXACT_CLASSES:
        return group + 1
    base, bits = _LENGTH_BASE[group], _LENGTH_OFFSET_BITS[group]
    if group < _OPEN_CLASS:
        return base + code_offset(coder, models, first + group, length - base, bits)
    # The number of bits halved, then that many pairs of bits.
    pairs = code_offset(coder, models, first + group, (bit_length(length - base) + 1) >> 1, 4)
    return base + code_long_bits(coder, length - base, 2 * pairs)


@inline
def run_ends(last: U8, base: int) -> int:
    """A bit for each of the 32 bytes from `base` on that ends a run."""
    if base + _LANES < len(last):
        same = vectors.load(last, base, _LANES) == vectors.load(last, base + 1, _LANES)
        return vectors.bit_mask(same) ^ 0xFFFFFFFF
    ends = 1 << (len(last) - 1 - base)
    for bit in range(len(last) - 1 - base):
        ends |= (last[base + bit] != last[base + bit + 1]) << bit
    return ends


@inline
def rank_runs(last: U8, ranks: U8, queue: U8, counts: I32) -> tuple[int, int]:
    """Fill the end of `ranks`, `queue` and the ranks' `counts`.

    Return where the ranks start, and the queue's length.
    """
    places = local(I8, 256)
    move_to_front.start_ranks(places)
    run, seen, rank = len(ranks), 0, 0
    for base in range((len(last) - 1) & -_LANES, -1, -_LANES):
        ends = run_ends(last, base)
        while ends:
            bit = bit_length(ends) - 1
            ends ^= 1 << bit
            rank = move_to_front.encode_late(places, last[base + bit], rank)
            run -= 1
            ranks[run] = max(min(rank, seen), 1)  # A byte's last run sends it behind all that live.
            counts[ranks[run]] += 1
            seen += rank >= seen
    move_to_front.promote(places, rank, 256)
    for byte in range(256):
        queue[places[byte] + 128] = byte
    return run, seen


@inline
def run_length(last: U8, start: int) -> int:
    end = start
    while end + _LANES <= len(last):
        others = ~vectors.bit_mask(vectors.load(last, end, _LANES) == last[start])
        if others & 0xFFFFFFFF:
            return end + trailing_zeros(others) - start
        end += _LANES
    while end < len(last) and last[end] == last[start]:
        end += 1
    return end - start
