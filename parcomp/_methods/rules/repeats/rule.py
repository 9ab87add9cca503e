"""The `repeats` rule: replace long duplicates with copies, and leave the rest to other methods."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import NESTED, Options, Split, Stream, expect, require
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.kernels")

# A copy costs about 8 bytes and breaks the layout of records, so shorter ones are left alone.
_SHORTEST = 1024
_COPY_SIZE = 12
_SMALLEST_PROPOSED = 128 << 10  # In less, every codec finds the duplicates itself.
_WORTHWHILE = 32  # Duplicates are left in unless they make up one byte in so many.


def propose(data: memoryview, effort: int) -> list[Options]:
    """Only the whole search shows duplicates, so it is `split` that declines."""
    return [{"least": len(data) // _WORTHWHILE}] if len(data) >= _SMALLEST_PROPOSED else []


def split(data: memoryview, effort: int, least: int = 0) -> Split:
    """Take the duplicates out if they cover more than `least` bytes."""
    copies = allocate((len(data) // _SHORTEST + 1) * _COPY_SIZE)
    table_bits = max(len(data).bit_length() - 7, 8)  # There is an anchor in every 64 bytes.
    covered = _kernels.find(data, allocate(4 << table_bits), table_bits, _SHORTEST, copies)
    if covered <= least:
        return Split([], [Stream(b""), Stream(data, NESTED)])
    literals = allocate(len(data) - covered)
    count = _kernels.collect(data, copies, literals)
    return Split([], [Stream(copies[: count * _COPY_SIZE]), Stream(literals, NESTED)])


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    expect(params)
    require(len(streams) == 2 and len(streams[0]) % _COPY_SIZE == 0, "repeats")
    text = allocate(size)
    require(_kernels.restore(*streams, text) == 0, "repeats")
    return text
