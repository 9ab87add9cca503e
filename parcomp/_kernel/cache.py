"""The cache of compiled kernels: one file each, named after everything that shaped its code.

The files are machine code that we run, so a folder is used only if nobody but the user (or root)
can write to it. A file that fails its checksum counts as absent, and is replaced.
"""

import contextlib
import os
import stat
import time
from collections.abc import Iterator

from parcomp._kernel.compiled import Compiled
from parcomp._kernel.keys import key

# Entries for other versions or CPUs may still be in use. After this long they are dropped.
_STALE_SECONDS = 60 * 24 * 3600


def _is_private(status: os.stat_result) -> bool:
    others_write = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return status.st_uid in (os.geteuid(), 0) and not others_write


def _folders() -> Iterator[str]:
    """Yield the folders that can be trusted, best first, making them on the way."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.join(os.environ.get("HOME", ""), ".cache")
    for folder in (
        os.path.abspath(chosen) if (chosen := os.environ.get("PARCOMP_CACHE_DIR")) else "",
        os.path.join(home, "parcomp"),
        os.path.join(os.environ.get("TMPDIR") or "/tmp", f"parcomp-{os.geteuid()}"),
    ):
        if os.path.isabs(folder):
            with contextlib.suppress(OSError):
                os.makedirs(folder, mode=0o700, exist_ok=True)
                if _is_private(os.stat(folder)) and os.lstat(folder).st_uid in (os.geteuid(), 0):
                    yield folder
                    if os.access(folder, os.W_OK):
                        return


def writable_folder() -> str | None:
    return next((folder for folder in _folders() if os.access(folder, os.W_OK)), None)


def _file_name(module: str, name: str) -> str:
    return f"{module.removeprefix('parcomp._')}.{name}-{key(module)}"


def load(module: str, name: str) -> Compiled | None:
    for folder in _folders():
        path = os.path.join(folder, _file_name(module, name))
        with contextlib.suppress(OSError), open(path, "rb") as file:
            if _is_private(os.fstat(file.fileno())) and (found := Compiled.unpack(file.read())):
                return found
    return None


def save(folder: str, module: str, name: str, compiled: Compiled) -> None:
    """Store an entry if the disk allows, and drop its long unchanged siblings."""
    file_name = _file_name(module, name)
    partial = os.path.join(folder, f"{file_name}.{os.getpid()}")
    with contextlib.suppress(OSError):
        with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644), "wb") as file:
            file.write(compiled.pack())
        os.replace(partial, os.path.join(folder, file_name))
        for other in os.scandir(folder):
            sibling = other.name.startswith(file_name.partition("-")[0] + "-")
            if sibling and other.stat().st_mtime < time.time() - _STALE_SECONDS:
                os.unlink(other.path)
