"""Bit chains: runs lose a bit each, and alternating tails are dropped."""

from array import array
from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Coded, Stream, expect, require
from parcomp._methods.research.bits import room_for
from parcomp._methods.research.hierarchical import rounds as iterative
from parcomp._methods.shared import chunks
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.chain_kernels")


def encode(stream: Stream, effort: int, rounds: int | None = None) -> Coded:
    data = stream.data
    chains = _kernels.count_chains(data)
    usual = (8 * len(data) + chains // 2) // max(chains, 1)  # The mean length.
    # Each of a chain's two numbers takes at most a symbol, a width and 31 bits: under 7 bytes.
    codes, side, written = room_for(8 * len(data)), allocate(14 * chains + 64), array("q", [0])
    length = _kernels.encode(data, codes, side, chunks.pending(), written, usual)
    counts, packed = iterative.pack(codes, written[0], rounds)
    return Coded([usual, *counts], b"".join([packed, side[:length]]))


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    (usual,) = expect(params[:1], range(8 * size + 1))
    codes, side = iterative.unpack(params[1:], coded, size)
    output = room_for(8 * size)
    require(_kernels.decode(codes, side, output, size, usual) == params[1], "bit-chains")
    return output[:size]
