"""A file on the web, read with fsspec's session and settings.

fsspec's own file shows no response's headers, so it could tell neither a new version, nor a short
or an encoded range, nor how long to wait. Opening takes one GET, as a signed URL allows no HEAD.
"""

import errno
import gzip
import re
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import partial
from types import SimpleNamespace
from typing import Any, TypeVar

import aiohttp
from fsspec.asyn import sync

from parcomp._io.remote.failures import (
    ChangedError,
    RemoteError,
    TransientError,
    one_line,
    retrying,
)
from parcomp._io.remote.file import HEAD_SIZE, Read, RemoteFile, read_fully

_WHOLE, _PARTIAL, _BEYOND_THE_END = 200, 206, 416
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)
_NUMBERS = {401: errno.EACCES, 403: errno.EACCES, 404: errno.ENOENT, 410: errno.ENOENT}
_BROKEN = (aiohttp.ClientConnectionError, aiohttp.ClientPayloadError, TimeoutError)
_GZIP = ("gzip", "x-gzip")
# aiohttp undoes these. It would undo gzip too, but takes a body that is cut short for a whole one.
_OTHER_ENCODINGS = ("deflate", "br", "zstd")
_GZIP_MAGIC = b"\x1f\x8b"

_Value = TypeVar("_Value")


class HttpFile(RemoteFile):
    def __init__(self, filesystem: Any, url: str) -> None:
        self._filesystem = filesystem
        self._url = filesystem.encode_url(url)
        self._marks: dict[str, str] = {}  # What the server said of the version being read.
        self._answered = False
        self._response: Any = None
        self._unread = False  # Whether that response is the whole file, still to be streamed.
        self._encoding = ""
        retrying(self._probe)
        self.tagged = "ETag" in self._marks
        mark = self._marks.get("ETag") or self._marks.get("Last-Modified", "")
        self.version = f"{self.size} {mark}"

    def _probe(self) -> None:
        response = self._run(self._request, "GET", f"bytes=0-{HEAD_SIZE - 1}")
        self._encoding = _encoding(response)
        self._unread = response.status == _WHOLE and self._encoding not in _OTHER_ENCODINGS
        marks = _marks(response)
        if response.status == _PARTIAL and "size" in marks and _start(response) == 0:
            self.head = read_fully(partial(self._run, response.content.read), HEAD_SIZE)
            self.size, self._marks = int(marks["size"]), marks
        elif self._unread:
            self._marks = marks

    def read_at(self, offset: int, size: int) -> bytes:
        parts, end = [], offset + size
        while offset < end and (part := retrying(partial(self._run, self._range, offset, end))):
            parts.append(part)
            offset += len(part)
            if offset == self.size:
                break
        return b"".join(parts)

    async def _range(self, offset: int, end: int) -> bytes:
        """The start of a range: as much as the server chose to send, or as arrived."""
        response = await self._request("GET", f"bytes={offset}-{end - 1}")
        self._compare(response)
        if response.status == _BEYOND_THE_END:
            return b""
        position, parts = _start(response), []
        if position > offset or _encoding(response):
            raise RemoteError(errno.EPROTO, "The server sent other bytes than were asked for")
        try:
            while position < end and (data := await response.content.read(end - position)):
                parts.append(data[max(offset - position, 0) :])
                position += len(data)
        except _BROKEN:
            if position <= offset:
                raise
        if position <= offset and response.status == _PARTIAL:
            raise TransientError("The server sent an empty range")
        return b"".join(parts)

    def stream(self) -> Read:
        self.size = None  # Reading by ranges has disproved any.
        read = self._body()
        if self._encoding not in _GZIP:
            return read
        if self._url.path.lower().endswith((".gz", ".tgz")):
            # Many servers call a .gz file encoded, and send it as it is. Some do encode it again.
            is_twice = _gunzipped(read)(len(_GZIP_MAGIC)) == _GZIP_MAGIC
            read = self._body()
            if not is_twice:
                return read
        return _gunzipped(read)

    def _body(self) -> Read:
        if not self._unread:
            response = self._run(self._request, "GET", None, self._encoding in _OTHER_ENCODINGS)
            if response.status != _WHOLE:
                raise RemoteError(errno.EPROTO, "The server sent a part in place of the whole")
            self._marks = _marks(response)  # A download compares its transfers by their bytes.
            known, self._encoding = self._encoding, _encoding(response)
            if (known in _OTHER_ENCODINGS) != (self._encoding in _OTHER_ENCODINGS):
                raise TransientError("The server keeps changing its encoding")
        self._unread = False
        return partial(self._run, self._response.content.read)

    def check(self) -> None:
        if self._marks.keys() - {"size"}:
            try:
                response = self._run(self._request, "HEAD")
            except RemoteError:  # The URL may be good for only one request, or only for GET.
                return
            self._compare(response, with_size=False)

    def _compare(self, response: Any, with_size: bool = True) -> None:
        marks = _marks(response)
        shared = marks.keys() & self._marks.keys()
        if "ETag" in shared:  # Mirrors of one file have their own times.
            shared.discard("Last-Modified")
        if not with_size:
            shared.discard("size")
        if any(marks[key] != self._marks[key] for key in shared):
            raise ChangedError

    async def _request(self, method: str, wanted: str | None = None, decode: bool = False) -> Any:
        """A response that is no failure. It stays open until the next request."""
        if self._response is not None:
            self._response.close()
        options = {**self._filesystem.kwargs, "auto_decompress": decode}
        options["headers"] = {**(options.get("headers") or {}), "Accept-Encoding": "identity"}
        if wanted:
            options["headers"]["Range"] = wanted
        session = await self._filesystem.set_session()
        self._response = response = await session.request(method, self._url, **options)
        self._answered = True
        if response.status in (_WHOLE, _PARTIAL) or (wanted and response.status == _BEYOND_THE_END):
            return response
        response.close()
        why = f"HTTP {response.status} {response.reason or ''}".strip()
        if response.status in _TRANSIENT_STATUSES:
            raise TransientError(why, _retry_after(response))
        number = _NUMBERS.get(response.status, errno.EPROTO)
        raise RemoteError(number, "" if number == errno.ENOENT else why)

    def _run(self, function: Callable[..., Coroutine[Any, Any, _Value]], *arguments: Any) -> _Value:
        try:
            value: _Value = sync(self._filesystem.loop, function, *arguments)
        except aiohttp.TooManyRedirects:
            raise RemoteError(errno.ELOOP, "Too many redirects") from None
        except aiohttp.InvalidURL as error:
            raise RemoteError(errno.EINVAL, f"Not a valid URL: {error.url}") from None
        except _BROKEN as error:
            # An address that has never answered is more likely wrong than busy.
            if isinstance(error, aiohttp.ClientConnectorError) and not self._answered:
                raise RemoteError(errno.ECONNREFUSED, one_line(error)) from None
            raise TransientError(one_line(error)) from None
        return value

    def close(self) -> None:
        if self._response is not None:
            with suppress(RuntimeError):  # The loop has ended, or is the parent process's.
                self._filesystem.loop.call_soon_threadsafe(self._response.close)


def _encoding(response: Any) -> str:
    """The encoding to undo. Stores also pass on whatever else an uploader put in that header."""
    encoding = response.headers.get("Content-Encoding", "").strip().lower()
    return encoding if encoding in _GZIP + _OTHER_ENCODINGS else ""


def _marks(response: Any) -> dict[str, str]:
    """What a response says of the file's version."""
    headers = response.headers
    whole = response.status == _WHOLE
    size = headers.get("Content-Length" if whole else "Content-Range", "").rpartition("/")[2]
    marks = {"size": size if size.isdigit() and not _encoding(response) else ""}
    if response.status != _BEYOND_THE_END:  # The others would be those of an error page.
        marks["ETag"] = headers.get("ETag", "").removeprefix("W/")
        marks["Last-Modified"] = headers.get("Last-Modified", "")
    return {key: value for key, value in marks.items() if value}


def _start(response: Any) -> int:
    """The offset in the file of a response's first byte."""
    if response.status == _WHOLE:
        return 0
    if found := re.match(r"bytes[ =](\d+)-", response.headers.get("Content-Range", "")):
        return int(found[1])
    raise RemoteError(errno.EPROTO, "The server did not say which range it sent")


def _retry_after(response: Any) -> float:
    """The seconds that the server asks us to wait, which it may give as a date."""
    value = response.headers.get("Retry-After", "")
    with suppress(ValueError):
        if value.isdigit():
            return int(value)
        return parsedate_to_datetime(value).timestamp() - time.time()
    return 0


def _gunzipped(read: Read) -> Read:
    body: Any = SimpleNamespace(read=partial(read_fully, read))
    return gzip.GzipFile(fileobj=body, mode="rb").read
