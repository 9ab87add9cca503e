"""The payload of a map: a hash of each page of the data, then where its bytes come from."""

import struct

from parcomp._errors import CorruptError
from parcomp._formats.interface import PAGE, RUN_SIZE
from parcomp._formats.pcz.records import checksum
from parcomp._kernel import Kernels
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.map_kernels")

_HASH = struct.Struct("<Q")
_BYTES_PER_RUN = 64  # The format's limit, on average. It bounds a reader's memory and time.


def hash_pages(data: memoryview) -> bytes:
    return b"".join(_HASH.pack(checksum(data[at : at + PAGE])) for at in range(0, len(data), PAGE))


def pack_entries(runs: bytes, size: int) -> memoryview:
    entries = allocate(len(runs) + RUN_SIZE)
    return entries[: _kernels.pack(runs, size, entries)]


def collect_stock(runs: bytes, data: memoryview) -> memoryview:
    stock = allocate(len(data))
    return stock[: _kernels.collect(runs, data, stock)]


def label(runs: bytes) -> str:
    return "copies" if runs and min(memoryview(runs).cast("q")[2::3]) < 0 else "zeros"


class PczMap:
    """A map that has been read. It takes positions in the archive's data, and addresses."""

    def __init__(self, payload: Buffer, start: int, size: int, raw_checksum: int) -> None:
        self._start, self._size = start, size
        split = -(-size // PAGE) * _HASH.size
        self._hashes, entries = bytes(payload[:split]), payload[split:]
        runs = allocate(min(len(entries), size // _BYTES_PER_RUN + 2) * RUN_SIZE)
        values = _kernels.unpack(entries, size, runs)
        if values < 0 or checksum(self._hashes) != raw_checksum:
            raise CorruptError("a block's copies make no sense")
        self._runs = bytes(runs[: 8 * values])

    def lowest_address(self, wanted: range, floor: int | None) -> int | None:
        floor = -(1 << 62) if floor is None else floor - self._start
        start, stop = wanted.start - self._start, wanted.stop - self._start
        address = _kernels.lowest_address(self._runs, start, stop, floor)
        return self._start + address if address < self._size else None

    def draw(self, source: Buffer, address: int, data: memoryview, start: int) -> None:
        _kernels.draw(self._runs, source, address - self._start, data, start - self._start)

    def holds(self, page: memoryview, start: int) -> bool:
        at = (start - self._start) // PAGE * _HASH.size
        return (checksum(page),) == _HASH.unpack_from(self._hashes, at)
