"""The caller's side of the compiler process."""

import atexit
import contextlib
import os
import subprocess
import sys

from parcomp._kernel.cache import Compiled

_START = "import sys; sys.path[:] = sys.argv[1:]; import parcomp._kernel.compiler as c; c.serve()"
_NUMBA_SETTINGS = {
    "NUMBA_OPT": "0",
    "NUMBA_LOOP_VECTORIZE": "0",
    "OPENBLAS_NUM_THREADS": "1",
}
# By owner, so that a forked child starts its own.
_compilers: dict[int, "subprocess.Popen[bytes]"] = {}


def _start() -> "subprocess.Popen[bytes]":
    # A user's own NUMBA_ settings, such as DISABLE_JIT, are not meant for us.
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    package_parent = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    path = [folder for folder in sys.path if os.path.isabs(folder)]
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, *path, package_parent],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=inherited | _NUMBA_SETTINGS,
        cwd="/",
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
        compiler = _compilers[os.getpid()] = _start()
    assert compiler.stdin and compiler.stdout
    os.write(compiler.stdin.fileno(), f"{module} {name}\n".encode())
    length = int.from_bytes(compiler.stdout.read(4), "little")
    return Compiled.unpack(compiler.stdout.read(length))


def build(module: str, name: str) -> Compiled | None:
    """Compile one kernel; None if no compiler process can do it. One call at a time."""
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
    return None
