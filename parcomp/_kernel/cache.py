"""The cache of compiled kernels: one file each, named after everything that shaped its code.

The files are machine code that we run, so a folder is used only if nobody but the user (or root)
can write to it. A file that fails its checksum counts as absent, and is replaced.
"""

import contextlib
import fcntl
import functools
import importlib.machinery
import os
import stat
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import xxhash

from parcomp._kernel import options

SYMBOL = "parcomp_kernel"
PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
_DIGEST = 16
# Entries for other versions or CPUs may still be in use. After this long they are dropped.
_STALE_SECONDS = 60 * 24 * 3600
# Workers compile at about the same time; within this, only the first says so.
_NOTICE_SECONDS = 60


class Compiled(NamedTuple):
    sizes: list[int]  # Of each parameter's elements; 0 for an integer.
    code: bytes  # An object file that defines SYMBOL.

    def pack(self) -> bytes:
        body = bytes([len(self.sizes), *self.sizes]) + self.code
        return xxhash.xxh3_128_digest(body) + body

    @staticmethod
    def unpack(packed: bytes) -> "Compiled | None":
        body = packed[_DIGEST:]
        if not body or xxhash.xxh3_128_digest(body) != packed[:_DIGEST]:
            return None
        return Compiled(list(body[1 : 1 + body[0]]), body[1 + body[0] :])


def _read(path: str, limit: int = -1) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(limit)
    except OSError:
        return b""


def _cpu() -> bytes:
    if options.CPU:
        return options.CPU.encode()
    first = _read("/proc/cpuinfo", 8192).split(b"\n\n")[0].splitlines()
    wanted = (b"flags", b"Features", b"model", b"cpu family", b"CPU part")
    if described := b"".join(line for line in first if line.startswith(wanted)):
        return described
    import llvmlite.binding as llvm

    return f"{llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}".encode()


def _version(package: str) -> bytes:
    """Identify an installed package without importing it."""
    spec = importlib.machinery.PathFinder.find_spec(package)
    if spec and spec.origin:
        return _read(os.path.join(os.path.dirname(spec.origin), "_version.py"))
    return b""


@functools.cache
def _toolchain() -> bytes:
    system = f"{sys.platform} {os.uname().machine} {sys.version_info[:2]} {options.CHECKED}"
    compiler = _read(os.path.join(PACKAGE, "_kernel", "compiler.py"))
    return b"".join([system.encode(), _cpu(), _version("numba"), _version("llvmlite"), compiler])


@functools.cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """Return a module's text and the names that it imports from this package."""
    roots = [os.path.dirname(PACKAGE)] if module.startswith("parcomp.") else sys.path
    paths = [os.path.join(root, *module.split(".")) + ".py" for root in roots]
    text = next(filter(None, map(_read, paths)), b"")
    imported = []
    for statement in text.split(b"\nfrom parcomp.")[1:]:
        parent, _, names = statement.partition(b"\n")[0].decode().partition(" import ")
        imported.append(f"parcomp.{parent}")
        imported += [f"parcomp.{parent}.{name.split()[0]}" for name in names.split(",")]
    return text, imported


@functools.cache
def _key(module: str) -> str:
    digest = xxhash.xxh3_128(_toolchain())
    reached = [module]
    for name in reached:
        text, imported = _source(name)
        digest.update(text)
        reached += [other for other in dict.fromkeys(imported) if other not in reached]
    return digest.hexdigest()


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
    return f"{module.removeprefix('parcomp._')}.{name}-{_key(module)}"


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


@contextlib.contextmanager
def _locked(path: str) -> Iterator[int | None]:
    """Hold a lock that dies with the process. Without one, work is merely done twice."""
    with contextlib.ExitStack() as stack:
        descriptor = None
        with contextlib.suppress(OSError):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
            stack.callback(os.close, descriptor)
            fcntl.lockf(descriptor, fcntl.LOCK_EX)
        yield descriptor


def compiling(folder: str, module: str, name: str) -> contextlib.AbstractContextManager[object]:
    """Keep other processes from compiling the same kernel meanwhile."""
    return _locked(os.path.join(folder, f"{module.removeprefix('parcomp._')}.{name}.lock"))


def claim_notice(folder: str) -> bool:
    """Whether no other process has just told the user that kernels are being compiled."""
    with _locked(os.path.join(folder, "notice.lock")) as descriptor, contextlib.suppress(OSError):
        if descriptor is not None:
            status = os.fstat(descriptor)
            os.pwrite(descriptor, b"\n", 0)
            return not status.st_size or status.st_mtime < time.time() - _NOTICE_SECONDS
    return True
