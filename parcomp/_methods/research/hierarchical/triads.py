"""Triads: every three bits go to two streams."""

from array import array
from collections.abc import Sequence

from parcomp._methods.interface import Coded, Stream, expect, require
from parcomp._methods.research.bits import room_for, whole_bytes
from parcomp._methods.research.hierarchical import rounds as iterative
from parcomp_scheduler import Buffer


def encode(stream: Stream, effort: int, adaptive: int = 1, rounds: int | None = None) -> Coded:
    most = 6 * len(stream.data) + 8  # Two bits for each triad, and the windows' flags.
    first, second, written = room_for(most), room_for(most), array("q", [0, 0])
    iterative.kernels.split(stream.data, first, second, written, adaptive)
    counts, packed = iterative.pack(first, written[0], rounds)
    return Coded([adaptive, *counts], b"".join([packed, second[: whole_bytes(written[1])]]))


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    (adaptive,) = expect(params[:1], range(2))
    first, second = iterative.unpack(params[1:], coded, size)
    output, read = room_for(8 * size + 2), array("q", [0, 0])
    iterative.kernels.join(first, second, output, read, size, adaptive)
    require(read[0] == params[1] and whole_bytes(read[1]) == len(second), "triads")
    return output[:size]
