"""The coded blocks that a pass over an archive has left behind, as far back as copies reach.

Of a source that can seek, only their places are kept. Of any other, their bytes are kept as they
came, still compressed: in memory, and then in nameless files that go once they are out of reach.
"""

import errno
import os
from bisect import bisect_right
from operator import attrgetter
from typing import IO

from parcomp._errors import ParcompError
from parcomp._formats.interface import PLAIN, STOCK, CodedBlock
from parcomp._io.source import Source
from parcomp_scheduler import Buffer, Extent, load

# A file takes the blocks of this share of the reach, and so may outlive them by as much.
_FILES = 4


class NoHistoryError(ParcompError):
    """A copy needs a block that could not be kept."""

    def __init__(self, name: str, why: str) -> None:
        super().__init__(
            f"{name}: a copy needs earlier data that could not be kept ({why}); "
            "read the archive from a file, or set TMPDIR to a folder with room"
        )
        self.why = why

    def __reduce__(self) -> tuple[type[ParcompError], tuple[object, ...]]:
        return ParcompError, self.args


class _Spool:
    """A temporary file for the blocks from `start` on. It is closed with the last of them."""

    _file: IO[bytes] | None = None

    def __init__(self, start: int) -> None:
        import tempfile

        self.start = start
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._fd = self._file.fileno()
        self._size = 0
        # The output may be on the same disk, and matters more. Some disks give no figures.
        disk = os.fstatvfs(self._fd)
        self._room = disk.f_bavail * disk.f_frsize // 2 if disk.f_blocks else None

    def __del__(self) -> None:
        if self._file:
            self._file.close()

    def add(self, data: Buffer) -> Extent:
        if self._room is not None and self._size + len(data) > self._room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        extent = Extent(self._fd, self._size, len(data), "a temporary file")
        extent.write([data])
        self._size += len(data)
        return extent


class History:
    def __init__(self, source: Source, memory: int) -> None:
        self._source = source
        self._free = memory
        self.keeps_plain = True  # Or only stock, if the data of the others can be had elsewhere.
        self._blocks: list[CodedBlock] = []  # By address, and without their bytes.
        # By offset in the archive: the bytes, where they are, or why they could not be kept.
        self._kept: dict[int, bytes | tuple[_Spool, Extent] | str] = {}
        self._spool: _Spool | None = None

    def add(self, block: CodedBlock) -> None:
        """Take the next block of any kind."""
        if self.source_at(block.start) and block.kind in (PLAIN, STOCK):
            # Only in a damaged archive: stock that has lost its map.
            self._drop(slice(self._after(block.start), None))
        if block.kind != STOCK:
            self._drop(slice(self._after(block.start - block.reach)))
        if block.kind == STOCK or (block.kind == PLAIN and block.reach):
            self._blocks.append(block._replace(data=None))
            if not self._source.seekable and (self.keeps_plain or block.kind == STOCK):
                self._keep(block)

    def source_at(self, address: int) -> CodedBlock | None:
        at = self._after(address)
        return self._blocks[at] if at < len(self._blocks) else None

    def read(self, block: CodedBlock) -> Buffer:
        kept = self._kept[block.offset]
        if isinstance(kept, str):
            raise NoHistoryError(self._source.name, kept)
        return kept if isinstance(kept, bytes) else load(kept[1])

    def clear(self) -> None:
        self._drop(slice(None))
        self._spool = None

    def _after(self, address: int) -> int:
        return bisect_right(self._blocks, address, key=attrgetter("stop"))

    def _drop(self, which: slice) -> None:
        for block in self._blocks[which]:
            if isinstance(self._kept.pop(block.offset, None), bytes):
                self._free += block.length
        del self._blocks[which]

    def _keep(self, block: CodedBlock) -> None:
        assert block.data is not None
        assert not isinstance(block.data, Extent)
        if block.length <= self._free:
            self._free -= block.length
            self._kept[block.offset] = bytes(block.data)
            return
        try:
            if not self._spool or block.start - self._spool.start > block.reach // _FILES:
                self._spool = _Spool(block.start)
            self._kept[block.offset] = self._spool, self._spool.add(block.data)
        except OSError as error:
            self._kept[block.offset] = error.strerror or str(error)
