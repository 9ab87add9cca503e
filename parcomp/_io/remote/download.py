"""A remote file that can be read only from its start."""

from array import array

from xxhash import xxh3_64_intdigest

from parcomp._io.remote.failures import ChangedError, as_os_error, retrying
from parcomp._io.remote.file import Read, RemoteFile, read_fully

# Bytes that are digested together. Raising this keeps fewer digests, and delays the first byte.
_CHUNK = 1 << 18


class Download:
    """A file object that starts again after a failure, or to rewind.

    Whatever comes a second time must have the digest that it had the first time. So two versions
    are never mixed, even if the server cannot tell them apart.
    """

    def __init__(self, file: RemoteFile, url: str) -> None:
        self._file = file
        self._url = url
        self._digests = array("Q")
        self._confirmed = False
        self.rewound()

    def rewound(self) -> "Download":
        self._stream: Read | None = None
        self._received = 0  # Chunks that this stream has given.
        self._used = 0  # Chunks that the reader has been given.
        self._rest = memoryview(b"")
        self._ended = False
        return self

    def read(self, size: int) -> bytes:
        if not self._rest and not self._ended:
            with as_os_error(self._url):
                chunk = retrying(self._next_chunk)
            self._rest, self._ended = memoryview(chunk), len(chunk) < _CHUNK
            self._used += 1
        data, self._rest = self._rest[:size], self._rest[size:]
        return bytes(data)

    def _next_chunk(self) -> bytes:
        stream, self._stream = self._stream, None  # One that fails is not used again.
        if stream is None:
            stream, self._received = self._file.stream(), 0
        while self._received <= self._used:
            chunk = read_fully(stream, _CHUNK)
            digest = xxh3_64_intdigest(chunk)
            if self._received == len(self._digests):
                self._digests.append(digest)
            if digest != self._digests[self._received]:
                raise ChangedError
            self._received += 1
        if len(chunk) < _CHUNK and not self._confirmed:
            self._confirm()
        self._stream = stream
        return chunk

    def _confirm(self) -> None:
        """The file may have been rewritten under the one transfer."""
        try:
            self._file.check()
        except ChangedError:
            # A page that is made for each request has a new time or tag, but the same bytes.
            again = self._file.stream()
            if any(xxh3_64_intdigest(read_fully(again, _CHUNK)) != each for each in self._digests):
                raise
        self._confirmed = True
