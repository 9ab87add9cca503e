"""Sources and targets at URLs, through fsspec."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

from parcomp._errors import ParcompError, missing_extra
from parcomp._io.source import Source
from parcomp._io.streams import StreamSource
from parcomp._io.urls import is_url
from parcomp_scheduler import Buffer, Extent

# The probe for range requests reads this much of the end: a footer, and a small index.
_TAIL = 1 << 10
# Reading in sequence fetches as much again as it has taken, up to this. Raising it saves requests
# on small blocks, and wastes more when the reader stops.
_MAX_SURPLUS = 4 << 20
_MIN_SURPLUS = 64  # Enough for the next record.
# A server that is silent for this long has gone.
_SILENCE_SECONDS = 300
# Where file systems put what changes when a file does.
_VERSION_KEYS = ("ETag", "etag", "generation", "mtime", "Last-Modified", "LastModified")


def _locate(url: str) -> tuple[Any, str]:
    try:
        import fsspec
    except ImportError:
        raise missing_extra("remote", f"{url}: a URL") from None
    protocol, options = url.partition("://")[0], {}
    if protocol in ("http", "https") and "client_kwargs" not in fsspec.config.conf.get(
        protocol, {}
    ):
        try:
            from aiohttp import ClientTimeout
        except ImportError:
            raise missing_extra("remote", f"{url}: a URL") from None
        # By default a request may take five minutes in all, and one request can be a whole archive.
        patience = ClientTimeout(sock_connect=_SILENCE_SECONDS, sock_read=_SILENCE_SECONDS)
        options["client_kwargs"] = {"timeout": patience}
    try:
        filesystem, path = fsspec.core.url_to_fs(url, **options)
    except ImportError as error:  # The message names the package for this protocol.
        raise ParcompError(f"{url}: {error}") from None
    except ValueError as error:
        raise OSError(errno.EPROTONOSUPPORT, str(error), url) from None
    filesystem.invalidate_cache(path)
    return filesystem, path


@contextmanager
def _as_os_error(url: str) -> Iterator[None]:
    """Each file system raises its own library's errors. Callers get an OSError with the URL."""
    try:
        yield
    except (MemoryError, ParcompError):
        raise
    except NotImplementedError as error:
        raise OSError(errno.EROFS, "This protocol cannot do that", url) from error
    except Exception as error:
        # HTTP reports every failure to get a file's size as a missing file.
        cause = error.__cause__ if isinstance(error, FileNotFoundError) else None
        cause = cause if getattr(cause, "status", None) or isinstance(cause, OSError) else None
        if cause and getattr(cause, "status", None) != 404:
            raise OSError(errno.EIO, _one_line(cause), url) from error
        for number in (errno.ENOENT, errno.EACCES, errno.EEXIST, errno.EISDIR):
            if type(error) is type(OSError(number, "")):
                raise OSError(number, os.strerror(number), url) from error
        raise OSError(errno.EIO, _one_line(error), url) from error


def _one_line(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__


def local_path(url: str) -> str | None:
    """The path behind a file:// URL."""
    return _locate(url)[1] if url.startswith(("file://", "local://")) else None


class _File:
    """An fsspec file whose errors are OSErrors."""

    def __init__(self, url: str, mode: str, **options: Any) -> None:
        self.name = url
        self.filesystem, self.path = _locate(url)
        with _as_os_error(url):
            self.raw = self.filesystem.open(self.path, mode, **options)

    def read(self, size: int) -> bytes:
        with _as_os_error(self.name):
            return bytes(self.raw.read(size))

    def write(self, data: bytes) -> None:
        with _as_os_error(self.name):
            self.raw.write(data)

    def close(self) -> None:
        with _as_os_error(self.name):
            self.raw.close()


class RemoteSource(Source):
    """A URL that serves ranges. Only reading in sequence fetches more than it is asked for."""

    seekable = True

    def __init__(self, file: _File) -> None:
        super().__init__(file.name)
        self._file = file
        self.size = file.raw.seek(0, os.SEEK_END)
        self.location = file.name
        self._taken = 0
        start = max(file.raw.tell() - _TAIL, 0)
        file.raw.seek(start)
        self._tail = self._kept = (start, file.raw.read(_TAIL))

    def version(self) -> str:
        with _as_os_error(self.name):
            facts = self._file.filesystem.info(self._file.path)
        return next((str(facts[key]) for key in _VERSION_KEYS if key in facts), "")

    def peek(self, size: int) -> bytes:
        return self._fetch(self.position, size, surplus=self._surplus())

    def _surplus(self) -> int:
        return min(max(self._taken, _MIN_SURPLUS), _MAX_SURPLUS)

    def take(self, size: int) -> Buffer | Extent:
        if self.origin:
            return super().take(size)
        data = self._fetch(self.position, size, surplus=self._surplus())
        self.position += len(data)
        self._taken += len(data)
        return data

    def read_at(self, offset: int, size: int) -> bytes:
        return self._fetch(offset, size, surplus=0)

    def _fetch(self, offset: int, size: int, surplus: int) -> bytes:
        size = self._clip(offset, size)
        known = b""
        for start, data in (self._tail, self._kept):
            if start <= offset < start + len(data):
                known = max(known, data[offset - start : offset - start + size], key=len)
        if len(known) == size:
            return known
        start = offset + len(known)
        wanted = self._clip(start, size - len(known) + surplus)
        self._file.raw.seek(start)
        if len(data := self._file.read(wanted)) != wanted:
            raise OSError(errno.EIO, "File changed while it was being read", self.name)
        self._kept = (offset, known + data)
        return self._kept[1][:size]


def open_source(url: str) -> Source:
    file = _File(url, "rb", cache_type="none")
    source: Source
    with _as_os_error(url):
        try:
            source = RemoteSource(file)
        except (ValueError, io.UnsupportedOperation):  # The server gives whole files only.

            def reopen() -> _File:
                nonlocal file
                file.close()
                file = _File(url, "rb", block_size=0)
                return file

            source = StreamSource(reopen(), url, reopen=reopen)
    source.on_close = lambda: file.close()
    return source


def _refuse_existing(url: str) -> None:
    filesystem, path = _locate(url)
    with _as_os_error(url):
        if filesystem.exists(path):
            raise FileExistsError


def open_for_writing(url: str, kind: str) -> Any:
    """A file in mode "w", "x" or "a"."""
    if kind == "x":
        _refuse_existing(url)
    return _File(url, "ab" if kind == "a" else "wb")


class RemoteOutput:
    """Like `Output`. The file appears only on `commit`, where the protocol allows that."""

    special = False

    def __init__(self, url: str, source: Source | None, overwrite: bool, temporary: str) -> None:
        self.path = url
        if source and is_url(source.name) and _same(url, source.name):
            raise OSError(errno.EINVAL, "Input and output are the same file", url)
        if not overwrite:
            _refuse_existing(url)
        # An object store shows an upload only when it is complete. Elsewhere we rename, except
        # through a chain of file systems, which may have no way to.
        self._renames = not _locate(url)[0].async_impl and "::" not in url
        if self._renames:
            self.file = _File(f"{url.rpartition('/')[0]}/{temporary}", "wb")
            self.file.name = url
        else:
            self.file = _File(url, "wb", autocommit=False)
        self._committed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._committed:
            return
        if self._renames:
            with suppress(Exception):
                self.file.close()
            with suppress(Exception):
                self.file.filesystem.rm_file(self.file.path)
        else:
            with suppress(Exception):
                self.file.raw.discard()
            with suppress(AttributeError):  # Or it would be uploaded when it is collected.
                self.file.raw.closed = True

    def commit(self, like: os.stat_result | None = None, sync: bool = False) -> None:
        self.file.close()
        with _as_os_error(self.path):
            if self._renames:
                self.file.filesystem.mv(self.file.path, _locate(self.path)[1])
            elif hasattr(self.file.raw, "commit"):
                self.file.raw.commit()
        self._committed = True


def _same(url: str, other: str) -> bool:
    (one, path), (another, other_path) = _locate(url), _locate(other)
    return type(one) is type(another) and path == other_path
