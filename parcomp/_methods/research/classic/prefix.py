"""Codes bytes with a prefix code, whoever chose its lengths."""

from collections.abc import Callable, Sequence
from operator import mul

from parcomp._kernel import Kernels
from parcomp._methods.interface import Coded, expect, require
from parcomp._methods.research.bits import room_for, whole_bytes
from parcomp_scheduler import Buffer, allocate

SYMBOLS = 256
LONGEST_CODE = 24
_TABLE_BITS = 6 * SYMBOLS

kernels = Kernels(f"{__package__}.kernels")


def encode_with(choose_lengths: Callable[[memoryview], bytearray], data: Buffer) -> Coded:
    counts = allocate(8 * SYMBOLS).cast("q")
    kernels.count_bytes(data, counts)
    lengths = choose_lengths(counts)
    target = room_for(_TABLE_BITS + sum(map(mul, counts, lengths)))
    return Coded([], target[: whole_bytes(kernels.write_prefix_codes(data, lengths, target))])


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    expect(params)
    output = allocate(size)
    require(whole_bytes(kernels.read_prefix_codes(coded, output)) == len(coded), "prefix code")
    return output
