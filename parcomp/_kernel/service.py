"""The program that the compiler process runs, and its way into numba."""

import ctypes
import gc
import os
import select
import signal
import sys
from collections.abc import Callable
from typing import Any

from parcomp._errors import ParcompError
from parcomp._kernel import executable
from parcomp._kernel.compiled import Compiled

LENGTH_BYTES = 4
# Kernels are asked for in bursts. Waiting longer holds numba's memory for nothing.
IDLE_SECONDS = 3
# Raising this lets a compiler whose caller was killed work on for longer.
_WATCH_SECONDS = 0.2
# numba keeps nearly all that it makes, so frequent collections only take time.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _NoCallback(ctypes.c_void_p):
    """A null pointer in place of a callback."""

    def __init__(self, function: object) -> None:
        pass


def _import_numba_without_jit() -> None:
    """Making an object file runs no generated code, but two steps of the import assume it does.

    llvmlite makes callbacks for a cache that we do not use, and numba checks that a JIT can work.
    """
    make_prototype = ctypes.CFUNCTYPE

    def prototype(*types: Any, **options: Any) -> Any:
        for_llvmlite = sys._getframe(1).f_globals.get("__package__") == "llvmlite.binding"
        return _NoCallback if for_llvmlite else make_prototype(*types, **options)

    ctypes.CFUNCTYPE = prototype
    try:
        import llvmlite.binding as llvm
    finally:
        ctypes.CFUNCTYPE = make_prototype
    check, llvm.check_jit_execution = llvm.check_jit_execution, lambda: None
    try:
        import numba  # noqa: F401
    finally:
        llvm.check_jit_execution = check


def compile_object(module: str, name: str) -> Compiled:
    """Compile a kernel in this process."""
    try:
        if "numba" not in sys.modules and executable.is_restricted():
            _import_numba_without_jit()
        from parcomp._kernel import compiler
    except ImportError as error:
        raise ParcompError(f"{module}.{name} needs numba to compile it: {error}") from None
    return compiler.compile_object(module, name)


def _die_with(caller: int) -> None:
    """Watch by a timer. A thread would count against the user's limit on processes."""

    def watch(*_: object) -> None:
        if os.getppid() != caller:
            os._exit(0)

    watch()
    signal.signal(signal.SIGALRM, watch)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])
    signal.siginterrupt(signal.SIGALRM, False)
    signal.setitimer(signal.ITIMER_REAL, _WATCH_SECONDS, _WATCH_SECONDS)


def run(caller: int, program: Callable[..., None], *arguments: str) -> None:
    """The whole life of a compiler process, whose parent is the process `caller`."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        _die_with(caller)
        program(*arguments)
    finally:
        os._exit(0)  # Done or failed: either way the caller sees the end of the pipe.


def serve() -> None:
    """Answer each line "MODULE NAME" with a length and a packed kernel."""
    while select.select([sys.stdin], [], [], IDLE_SECONDS)[0]:
        module, name = sys.stdin.readline().split()
        answer = compile_object(module, name).pack()
        sys.stdout.buffer.write(len(answer).to_bytes(LENGTH_BYTES, "little") + answer)
        sys.stdout.buffer.flush()
