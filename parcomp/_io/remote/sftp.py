"""A file on an SFTP server, read with many requests under way at once.

A plain read waits for each 32 KiB in turn. paramiko's own `prefetch` and `readv` start a thread,
and can wait for ever once a request has met the end of the file. So this uses the calls below them.
"""

from typing import Any

from paramiko.sftp import CMD_DATA, CMD_READ, int64

from parcomp._io.remote.file import FsspecFile

# Requests in one round trip. This many fill paramiko's window, so more gain nothing.
_IN_FLIGHT = 64


class _Replies(dict[int, bytes]):
    """The data that came for each request: none at the end of the file, or after an error."""

    def _async_response(self, kind: int, message: Any, request: int) -> None:
        self[request] = message.get_string() if kind == CMD_DATA else b""


class SftpFile(FsspecFile):
    def _read(self, size: int) -> bytes:
        file, replies = self._raw, _Replies()
        start, step = file.tell(), file.MAX_REQUEST_SIZE
        end = start + min(size, _IN_FLIGHT * step)
        requests = [
            file.sftp._async_request(replies, CMD_READ, file.handle, int64(at), min(step, end - at))
            for at in range(start, end, step)
        ]
        while len(replies) < len(requests):
            file.sftp._read_response()
        if len(sizes := [len(data) for data in replies.values() if data]) > 1:
            file.MAX_REQUEST_SIZE = max(sizes)  # A server may have a lower limit.
        parts = []
        for request in requests:
            parts.append(replies[request])
            if len(parts[-1]) != step:  # What follows would leave a gap.
                break
        data = b"".join(parts)
        file.seek(start + len(data))
        return data or bytes(file.read(1))  # A plain read tells the end from an error.
