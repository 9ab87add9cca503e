"""The bytes as they are."""

from collections.abc import Sequence

from parcomp._memory import Buffer
from parcomp._method import Coded, Stream, expect


def encode(stream: Stream, effort: int) -> Coded:
    return Coded([], stream.data)


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    expect(params)
    return coded
