"""The codec `bases`: bytes from 0 to 3, by their context and by repeats on either strand."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Coded, Stream, expect, require
from parcomp._methods.shared import chunks
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.kernels")

_STORED, _MODELLED = range(2)
_MAX_INDEX_BITS = 24  # Of the table that finds repeats, which has 4 bytes an entry.
_COUNTS_SIZE = 32 << 10


def _tables(size: int) -> tuple[memoryview, memoryview]:
    return allocate(_COUNTS_SIZE), allocate(4 << min(size.bit_length(), _MAX_INDEX_BITS))


def encode(stream: Stream, effort: int) -> Coded:
    size = len(stream.data)
    coded = allocate(size)
    length = _kernels.encode(stream.data, coded, chunks.pending(), *_tables(size))
    return Coded([_MODELLED], coded[:length]) if length > 0 else Coded([_STORED], stream.data)


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    (mode,) = expect(params, (_STORED, _MODELLED))
    if mode == _STORED:
        return coded
    bases = allocate(size)
    require(_kernels.decode(bases, coded, *_tables(size)) >= 0, "bases")
    return bases
