"""A file on an FTP server, read over fsspec's connection.

fsspec's own file stops at the size in the folder's listing, which for a link is that of the link.
To ask for a file's time it lists the whole folder, and may learn only the minute.
"""

import errno
import ftplib
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from parcomp._io.remote.failures import (
    ChangedError,
    RemoteError,
    TransientError,
    one_line,
    retrying,
)
from parcomp._io.remote.file import Read, RemoteFile, read_fully

# The most that is asked of the socket at once. Each call makes room for this much.
_STEP = 1 << 18
_BROKEN = (OSError, EOFError, ftplib.error_temp)


class FtpFile(RemoteFile):
    def __init__(self, filesystem: Any, path: str, reconnect: Callable[[], Any]) -> None:
        self._filesystem = filesystem
        self._path = path
        self._reconnect = reconnect
        self._transfer: socket.socket | None = None
        if self._ask(f"CWD {path}") is not None:
            raise RemoteError(errno.EISDIR)
        size, self.version = self._facts()
        if size and size.isdigit() and self._ask("REST 0") is not None:
            self.size = int(size)

    def _ask(self, command: str) -> str | None:
        """The text of the reply, or None if the server refuses."""
        try:
            return str(self._filesystem.ftp.sendcmd(command)[3:].strip())
        except ftplib.error_perm:
            return None

    def _facts(self) -> tuple[str | None, str]:
        self._ask("TYPE I")
        size = self._ask(f"SIZE {self._path}")
        return size, f"{size} {self._ask(f'MDTM {self._path}')}"

    @contextmanager
    def _connection(self) -> Iterator[None]:
        """Servers hang up on a client that is idle, so the next try logs in again."""
        try:
            self._filesystem = self._filesystem or self._reconnect()
            yield
        except _BROKEN as error:
            self.close()
            raise TransientError(one_line(error)) from None

    def read_at(self, offset: int, size: int) -> bytes:
        data = retrying(partial(self._range, offset, size))
        self.check()
        return data

    def _range(self, offset: int, size: int) -> bytes:
        with self._connection():
            try:
                self._start(offset)
            except RemoteError:
                if not offset:
                    raise
                return b""  # Servers refuse to start beyond the end.
            data = read_fully(self._read, size)
            self._stop()
            return data

    def stream(self) -> Read:
        with self._connection():
            self._start(0)
        return self._read

    def _start(self, offset: int) -> None:
        self._stop()
        self._ask("TYPE I")
        try:
            self._transfer = self._filesystem.ftp.transfercmd(f"RETR {self._path}", offset or None)
        except ftplib.error_perm as error:
            denied = "permission" in str(error).lower() or "privilege" in str(error).lower()
            raise RemoteError(errno.EACCES if denied else errno.ENOENT, one_line(error)) from None

    def _read(self, size: int) -> bytes:
        if self._transfer is None:
            return b""
        with self._connection():
            if not (data := self._transfer.recv(min(size, _STEP))):
                self._hang_up()  # Only the reply tells the end of the file from a failure.
            return data

    def _stop(self) -> None:
        """Leave a transfer unfinished."""
        with suppress(ftplib.error_temp, ftplib.error_perm):
            self._hang_up()

    def _hang_up(self) -> None:
        transfer, self._transfer = self._transfer, None
        if transfer:
            transfer.close()
            self._filesystem.ftp.voidresp()

    def check(self) -> None:
        def version() -> str:
            with self._connection():
                return self._facts()[1]

        if retrying(version) != self.version:
            raise ChangedError

    def close(self) -> None:
        if self._transfer:
            self._transfer.close()
        if self._filesystem:
            self._filesystem.ftp.close()
        self._transfer = self._filesystem = None
