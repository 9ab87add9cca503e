"""Static order-0 Shannon-Fano coding: halve the symbols by weight, again and again."""

from itertools import accumulate

from parcomp._methods.interface import Coded, Stream
from parcomp._methods.research.classic import prefix

decode = prefix.decode


def code_lengths(counts: memoryview) -> bytearray:
    symbols = sorted((s for s, count in enumerate(counts) if count), key=lambda s: -counts[s])
    before = [0, *accumulate(counts[symbol] for symbol in symbols)]
    lengths = bytearray(len(counts))

    def halve(start: int, end: int, depth: int) -> None:
        if end - start == 1:
            lengths[symbols[start]] = max(depth, 1)
            return
        most = 1 << (prefix.LONGEST_CODE - depth - 1)  # Symbols that either half has codes for.
        cuts = range(max(start + 1, end - most), min(end - 1, start + most) + 1)
        cut = min(cuts, key=lambda cut: abs(2 * before[cut] - before[start] - before[end]))
        halve(start, cut, depth + 1)
        halve(cut, end, depth + 1)

    if symbols:
        halve(0, len(symbols), 0)
    return lengths


def encode(stream: Stream, effort: int) -> Coded:
    return prefix.encode_with(code_lengths, stream.data)
