"""A file on a server, held to the version that it had when it was opened."""

import errno
import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from parcomp._io.remote.failures import ChangedError, RemoteError

# The start that is read on opening: enough for an archive's header.
HEAD_SIZE = 64
# The most that is asked of a plain file object at once. It may make room for all of that.
_STEP = 1 << 20
# Where file systems put what changes when a file does: tags of the content, and then times.
_TAGS = ("ETag", "etag", "generation")
_TIMES = ("mtime", "Last-Modified", "LastModified", "last_modified", "modificationTime", "created")

# Gives up to so many bytes, and none only at the end.
Read = Callable[[int], bytes]


class RemoteFile:
    """Every read raises ChangedError rather than give bytes that the server says are newer."""

    # What the server claims, or None if the file cannot be read by ranges.
    size: int | None = None
    head = b""
    version = ""
    # Whether the version is a tag of the content. A time misses changes within its second.
    tagged = False

    def read_at(self, offset: int, size: int) -> bytes:
        """Short only at the real end, whatever size was claimed."""
        raise NotImplementedError

    def stream(self) -> Read:
        """Read from the start. That may raise TransientError, and is checked only by `check`."""
        raise NotImplementedError

    def check(self) -> None:
        """Raise ChangedError if the server now has another version."""
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError


def read_fully(read: Read, size: int) -> bytes:
    parts = []
    while size and (part := read(size)):
        parts.append(part)
        size -= len(part)
    return b"".join(parts)


def fresh_facts(filesystem: Any, path: str) -> dict[str, Any]:
    """What the server says of a path now, or nothing if the file system has no way to ask."""
    filesystem.invalidate_cache(path)
    filesystem.invalidate_cache(filesystem._parent(path))
    try:
        return dict(filesystem.info(path))
    except NotImplementedError:
        return {}


class FsspecFile(RemoteFile):
    """A file of any file system. Its version is asked for again after each read."""

    def __init__(self, filesystem: Any, path: str) -> None:
        self._filesystem = filesystem
        self._path = path
        facts = fresh_facts(filesystem, path)
        if facts.get("type") == "directory":
            raise RemoteError(errno.EISDIR)
        self.version = _version(facts)
        self.tagged = any(facts.get(key) for key in _TAGS)
        self._open()
        with suppress(AttributeError, OSError, TypeError, ValueError):
            self._raw.seek(0, os.SEEK_END)  # Not every `seek` returns the position.
            self.size = self._raw.tell()

    def _open(self) -> None:
        from fsspec.caching import BaseCache

        self._raw = self._filesystem.open(self._path, "rb", cache_type="none")
        if isinstance(self._raw, io.BytesIO):  # All readers of a memory:// file share its position.
            self._raw = io.BytesIO(self._raw.getvalue())
        # fsspec's own files make one request for each read, but none beyond the claimed size.
        self._by_request = type(getattr(self._raw, "cache", None)) is BaseCache
        if self._by_request:
            self._raw.cache.size = sys.maxsize

    def read_at(self, offset: int, size: int) -> bytes:
        self._raw.seek(offset)
        try:
            if not self._by_request:
                return read_fully(self._read, size)
            data = self._read(size)
            if offset + len(data) != self.size:
                data += read_fully(self._read, size - len(data))
            return data
        finally:
            self.check()  # Also after a failure, as a change is the likely reason.

    def _read(self, size: int) -> bytes:
        if not self._by_request:
            return bytes(self._raw.read(min(size, _STEP)))
        try:
            return bytes(self._raw.read(size))
        except Exception:
            if self._raw.tell() != self._raw.size:
                raise
            return b""  # An object store refuses a range that starts at the end.

    def stream(self) -> Read:
        self.close()
        self._open()
        return self._read

    def check(self) -> None:
        if _version(fresh_facts(self._filesystem, self._path)) != self.version:
            raise ChangedError

    def close(self) -> None:
        self._raw.close()


def _version(facts: dict[str, Any]) -> str:
    mark = next((facts[key] for key in _TAGS + _TIMES if facts.get(key)), "")
    return f"{facts.get('size')} {mark}"
