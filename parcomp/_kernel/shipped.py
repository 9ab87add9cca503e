"""The kernels that were compiled when the wheel was built.

Each CPU level has a folder. For each module, it holds a list of the source files that shaped the
module's code, and each kernel under a name that ends in the digest of those files. So after an edit
to any of them the kernel is simply not found, and the same goes for a damaged list or object.
"""

import contextlib
import functools
import os
import sys
from collections.abc import Iterable
from typing import Any

import xxhash

from parcomp._kernel import cpu, options
from parcomp._kernel.compiled import Compiled

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_FOLDER = "_kernel/objects"  # Like all paths here, it is relative to the package.


def _read(path: str) -> bytes:
    """Through the import system, since the package may be in a zip."""
    loader: Any = __spec__.loader
    if not hasattr(loader, "get_data"):
        raise FileNotFoundError(path)
    return bytes(loader.get_data(os.path.join(_PACKAGE, path)))


@functools.cache
def _file_digest(path: str) -> bytes:
    return xxhash.xxh3_128_digest(_read(path))


def _digest(sources: Iterable[str]) -> str:
    return xxhash.xxh3_128_hexdigest(b"".join(map(_file_digest, sources)))


def _stem(level: str, module: str) -> str:
    machine = f"{sys.platform}-{os.uname().machine}"
    return f"{_FOLDER}/{machine}/{level}/{module.removeprefix('parcomp._')}"


@functools.cache
def _present_digest(stem: str) -> str | None:
    try:
        return _digest(_read(f"{stem}.sources").decode().splitlines())
    except (OSError, ValueError):
        return None


def load(module: str, name: str) -> Compiled | None:
    """The kernel for the highest level that runs here, or for the one that `PARCOMP_CPU` names."""
    if options.CHECKED:
        return None
    for level in [options.CPU] if options.CPU else reversed(cpu.reached()):
        stem = _stem(level, module)
        if digest := _present_digest(stem):
            with contextlib.suppress(OSError):
                if found := Compiled.unpack(_read(f"{stem}.{name}-{digest}")):
                    return found
    return None


def files(module: str, name: str, sources: list[str], compiled: Compiled) -> dict[str, bytes]:
    """What to add to the package, so that `load` finds this kernel for `PARCOMP_CPU`."""
    stem = _stem(options.CPU, module)
    return {
        f"{stem}.sources": "\n".join(sources).encode(),
        f"{stem}.{name}-{_digest(sources)}": compiled.pack(),
    }
