"""What becomes of a remote failure: another try, or an OSError that holds no secret."""

import errno
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from parcomp._errors import ParcompError
from parcomp._io.urls import scrubbed, shown

# A server that is silent for this long has gone.
SILENCE_SECONDS = 300
# The pauses between tries, in seconds. More of them outlast a longer outage, and report a lasting
# one later.
_PAUSES = (0.25, 0.5, 1, 2, 4, 8)
# No try starts later than this after the first failure, however long the server asks us to wait.
_PATIENCE_SECONDS = 300
# These say the same on every server. Other numbers would mislead: a broken pipe is not our stdout.
_PLAIN_NUMBERS = (errno.ENOENT, errno.EACCES, errno.EEXIST, errno.EISDIR, errno.ENOTDIR)

_Value = TypeVar("_Value")


class RemoteError(Exception):
    """A failure in our own words, for `as_os_error` to name."""

    def __init__(self, number: int, why: str = "") -> None:
        super().__init__(why or os.strerror(number))
        self.number = number


class ChangedError(RemoteError):
    def __init__(self) -> None:
        # Salvage takes EIO for a bad sector, and would go on.
        super().__init__(errno.ESTALE, "File changed while it was being read")


class TransientError(RemoteError):
    """A failure that may pass, in no less than `wait` seconds."""

    def __init__(self, why: str, wait: float = 0) -> None:
        super().__init__(errno.ECONNABORTED, why)
        self.wait = wait


def retrying(attempt: Callable[[], _Value]) -> _Value:
    deadline = None
    for pause in _PAUSES:
        try:
            return attempt()
        except TransientError as error:
            deadline = deadline or time.monotonic() + _PATIENCE_SECONDS
            pause = max(pause, error.wait)
            if time.monotonic() + pause > deadline:
                raise
        time.sleep(pause)
    return attempt()


@contextmanager
def as_os_error(url: str) -> Iterator[None]:
    """Each file system raises its own library's errors. Callers get an OSError with the URL."""
    try:
        yield
    except (MemoryError, ParcompError):
        raise
    except Exception as error:
        number, why = _explain(error)
        failure = OSError(number, scrubbed(why, url), shown(url))
        try:
            raise failure from None
        finally:
            # The original may quote this URL, or a signed one that it led to.
            failure.__context__ = None


def _explain(error: BaseException) -> tuple[int, str]:
    if isinstance(error, RemoteError):
        return error.number, str(error)
    if isinstance(error, NotImplementedError):
        return errno.EROFS, "This protocol cannot do that"
    # Under a chain, fsspec reports every failure of HTTP as a missing file.
    cause = error.__cause__ if isinstance(error, FileNotFoundError) else None
    if cause and (getattr(cause, "status", 404) != 404 or isinstance(cause, OSError)):
        return _explain(cause)
    for number in _PLAIN_NUMBERS:
        if type(error) is type(OSError(number, "")):
            return number, os.strerror(number)
    # By name, since neither paramiko nor ftplib need be loaded.
    kinds = {kind.__name__ for kind in type(error).__mro__}
    if "AuthenticationException" in kinds or ("error_perm" in kinds and str(error)[:3] == "530"):
        return errno.EACCES, one_line(error)
    return errno.EIO, one_line(error)


def one_line(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__
