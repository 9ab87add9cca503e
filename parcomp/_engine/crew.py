"""The pool that all calls in this process share, and one run's share of it."""

import functools
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Generic, TypeVar

from parcomp._errors import ParcompError, WorkerError
from parcomp_scheduler import Crew, Pool, Task, thread_room, total_memory

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from contextlib import AbstractContextManager

_MB = 1_000_000
# Tasks that need less than this are not checked against the machine's memory.
_SURELY_FITS = 16 * _MB
# Files in progress beyond one a worker: they are being opened, or synced to disk.
_SPARE_FILES = 2
# With room for fewer threads than this for each CPU, the workers may leave numpy none.
_AMPLE_THREADS = 5

_WORKER_ENVIRONMENT = {
    # numpy would start a thread for each CPU in each worker, for routines that are never called.
    "OPENBLAS_NUM_THREADS": "1",
    # glibc gives large buffers back at once, and faulting them in again for each block doubles the
    # time to decode zstd. Raising these lets a worker hold more memory that it is not using.
    "MALLOC_MMAP_THRESHOLD_": str(16 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(32 << 20),
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
}

POOL = Pool(["parcomp._formats.pcz.blocks"], _WORKER_ENVIRONMENT, WorkerError)

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


@functools.cache
def _keep_numpy_within_the_thread_limit() -> None:
    """Tasks may import numpy here too, and it raises SIGINT if one of its threads is refused."""
    if "numpy" not in sys.modules and thread_room() < _AMPLE_THREADS * (os.cpu_count() or 1):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class _LocalCrew(Crew):
    parent_memory = 30 * _MB
    worker_memory = 70 * _MB  # With LLVM loaded, to link the kernels.

    def __init__(
        self, workers: int | None, memory: int | None, warn: Callable[[str], None] | None
    ) -> None:
        super().__init__(POOL, workers, memory)
        _keep_numpy_within_the_thread_limit()
        self._warn = warn if memory else None
        self._known_to_fit = _SURELY_FITS

    def plan_for(self, task: Task) -> None:
        needed = self.worker_memory + task.memory
        if task.memory > self._known_to_fit:
            if needed > (total := total_memory()):
                raise ParcompError(
                    f"not enough memory: one worker needs {_megabytes(needed)}, "
                    f"and this machine or container has {_megabytes(total)}"
                )
            self._known_to_fit = task.memory
        if self._warn and needed > self.memory:
            warn, self._warn = self._warn, None
            warn(
                f"the memory limit of {_megabytes(self.memory)} is below the "
                f"{_megabytes(needed)} that one worker needs; running one worker"
            )
        super().plan_for(task)


def _megabytes(size: int) -> str:
    return f"{-(-size // _MB)} MB"


def make_crew(
    workers: int | None = None,
    memory: int | None = None,
    executor: "Executor | None" = None,
    warn: Callable[[str], None] | None = None,
) -> Crew:
    """Workers and memory for a run. Nothing is started yet."""
    if executor is None:
        return _LocalCrew(workers, memory, warn)
    from parcomp._engine.cluster import ExecutorCrew

    return ExecutorCrew(POOL, executor, workers, memory)


def connect(address: str) -> "AbstractContextManager[Executor]":
    """The executor of a running Dask scheduler."""
    from parcomp._engine import cluster

    return cluster.connect(address)


def shut_down() -> None:
    """End all workers now."""
    POOL.shut_down()


class _Call(Generic[_Value]):
    """One call of a function, on a thread of its own if one can be had."""

    def __init__(
        self, function: Callable[[_Item], _Value], item: _Item, slots: threading.Semaphore
    ):
        self._error: BaseException | None = None
        self.done = threading.Event()

        def run() -> None:
            try:
                self._value = function(item)
            except BaseException as error:
                self._error = error
            self.done.set()
            slots.release()

        try:
            threading.Thread(target=run, daemon=True).start()
        except RuntimeError:
            run()

    def value(self) -> _Value:
        self.done.wait()
        if self._error:
            raise self._error
        return self._value


def each(
    crew: Crew, function: Callable[[_Item], _Value], items: Iterable[_Item]
) -> Iterator[_Value]:
    """`function(item)` for each item, in order. Several run at once, so all workers have work."""
    items = list(items)
    if len(items) == 1 or (workers := min(crew.workers, crew.capacity)) <= 1:
        yield from map(function, items)
        return
    was_eager, crew.eager = crew.eager, True
    slots = threading.Semaphore(workers + _SPARE_FILES)
    calls: deque[_Call[_Value]] = deque()
    try:
        for item in items:
            slots.acquire()
            while calls and calls[0].done.is_set():
                yield calls.popleft().value()
            calls.append(_Call(function, item, slots))
        while calls:
            yield calls.popleft().value()
    finally:
        crew.eager = was_eager
