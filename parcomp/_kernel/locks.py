"""How the processes that share a cache folder share the compiling.

Every lock dies with its process. Where the system gives none, work is merely done twice.
"""

import contextlib
import fcntl
import os
import time
from collections.abc import Iterator

# Workers compile at about the same time; within this, only the first says so.
_NOTICE_SECONDS = 60
_NAME_BYTES = 256  # Room for the name of any module.


@contextlib.contextmanager
def _opened(folder: str, name: str) -> Iterator[int | None]:
    with contextlib.ExitStack() as stack:
        descriptor = None
        with contextlib.suppress(OSError):
            path = os.path.join(folder, f"{name.removeprefix('parcomp._')}.lock")
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
            stack.callback(os.close, descriptor)
        yield descriptor


def _lock(descriptor: int | None, how: int) -> bool:
    """Return False only if another process has the lock."""
    try:
        if descriptor is not None:
            fcntl.lockf(descriptor, how)
    except OSError as error:
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


@contextlib.contextmanager
def compiling(folder: str, name: str, wait: bool) -> Iterator[bool]:
    """Keep others from a kernel or a module meanwhile. Yield whether it is ours."""
    with _opened(folder, name) as descriptor:
        yield _lock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))


@contextlib.contextmanager
def waiting_for(folder: str, module: str) -> Iterator[None]:
    """Tell `awaited` that this process stands still until it has a kernel of this module."""
    with _opened(folder, "awaited") as descriptor:
        with contextlib.suppress(OSError):
            if descriptor is not None:
                os.pwrite(descriptor, module.encode().ljust(_NAME_BYTES), 0)
        _lock(descriptor, fcntl.LOCK_SH)
        yield


def awaited(folder: str) -> str | None:
    """The module that was last asked for, if any process is still waiting."""
    with _opened(folder, "awaited") as descriptor:
        if descriptor is None or _lock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB):
            return None
        return os.pread(descriptor, _NAME_BYTES, 0).decode().strip()


def free_seats(folder: str, count: int) -> Iterator[int]:
    """Yield a descriptor for each of `count` seats that is free. A child that inherits it sits."""
    for number in range(count):
        with _opened(folder, f"seat{number}") as descriptor, contextlib.suppress(OSError):
            if descriptor is not None:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)  # lockf's is not inherited.
                yield descriptor


def claim_notice(folder: str) -> bool:
    """Whether no other process has just told the user that kernels are being compiled."""
    with _opened(folder, "notice") as descriptor, contextlib.suppress(OSError):
        if descriptor is not None:
            _lock(descriptor, fcntl.LOCK_EX)
            status = os.fstat(descriptor)
            os.pwrite(descriptor, b"\n", 0)
            return not status.st_size or status.st_mtime < time.time() - _NOTICE_SECONDS
    return True
