"""Finding zeros in bulk data, and the holes of files."""

import errno
import os
from collections.abc import Iterator
from contextlib import suppress

from parcomp_scheduler._buffers import Buffer

_PAGE = 4096
# Fewer pages of zeros are written out. Lowering this makes more, and smaller, writes and extents.
_HOLE = bytes(8)
_ZEROS = bytes(1 << 16)
# So much of each hole is read. Raising it catches more false ones, and slows a file with many.
_SAMPLE = 1 << 16


def is_zeros(data: Buffer) -> bool:
    view, step = memoryview(data), len(_ZEROS)
    return all(_ZEROS.startswith(view[at : at + step]) for at in range(0, len(view), step))


def clear(data: memoryview) -> None:
    for at in range(0, len(data), len(_ZEROS)):
        data[at : at + len(_ZEROS)] = _ZEROS[: len(data) - at]


def hole_end(fd: int, start: int, stop: int) -> int:
    """Where the hole at `start` ends, by `stop` at the latest. Asking moves the file's position."""
    try:
        end = os.lseek(fd, start, os.SEEK_DATA)
    except OSError as error:
        # There is no more data. But if the file has shrunk, a read must find that out.
        end = os.fstat(fd).st_size if error.errno == errno.ENXIO else start
    size = max(min(end, stop) - start, 0)
    # File systems have called whole files holes, if new or remote. The first bytes show that.
    with suppress(OSError):
        if size and is_zeros(os.pread(fd, min(size, _SAMPLE), start)):
            return start + size
    return start


def stored_ranges(fd: int, start: int, stop: int) -> list[tuple[int, int]]:
    """The parts of a range of a file that are not known to be holes."""
    try:
        own = os.open(f"/proc/self/fd/{fd}", os.O_RDONLY)  # With a position of its own.
    except OSError:
        return [(start, stop)]
    ranges = []
    try:
        while (start := hole_end(own, start, stop)) < stop:
            end = os.lseek(own, start, os.SEEK_HOLE)
            end = end if start < end < stop else stop
            ranges.append((start, end))
            start = end
    except OSError:
        ranges.append((start, stop))
    finally:
        os.close(own)
    return ranges


def filled_ranges(data: memoryview, offset: int) -> Iterator[tuple[int, int]]:
    """The start and stop of each part of `data` that must be written, if it belongs at `offset`."""
    first = -offset % _PAGE
    pages = data[first : first + max(len(data) - first, 0) // _PAGE * _PAGE]
    samples = bytes(pages[::_PAGE])  # Most data is seen to have no hole from these alone.
    done = page = 0
    while (start := samples.find(_HOLE, page)) >= 0:
        page = start
        while page < len(samples) and _ZEROS.startswith(pages[page * _PAGE : (page + 1) * _PAGE]):
            page += 1
        if page - start >= len(_HOLE):
            if done < first + start * _PAGE:
                yield done, first + start * _PAGE
            done = first + page * _PAGE
        page += 1
    if done < len(data):
        yield done, len(data)
