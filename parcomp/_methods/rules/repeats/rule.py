"""The `repeats` rule: replace long duplicates with copies, and leave the rest to other methods."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import NESTED, Options, Split, Stream, expect, require
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.kernels")

# A copy costs about 8 bytes and breaks the layout of records, so shorter ones are left alone.
_SHORTEST = 1024
_COPY_SIZE = 12


class Duplicates:
    """The long duplicates in some data."""

    def __init__(self, data: Buffer, shortest: int = _SHORTEST) -> None:
        self._data = data
        self._copies = allocate((len(data) // shortest + 1) * _COPY_SIZE)
        table_bits = max(len(data).bit_length() - 7, 8)  # There is an anchor in every 64 bytes.
        table = allocate(4 << table_bits)
        self.covered = _kernels.find(data, table, table_bits, shortest, self._copies)

    def split(self) -> Split:
        literals = allocate(len(self._data) - self.covered)
        count = _kernels.collect(self._data, self._copies, literals)
        return Split([], [Stream(self._copies[: count * _COPY_SIZE]), Stream(literals, NESTED)])


def propose(data: memoryview, effort: int) -> list[Options]:
    """Nothing: a sample cannot show this rule's gain, so the optimizer measures `Duplicates`."""
    return []


def split(data: memoryview, effort: int) -> Split:
    return Duplicates(data).split()


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    expect(params)
    require(len(streams) == 2 and len(streams[0]) % _COPY_SIZE == 0, "repeats")
    text = allocate(size)
    require(_kernels.restore(*streams, text) == 0, "repeats")
    return text
