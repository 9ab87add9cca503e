"""Get a kernel's machine code into this process, and wrap it as a Python function.

There are two steps, and neither knows how the other is done. An object file comes with the package,
or from the cache, or else from the builder. The linker then makes it runnable.
`PARCOMP_KERNELS=jit` bypasses both.
"""

import ctypes
import functools
import os
import sys
import threading
from array import array
from collections.abc import Callable

from parcomp._errors import ParcompError
from parcomp._kernel import cpu, executable, linker, options, passage, shipped
from parcomp._kernel.compiled import Compiled

_GATE = f"{__package__}.gate"
_lock = threading.Lock()


def _reset_lock() -> None:
    global _lock
    _lock = threading.Lock()  # The thread that held it does not exist in a forked child.


os.register_at_fork(after_in_child=_reset_lock)


def _build(module: str, name: str) -> Compiled:
    from parcomp._kernel import ahead, builder, cache, locks, notice

    folder = cache.writable_folder()
    if folder is None:
        notice.announce(None)
        return builder.build(module, name)
    if module.startswith("parcomp.") and module != _GATE:
        ahead.use_spare_cores(folder)
    with locks.waiting_for(folder, module), locks.compiling(folder, f"{module}.{name}", wait=True):
        if compiled := cache.load(module, name):  # Another process made it while we waited.
            return compiled
        notice.announce(folder)
        compiled = builder.build(module, name)
        cache.save(folder, module, name, compiled)
        return compiled


def get_object(module: str, name: str) -> Compiled:
    if compiled := shipped.load(module, name):
        return compiled
    from parcomp._kernel import cache

    return cache.load(module, name) or _build(module, name)


def _locate(module: str, name: str) -> tuple[int, list[int]]:
    if options.IN_PROCESS:
        executable.require_for_llvm()
        from parcomp._kernel import compiler

        return compiler.compile_just_in_time(module, name)
    compiled = get_object(module, name)
    return linker.link(compiled.code), compiled.sizes


@functools.cache
def _gate() -> tuple[Callable[..., int], list[int]]:
    """It keeps the GIL, so ctypes raises what it leaves. With it, the addresses that it needs."""
    kind = ctypes.PYFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 4, *[ctypes.py_object] * 2)
    functions = (ctypes.pythonapi[name] for name in passage.PYTHON_FUNCTIONS)
    addresses = [ctypes.cast(function, ctypes.c_void_p).value or 0 for function in functions]
    return kind(_locate(_GATE, "enter")[0]), addresses


def load(module: str, name: str) -> Callable[..., int]:
    if sys.byteorder != "little" or sys.maxsize < 1 << 32:
        raise RuntimeError("parcomp needs a 64-bit little-endian machine")
    if options.CPU in cpu.LEVELS and options.CPU not in cpu.reached():
        raise ParcompError(f"PARCOMP_CPU={options.CPU} asks for more than this CPU has")
    with _lock:
        address, sizes = _locate(module, name)
        enter, python = _gate()
    if 2 + len(sizes) + sum(map(bool, sizes)) > passage.MOST_WORDS:
        raise TypeError(f"kernel {module}.{name} has too many parameters")
    error = f"kernel {module}.{name} reached outside a span"
    words = array("q", [*python, address, id(IndexError), *sizes])

    def call(*arguments: object) -> int:
        if len(arguments) != len(sizes):
            raise TypeError(f"kernel {module}.{name} takes {len(sizes)} arguments")
        result = ctypes.c_int64()
        place = ctypes.addressof(result)
        enter(place, place, *words.buffer_info(), arguments, error)
        return result.value

    return call
