"""Have a kernel compiled: by the compiler process, or in this one if there can be none."""

import atexit
import contextlib
import os
import subprocess
from collections.abc import Callable, Sequence

from parcomp._kernel import service
from parcomp._kernel.compiled import Compiled
from parcomp_scheduler import python_command

_SETTINGS = {
    "NUMBA_OPT": "0",
    "NUMBA_LOOP_VECTORIZE": "0",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONHASHSEED": "0",  # numba goes through sets of names, and their order shows in the code.
}
# By owner, so that a forked child starts its own.
_compilers: dict[int, "subprocess.Popen[bytes]"] = {}


def start(
    program: Callable[..., None], *arguments: str, descriptors: Sequence[int] = ()
) -> "subprocess.Popen[bytes]":
    """Start a compiler process that calls `program(*arguments)`, and inherits these descriptors."""
    module = program.__module__
    call = f"run({os.getpid()}, {module}.{program.__name__}, *{arguments!a})"
    statement = f"import {module}; from {service.__name__} import run; {call}"
    # A user's own NUMBA_ settings, such as DISABLE_JIT, are not meant for us.
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    if chosen := inherited.get("PARCOMP_CACHE_DIR"):  # It has another working directory.
        inherited["PARCOMP_CACHE_DIR"] = os.path.abspath(chosen)
    return subprocess.Popen(
        python_command(statement, [__name__]),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=inherited | _SETTINGS,
        cwd="/",
        pass_fds=descriptors,
    )


@atexit.register
def _stop() -> None:
    if compiler := _compilers.pop(os.getpid(), None):
        with contextlib.suppress(OSError), compiler:
            compiler.kill()


def _ask(module: str, name: str) -> Compiled | None:
    compiler = _compilers.get(os.getpid())
    if compiler is None or compiler.poll() is not None:
        _stop()
        compiler = _compilers[os.getpid()] = start(service.serve)
    assert compiler.stdin and compiler.stdout
    os.write(compiler.stdin.fileno(), f"{module} {name}\n".encode())
    length = int.from_bytes(compiler.stdout.read(service.LENGTH_BYTES), "little")
    return Compiled.unpack(compiler.stdout.read(length))


def build(module: str, name: str) -> Compiled:
    """Compile one kernel. One call at a time."""
    for _ in range(2):  # An idle compiler may leave just as it is asked.
        compiled = None
        try:
            compiled = _ask(module, name)
        except OSError:
            continue
        finally:
            if compiled is None:  # After an interruption too: its answer would be the next one's.
                _stop()
        if compiled:
            return compiled
    return service.compile_object(module, name)
