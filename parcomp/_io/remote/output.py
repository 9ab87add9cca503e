"""Writing to a URL."""

import errno
import os
from contextlib import suppress
from typing import Any, Self

from parcomp._io.remote import parts
from parcomp._io.remote.failures import RemoteError, as_os_error
from parcomp._io.remote.file import fresh_facts
from parcomp._io.remote.filesystems import is_chain, locate, same_place
from parcomp._io.source import Source
from parcomp._io.urls import is_url, is_web, shown


class _Upload:
    """An fsspec file that is being written, and whose errors are OSErrors."""

    def __init__(self, raw: Any, url: str, source_size: int | None = None) -> None:
        self.raw = raw
        self.name = shown(url)
        self._url = url
        self._parts_grow = False
        if hasattr(raw, "part_max"):  # It is s3fs's.
            raw.blocksize = parts.first_part(raw.blocksize, source_size)
            # Some stores take only parts of one size.
            self._parts_grow = not getattr(raw.fs, "fixed_upload_size", False)

    def write(self, data: bytes) -> None:
        raw = self.raw
        with as_os_error(self._url):
            raw.write(data)
            if self._parts_grow:
                raw.blocksize = parts.next_part(raw.blocksize, raw.tell(), len(raw.parts or ()))

    def close(self) -> None:
        with as_os_error(self._url):
            self.raw.close()


def _locate_target(url: str) -> tuple[Any, str]:
    if is_web(url):
        raise NotImplementedError
    if url.endswith("/"):
        raise RemoteError(errno.EISDIR)
    return locate(url)


def _existing(filesystem: Any, path: str) -> dict[str, Any]:
    """What is at a path, if anything. fsspec's `exists` takes any failure for a no."""
    try:
        return fresh_facts(filesystem, path)
    except FileNotFoundError:
        return {}


def open_for_writing(url: str, kind: str) -> Any:
    """A file in mode "w", "x" or "a"."""
    with as_os_error(url):
        filesystem, path = _locate_target(url)
        if kind == "x" and _existing(filesystem, path):
            raise FileExistsError
        # Over FTP, fsspec would append from the start, in place of what is there.
        end = _ftp_size(filesystem, path) if kind == "a" and url.startswith("ftp://") else 0
        raw = filesystem.open(path, "ab" if kind == "a" else "wb")
        if end:
            raw.offset = end
        return _Upload(raw, url)


def _ftp_size(filesystem: Any, path: str) -> int:
    """A listing may leave a file out, or give the size of a link to it."""
    from ftplib import error_perm

    filesystem.ftp.voidcmd("TYPE I")
    try:
        return int(filesystem.ftp.size(path))
    except error_perm as error:
        if not str(error).startswith("550") or _existing(filesystem, path):
            raise
        return 0


class RemoteOutput:
    """Like `Output`. The file appears only on `commit`, where the protocol allows that."""

    special = False

    def __init__(self, url: str, source: Source | None, overwrite: bool, temporary: str) -> None:
        self.path = shown(url)
        self._url = url
        self._committed = False
        with as_os_error(url):
            self._filesystem, self._final = filesystem, final = _locate_target(url)
            if source and source.location and _is_source(url, source.location):
                raise RemoteError(errno.EINVAL, "Input and output are the same file")
            if not overwrite and _existing(filesystem, final):
                raise FileExistsError
            # An object store shows an upload only when it is complete. Elsewhere we rename, except
            # through a chain of file systems, which may have no way to.
            self._temporary: str | None = None
            if filesystem.async_impl or is_chain(url):
                raw = filesystem.open(final, "wb", autocommit=False)
            elif filesystem.isdir(final):
                raise IsADirectoryError
            else:
                self._temporary = "".join([*final.rpartition("/")[:2], temporary])
                raw = filesystem.open(self._temporary, "wb")
            self.file = _Upload(raw, url, source.size if source else None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._committed:
            return
        if self._temporary:
            with suppress(Exception):
                self.file.close()
            with suppress(Exception):
                self._filesystem.rm_file(self._temporary)
        else:
            with suppress(Exception):
                self.file.raw.discard()
            with suppress(AttributeError):  # Or it would be uploaded when it is collected.
                self.file.raw.closed = True

    def commit(self, like: os.stat_result | None = None, sync: bool = False) -> None:
        self.file.close()
        with as_os_error(self._url):
            if self._temporary:
                _rename(self._filesystem, self._temporary, self._final)
            elif hasattr(self.file.raw, "commit"):
                self.file.raw.commit()
        self._committed = True


def _is_source(url: str, location: str) -> bool:
    return is_url(location) and same_place(url, location)


def _rename(filesystem: Any, old: str, new: str) -> None:
    from fsspec import AbstractFileSystem

    if type(filesystem).mv is AbstractFileSystem.mv:  # That would take the names for patterns.
        filesystem.cp_file(old, new)
        filesystem.rm_file(old)
    else:
        filesystem.mv(old, new)
