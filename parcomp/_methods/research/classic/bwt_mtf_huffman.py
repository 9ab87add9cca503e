"""Block sort, move-to-front, Huffman."""

from collections.abc import Sequence

from parcomp._methods.interface import Coded, Stream
from parcomp._methods.research.classic import huffman, prefix, sorted_chain
from parcomp_scheduler import Buffer


def encode(stream: Stream, effort: int) -> Coded:
    def code(last: memoryview) -> Coded:
        prefix.kernels.to_ranks(last)
        return huffman.encode(Stream(last), effort)

    return sorted_chain.encode(stream.data, code)


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    def restore(rest: memoryview) -> Buffer:
        last = huffman.decode(params, rest, size)
        prefix.kernels.from_ranks(last)
        return last

    return sorted_chain.decode(coded, size, restore)
