"""Adaptive order-0 arithmetic coding."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Coded, Stream, expect, require
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.arithmetic_kernels")


def encode(stream: Stream, effort: int) -> Coded:
    target = allocate(len(stream.data) * 9 // 8 + 1024)
    length = _kernels.encode(stream.data, target)
    if length > len(target):  # Only for data made to keep the interval narrow.
        target = allocate(length)
        _kernels.encode(stream.data, target)
    return Coded([], target[:length])


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    expect(params)
    output = allocate(size)
    require(_kernels.decode(coded, output) == len(coded), "arithmetic")
    return output
