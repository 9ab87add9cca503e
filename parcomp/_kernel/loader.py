"""Find, build or compile a kernel, and wrap it as a Python function."""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Callable

from parcomp._kernel import cache, linker, options

_NOTICE = "parcomp: compiling kernels for this CPU; this happens once\n"
_READ_ONLY_OR_NOT = 0  # PyBUF_SIMPLE: any contiguous buffer.
_lock = threading.Lock()
_announced = False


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


def _announce(folder: str | None) -> None:
    global _announced
    if not _announced and os.isatty(2) and (folder is None or cache.claim_notice(folder)):
        with contextlib.suppress(OSError):
            os.write(2, f"\r\x1b[K{_NOTICE}".encode())
    _announced = True


def _build(module: str, name: str) -> cache.Compiled | None:
    from parcomp._kernel import builder

    folder = cache.writable_folder()
    with cache.compiling(folder, module, name) if folder else contextlib.nullcontext():
        if compiled := cache.load(module, name):  # Another process made it while we waited.
            return compiled
        _announce(folder)
        compiled = builder.build(module, name)
        if compiled and folder:
            cache.save(folder, module, name, compiled)
        return compiled


def _locate(module: str, name: str) -> tuple[int, list[int]]:
    if not options.IN_PROCESS and (compiled := cache.load(module, name) or _build(module, name)):
        return linker.link(compiled.code), compiled.sizes
    from parcomp._kernel import compiler

    return compiler.compile_here(module, name)


def load(module: str, name: str) -> Callable[..., int]:
    if sys.byteorder != "little" or sys.maxsize < 1 << 32:
        raise RuntimeError("parcomp needs a 64-bit little-endian machine")
    with _lock:
        address, sizes = _locate(module, name)
    words = [ctypes.c_int64] * sum(2 if size else 1 for size in sizes)
    native = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *words)(address)

    def call(*arguments: object) -> int:
        held: list[_Buffer] = []
        flat: list[object] = []
        result, exception = ctypes.c_int64(), ctypes.c_void_p()
        try:
            for argument, size in zip(arguments, sizes, strict=True):
                if size:
                    _get_buffer(argument, buffer := _Buffer(), _READ_ONLY_OR_NOT)
                    held.append(buffer)
                    flat += (buffer.address or 0, buffer.size // size)
                else:
                    flat.append(argument)
            if native(ctypes.byref(result), ctypes.byref(exception), *flat):
                raise IndexError(f"kernel {module}.{name} reached outside a span")
        finally:
            for buffer in held:
                _release_buffer(buffer)
        return result.value

    return call
