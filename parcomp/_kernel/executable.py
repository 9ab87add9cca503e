"""Memory that can be run.

A hardened process (`PR_SET_MDWE`, systemd's `MemoryDenyWriteExecute`, SELinux) may not run memory
that it could once write to. It may still map a file to read and run, as it does its libraries.
"""

import contextlib
import ctypes
import functools
import mmap
import os
from collections.abc import Callable, Iterator

from parcomp._errors import ParcompError

_READ_AND_RUN = mmap.PROT_READ | mmap.PROT_EXEC
_MAP_FIXED = 0x10  # `mmap` has no name for it.
_SHARED_FOLDERS = ("/dev/shm", "/tmp", "/var/tmp")

_LIBC = ctypes.CDLL(None)
_RANGE = (ctypes.c_void_p, ctypes.c_size_t)
_mprotect = ctypes.CFUNCTYPE(ctypes.c_int, *_RANGE, ctypes.c_int)(("mprotect", _LIBC))
_mmap = ctypes.CFUNCTYPE(ctypes.c_void_p, *_RANGE, *[ctypes.c_int] * 3, ctypes.c_int64)(
    ("mmap", _LIBC)
)


def address_of(image: mmap.mmap) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(image))


def seal(image: mmap.mmap) -> None:
    """Turn a writable image into one that can be run, at the same address."""
    address, code = address_of(image), image[:]
    if not _mprotect(address, len(code), _READ_AND_RUN):
        return
    for create in _nameless_files():
        with contextlib.suppress(OSError), open(create(), "wb") as file:
            file.write(code)
            file.flush()
            flags = mmap.MAP_PRIVATE | _MAP_FIXED
            if _mmap(address, len(code), _READ_AND_RUN, flags, file.fileno(), 0) == address:
                return
    raise ParcompError(
        "this process may not make memory executable, nor run code from a file that it writes; "
        "set PARCOMP_CACHE_DIR to a writable folder that is not mounted noexec"
    )


def is_restricted() -> bool:
    """Whether this process may not make memory executable."""
    with mmap.mmap(-1, mmap.PAGESIZE, flags=mmap.MAP_PRIVATE) as page:
        return bool(_mprotect(address_of(page), len(page), _READ_AND_RUN))


def require_for_llvm() -> None:
    """Raise unless LLVM's code could be run. LLVM ignores a refusal, and the call then crashes."""
    if is_restricted():
        raise ParcompError(
            "this process may not make memory executable, which LLVM needs to load a kernel"
        )


def _nameless_files() -> Iterator[Callable[[], int]]:
    """Ways to create one. A memfd comes last, since some filters kill a process that asks."""
    from parcomp._kernel import cache

    if hasattr(os, "O_TMPFILE"):
        for folder in filter(None, (cache.writable_folder(), *_SHARED_FOLDERS)):
            yield functools.partial(os.open, folder, os.O_TMPFILE | os.O_RDWR, 0o700)
    if hasattr(os, "memfd_create"):
        yield functools.partial(os.memfd_create, "parcomp-kernel")
