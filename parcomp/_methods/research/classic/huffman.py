"""Static order-0 Huffman coding."""

from parcomp._methods.interface import Coded, Stream
from parcomp._methods.research.classic import prefix

decode = prefix.decode


def code_lengths(counts: memoryview) -> bytearray:
    lengths = bytearray(len(counts))
    prefix.kernels.huffman_lengths(counts, lengths, prefix.LONGEST_CODE)
    return lengths


def encode(stream: Stream, effort: int) -> Coded:
    return prefix.encode_with(code_lengths, stream.data)
