"""Run lengths: runs of one byte, and stretches of literal bytes between them."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Coded, Stream, expect, require
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.kernels")


def encode(stream: Stream, effort: int) -> Coded:
    # A run pays for one byte of the next head, and only a head for over 64 literals is longer.
    target = allocate(len(stream.data) + len(stream.data) // 64 + 8)
    return Coded([], target[: _kernels.write_runs(stream.data, target)])


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    expect(params)
    output = allocate(size)
    require(_kernels.read_runs(coded, output) == len(coded), "rle")
    return output
