"""The key of a module's kernels: a digest of everything that shapes their code."""

import contextlib
import functools
import os
import sys

import xxhash

from parcomp._kernel import modules, options

COMPILER = "parcomp._kernel.compiler"
_VERSIONS = ("numba._version", "llvmlite._version")
# Enough of /proc/cpuinfo for its first CPU. The system takes time over each further one.
_CPU_INFO_BYTES = 8192


def _cpu() -> bytes:
    if not options.NATIVE:
        return options.CPU.encode()
    with contextlib.suppress(OSError), open("/proc/cpuinfo", "rb") as file:
        first = file.read(_CPU_INFO_BYTES).split(b"\n\n")[0].splitlines()
        wanted = (b"flags", b"Features", b"model", b"cpu family", b"CPU part")
        if described := b"".join(line for line in first if line.startswith(wanted)):
            return described
    import llvmlite.binding as llvm

    return f"{llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}".encode()


@functools.cache
def _toolchain() -> bytes:
    system = f"{sys.platform} {os.uname().machine} {sys.version_info[:2]} {options.CHECKED}"
    versions = [module.content() for module in map(modules.find, _VERSIONS) if module]
    return b"".join([system.encode(), _cpu(), *versions, source_digest(COMPILER)])


def sources(name: str) -> list[modules.Module]:
    """A module and all that it imports, directly or not."""
    module = modules.find(name)
    if module is None:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    reached = [module]
    for module in reached:
        reached += [other for other in module.imports() if other not in reached]
    return reached


def source_digest(name: str) -> bytes:
    return xxhash.xxh3_128_digest(b"".join(module.content() for module in sources(name)))


@functools.cache
def key(module: str) -> str:
    return xxhash.xxh3_128_hexdigest(_toolchain() + source_digest(module))
