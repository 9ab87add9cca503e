"""Compile kernels before they are asked for, on every core.

The work is done by *assistants*: compiler processes that write to the cache. They divide it among
themselves by its locks, and nothing depends on them: a kernel that they fail to make is built, or
its error is shown, when it is loaded.
"""

import atexit
import contextlib
import itertools
import operator
import os
import subprocess
import sys
import time
from collections.abc import Callable

from parcomp._kernel import builder, cache, catalog, keys, locks, notice, service, shipped
from parcomp._kernel.catalog import Kernel
from parcomp_scheduler import cpu_count, thread_room, total_memory

# An assistant takes up to 400 MB. This leaves most of the memory to the work that it assists.
_MEMORY_EACH = 1 << 30
# And this leaves most of a limit on processes to the workers.
_THREADS_EACH = 16
_POLL_SECONDS = 0.05

_assistants: list["subprocess.Popen[bytes]"] = []
os.register_at_fork(after_in_child=_assistants.clear)


@atexit.register
def _stop() -> None:
    while _assistants:
        with contextlib.suppress(OSError), _assistants.pop() as assistant:
            assistant.kill()


def _start(program: Callable[[str], None], folder: str, listed: bytes, *descriptors: int) -> None:
    _assistants[:] = [assistant for assistant in _assistants if assistant.poll() is None]
    _assistants.append(assistant := builder.start(program, folder, descriptors=descriptors))
    assert assistant.stdin and assistant.stdout
    with assistant.stdin, assistant.stdout:
        assistant.stdin.write(listed)


def _cores() -> int:
    return min(cpu_count(), total_memory() // _MEMORY_EACH, thread_room() // _THREADS_EACH)


def _is_ready(kernel: Kernel) -> bool:
    return bool(shipped.load(*kernel) or cache.load(*kernel))


def _compile_unless_taken(folder: str, kernel: Kernel) -> None:
    with locks.compiling(folder, ".".join(kernel), wait=False) as ours:
        if ours and not _is_ready(kernel):
            cache.save(folder, *kernel, service.compile_object(*kernel))


def compile_all(folder: str, kernels: list[Kernel]) -> None:
    """Have the missing kernels compiled, and wait for them."""
    missing = [kernel for kernel in kernels if not _is_ready(kernel)]
    if missing:
        notice.announce(folder)
    # With the largest modules first, the cores finish together.
    sizes = {module: sum(len(s.content()) for s in keys.sources(module)) for module, _ in missing}
    missing.sort(key=lambda kernel: (-sizes[kernel.module], kernel.module))
    listed = "".join(f"{module} {name}\n" for module, name in missing).encode()
    try:
        with contextlib.suppress(OSError):
            for _ in range(min(_cores(), len(sizes))):
                _start(_work_through, folder, listed)
        for assistant in _assistants:
            assistant.wait()
    finally:
        _stop()


def _work_through(folder: str) -> None:
    """An assistant's program. It takes whole modules, whose kernels have helpers in common."""
    kernels = [Kernel(*line.split()) for line in sys.stdin]
    for module, own in itertools.groupby(kernels, lambda kernel: kernel.module):
        with locks.compiling(folder, module, wait=False) as ours:
            for kernel in own if ours else ():
                _compile_unless_taken(folder, kernel)


def use_spare_cores(folder: str) -> None:
    """Start an assistant for every core but one, less those that other processes have started."""
    for seat in locks.free_seats(folder, _cores() - 1):
        with contextlib.suppress(OSError):
            _start(_look_ahead, folder, b"", seat)


def _next_awaited(folder: str) -> str | None:
    deadline = time.monotonic() + service.IDLE_SECONDS
    while (module := locks.awaited(folder)) is None and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
    return module


def _shared_steps(one: str, other: str) -> int:
    """How many parts two dotted names have in common, from the start."""
    same = map(operator.eq, one.split("."), other.split("."))
    return sum(itertools.takewhile(bool, same))


def _look_ahead(folder: str) -> None:
    """An assistant's program. While a process waits for a kernel, it compiles the nearest others.

    A run that needs one kernel of a module or a folder mostly goes on to need the rest.
    """
    left = catalog.entries()
    while awaited := _next_awaited(folder):
        research = catalog.is_research(awaited)
        alike = [kernel for kernel in left if catalog.is_research(kernel.module) == research]
        if not alike:
            return
        nearest = max(alike, key=lambda kernel: _shared_steps(awaited, kernel.module))
        left.remove(nearest)
        _compile_unless_taken(folder, nearest)
