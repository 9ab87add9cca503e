"""The codec `ans`: bytes by their frequencies alone, which may change along the stream."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Coded, Stream, expect, require
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.kernels")

_SPARE = 1024  # For the states and one table. Beyond those, a byte takes little more than 12 bits.


def encode(stream: Stream, effort: int) -> Coded:
    room = allocate(2 * len(stream.data) + _SPARE)
    return Coded([], room[_kernels.encode(stream.data, room) :])


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    expect(params)
    data = allocate(size)
    require(_kernels.decode(coded, data) == 0, "ans")
    return data
