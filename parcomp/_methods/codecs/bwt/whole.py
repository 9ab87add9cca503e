"""The `bwt-whole` codec: `bwt` in one piece, which is all that its id allows."""

from collections.abc import Sequence

from parcomp._methods.codecs.bwt import codec
from parcomp._methods.interface import Coded, Stream, require
from parcomp_scheduler import Buffer


def encode(stream: Stream, effort: int, repeat: int = 0) -> Coded:
    return codec.encode(stream, effort, repeat, pieces=1)


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    require(len(params) in (0, 3), "bwt")
    return codec.decode(params, coded, size)
