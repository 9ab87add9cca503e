"""A URL as a source. It gives the bytes of one version of the file, all of them, or it fails."""

from contextlib import suppress

from parcomp._io.remote.download import Download
from parcomp._io.remote.failures import ChangedError, as_os_error
from parcomp._io.remote.file import HEAD_SIZE, FsspecFile, RemoteFile
from parcomp._io.remote.filesystems import locate
from parcomp._io.source import Source
from parcomp._io.streams import StreamSource
from parcomp._io.urls import is_web, shown
from parcomp_scheduler import Buffer, Extent

# This much of the end is read to confirm the size: a footer, and a small index.
_TAIL = 1 << 10
# Reading in sequence fetches as much again as it has taken, up to this. Raising it saves requests
# on small blocks, and wastes more when the reader stops.
_MAX_SURPLUS = 4 << 20
_MIN_SURPLUS = 64  # Enough for the next record.


def open_source(url: str) -> Source:
    with as_os_error(url):
        file = _open_file(url)
        try:
            source = _by_ranges(file, url) or _from_the_start(file, url)
        except BaseException:
            _close(file)
            raise
    source.location = url
    source.on_close = lambda: _close(file)
    return source


def _open_file(url: str) -> RemoteFile:
    filesystem, path = locate(url)
    if is_web(url):
        from parcomp._io.remote.http import HttpFile

        return HttpFile(filesystem, path)
    if url.startswith("ftp://"):
        from parcomp._io.remote.ftp import FtpFile

        return FtpFile(filesystem, path, lambda: locate(url)[0])
    if url.startswith(("sftp://", "ssh://")):
        from parcomp._io.remote.sftp import SftpFile

        return SftpFile(filesystem, path)
    return FsspecFile(filesystem, path)


def _close(file: RemoteFile) -> None:
    with suppress(Exception):  # Nothing that was read depends on it.
        file.close()


def _by_ranges(file: RemoteFile, url: str) -> Source | None:
    """None unless the file ends just where its server says."""
    if not file.size:
        return None
    start = max(file.size - _TAIL, 0)
    tail = file.read_at(start, _TAIL + 1)
    return RemoteSource(file, url, start, tail) if start + len(tail) == file.size else None


def _from_the_start(file: RemoteFile, url: str) -> Source:
    download = Download(file, url)
    source = StreamSource(download, shown(url), reopen=download.rewound)
    if not source.peek(1):  # This also makes a file that cannot be read fail on opening.
        source.size = 0
    return source


class RemoteSource(Source):
    """A URL that serves ranges. Only reading in sequence fetches more than it is asked for."""

    seekable = True

    def __init__(self, file: RemoteFile, url: str, tail_start: int, tail: bytes) -> None:
        super().__init__(shown(url))
        self._file = file
        self._url = url
        self.size = file.size
        head = tail if tail_start == 0 else file.head or file.read_at(0, HEAD_SIZE)
        self._ends = ((0, head), (tail_start, tail))
        self._kept = (0, b"")
        self._taken = 0
        self._fetched = False  # Whether anything has been, since the ends were last read.

    def version(self) -> str:
        return self._file.version

    def changed(self) -> bool:
        """Each read checks the version. Where that can miss a change, the ends may show it."""
        if self._fetched and not self._file.tagged:
            with as_os_error(self._url):
                if any(self._file.read_at(start, len(data)) != data for start, data in self._ends):
                    return True
        self._fetched = False
        return False

    def peek(self, size: int) -> bytes:
        return self._read(self.position, size, surplus=self._surplus())

    def _surplus(self) -> int:
        return min(max(self._taken, _MIN_SURPLUS), _MAX_SURPLUS)

    def take(self, size: int) -> Buffer | Extent:
        if self.origin:
            return super().take(size)
        data = self.peek(size)
        self.position += len(data)
        self._taken += len(data)
        return data

    def read_at(self, offset: int, size: int) -> bytes:
        return self._read(offset, size, surplus=0)

    def _read(self, offset: int, size: int, surplus: int) -> bytes:
        size = self._clip(offset, size)
        known = b""
        for start, data in (*self._ends, self._kept):
            if start <= offset < start + len(data):
                known = max(known, data[offset - start : offset - start + size], key=len)
        if len(known) < size:
            start = offset + len(known)
            known += self._fetch(start, self._clip(start, size - len(known) + surplus))
            self._kept = (offset, known)
        if offset + size == self.size and self.changed():
            with as_os_error(self._url):
                raise ChangedError
        return known[:size]

    def _fetch(self, offset: int, size: int) -> bytes:
        self._fetched = True
        with as_os_error(self._url):
            if len(data := self._file.read_at(offset, size)) != size:
                raise ChangedError
        return data
