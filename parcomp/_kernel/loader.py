"""Get a kernel's machine code into this process, and wrap it as a Python function.

There are two steps, and neither knows how the other is done. An object file comes with the package,
or from the cache, or else from the builder. The linker then makes it runnable.
`PARCOMP_KERNELS=jit` bypasses both.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from ctypes import addressof
from typing import Any

from parcomp._kernel import executable, linker, options, shipped
from parcomp._kernel.compiled import Compiled

_READ_ONLY_OR_NOT = 0  # PyBUF_SIMPLE: any contiguous buffer.
_lock = threading.Lock()


def _reset_lock() -> None:
    global _lock
    _lock = threading.Lock()  # The thread that held it does not exist in a forked child.


os.register_at_fork(after_in_child=_reset_lock)


class _Buffer(ctypes.Structure):
    """CPython's Py_buffer, part of its stable ABI. ctypes alone cannot point at read-only data."""

    _fields_ = (
        ("address", ctypes.c_void_p),
        ("owner", ctypes.c_void_p),
        ("size", ctypes.c_ssize_t),
        ("rest", ctypes.c_void_p * 8),
    )


_get_buffer = ctypes.PYFUNCTYPE(
    ctypes.c_int, ctypes.py_object, ctypes.POINTER(_Buffer), ctypes.c_int
)(("PyObject_GetBuffer", ctypes.pythonapi))
_release_buffer = ctypes.PYFUNCTYPE(None, ctypes.POINTER(_Buffer))(
    ("PyBuffer_Release", ctypes.pythonapi)
)
_at_start = (ctypes.c_char * 0).from_buffer  # Several times quicker, but only for writable data.


def _read_only_start(view: memoryview) -> int:
    _get_buffer(view, buffer := _Buffer(), _READ_ONLY_OR_NOT)
    _release_buffer(buffer)
    return buffer.address or 0


def _build(module: str, name: str) -> Compiled:
    from parcomp._kernel import ahead, builder, cache, locks, notice

    folder = cache.writable_folder()
    if folder is None:
        notice.announce(None)
        return builder.build(module, name)
    if module.startswith("parcomp."):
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


def load(module: str, name: str) -> Callable[..., int]:
    if sys.byteorder != "little" or sys.maxsize < 1 << 32:
        raise RuntimeError("parcomp needs a 64-bit little-endian machine")
    with _lock:
        address, sizes = _locate(module, name)
    words = [ctypes.c_int64] * sum(2 if size else 1 for size in sizes)
    native = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *words)(address)

    def call(*arguments: Any) -> int:
        views = []  # A view keeps its buffer in place.
        flat: list[int] = []
        for argument, size in zip(arguments, sizes, strict=True):
            if size:
                views.append(view := memoryview(argument))
                start = _read_only_start(view) if view.readonly else addressof(_at_start(view))
                flat += (start, view.nbytes // size)
            else:
                flat.append(argument)
        outcome = ctypes.c_int64()  # A kernel writes its result, or else where its exception is.
        if native(addressof(outcome), addressof(outcome), *flat):
            raise IndexError(f"kernel {module}.{name} reached outside a span")
        return outcome.value

    return call
