"""The bytes as they are."""

from collections.abc import Sequence

from parcomp._methods.interface import Coded, Stream, expect
from parcomp_scheduler import Buffer


def encode(stream: Stream, effort: int) -> Coded:
    return Coded([], stream.data)


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    expect(params)
    return coded
