"""Work inside a task, shared among threads while its crew has idle cores.

A task's threads are a team. `spread` offers calls to the team, and starts a helper for each idle
core. The caller makes its own calls, the largest first, and helpers take the largest that anyone
has offered. A caller with none left to start gives up its core while it waits, and gets that of the
helper that ends its last call. Nobody waits for a call that has not started, so calls may nest to
any depth, and with no idle core or no thread to be had, `spread` is a plain loop.
No helper outlives its task: one that was in a kernel when the interpreter ended would crash it.
"""

import _thread
import resource
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from parcomp_scheduler._cores import Cores

# A call on fewer bytes is not worth a thread, which takes 0.1 ms and contends for the interpreter.
_SMALLEST_SHARED = 16 << 10
# Some systems give a new thread only 128 kB.
_STACK_SIZE = 8 << 20

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_here = _thread._local()


class Busy:
    """Marks a stretch of code that must not be re-entered by a finalizer on the same thread."""

    def __enter__(self) -> None:
        self._was_busy = self.here()
        _here.busy = True

    def __exit__(self, *_: object) -> None:
        _here.busy = self._was_busy

    @staticmethod
    def here() -> bool:
        """Whether waiting for a task on this thread could deadlock."""
        return getattr(_here, "busy", False)


class _AbandonedError(Exception):
    """Stops a helper whose task has been interrupted."""


def spread(
    function: Callable[[_Item], _Value], items: Iterable[_Item], size: Callable[[_Item], float]
) -> list[_Value]:
    """`[function(item) for item in items]`, on as many cores as are idle.

    `size` is about how many bytes an item's call works on. The calls must not depend on each other,
    and gain only while they release the GIL. Of those that fail, the first in order is raised.
    """
    items = list(items)
    team: Team | None = getattr(_here, "team", None)
    if team and team.is_over:
        raise _AbandonedError
    if team is None or sum(size(item) >= _SMALLEST_SHARED for item in items) < 2:
        return [function(item) for item in items]
    batch = _Batch(function, items, [size(item) for item in items])
    team.run(batch)
    if batch.errors:
        raise batch.errors[min(batch.errors)]
    return batch.values


class _Batch:
    """The calls of one `spread`."""

    def __init__(self, function: Callable[[Any], Any], items: list[Any], sizes: list[float]):
        self._function, self._items, self._sizes = function, items, sizes
        self.values: list[Any] = [None] * len(items)
        self.errors: dict[int, BaseException] = {}
        self.unstarted = sorted(range(len(items)), key=sizes.__getitem__)  # The next is the last.
        self.unfinished = len(items)
        self.is_awaited = False
        self.done = _held_lock()

    def next_size(self) -> float:
        return self._sizes[self.unstarted[-1]] if self.unstarted else -1

    def call(self, index: int, caught: type[BaseException]) -> None:
        try:
            self.values[index] = self._function(self._items[index])
        except caught as error:
            self.errors[index] = error


class Team:
    """Within it, this thread holds one of the cores with these `numbers`, and may spread work."""

    def __init__(self, cores: Cores, numbers: range) -> None:
        self._cores, self._numbers = cores, numbers
        self._held: list[int] = []  # A core for each thread that is not waiting.
        self._batches: list[_Batch] = []
        self._helpers: list[_thread.LockType] = []  # Each is held until its thread ends.
        self._lock = _thread.allocate_lock()
        self.is_over = False

    def __enter__(self) -> None:
        self._outer = getattr(_here, "team", None)
        if len(self._numbers) > 1 and not _has_memory_limit():
            self._held.append(self._cores.wait(self._numbers))
        _here.team = self if self._held else None

    def __exit__(self, *_: object) -> None:
        """After an interruption, helpers stop at their next `spread` or call."""
        _here.team = self._outer
        with self._lock:
            self.is_over = True
            while self._held:
                self._cores.give_back(self._held.pop())
        for running in self._helpers:
            running.acquire()

    def run(self, batch: _Batch) -> None:
        with self._lock:
            self._batches.append(batch)
        while (index := self._next_of(batch)) is not None:
            batch.call(index, Exception)
            self._finish(batch)
        if batch.is_awaited:
            batch.done.acquire()

    def _next_of(self, batch: _Batch) -> int | None:
        """The caller's next call. If there is none, it gets ready to wait for the others."""
        with self._lock:
            if self.is_over:
                raise _AbandonedError
            index = batch.unstarted.pop() if batch.unstarted else None
            if index is None:
                self._batches.remove(batch)
                if batch.unfinished:
                    batch.is_awaited = True
                    self._cores.give_back(self._held.pop())
            self._recruit()
            return index

    def _finish(self, batch: _Batch) -> bool:
        """Whether that was the last call of a waiting caller, which now has this thread's core."""
        with self._lock:
            batch.unfinished -= 1
            if wakes := batch.is_awaited and not batch.unfinished:
                batch.done.release()
            return wakes

    def _largest(self) -> _Batch | None:
        """The batch with the largest call to start, if that is worth a helper."""
        batch = max(self._batches, key=_Batch.next_size, default=None)
        is_worth = batch is not None and batch.next_size() >= _SMALLEST_SHARED
        return batch if is_worth and not self.is_over else None

    def _recruit(self) -> None:
        while (batch := self._largest()) and (core := self._cores.take(self._numbers)) is not None:
            self._held.append(core)
            if not (running := _start_thread(self._help, batch, batch.unstarted[-1])):
                self._cores.give_back(self._held.pop())
                return
            self._helpers.append(running)
            batch.unstarted.pop()

    def _help(self, batch: _Batch | None, index: int) -> None:
        _here.team, _here.busy = self, True
        while batch:
            batch.call(index, BaseException)
            if self._finish(batch):
                return
            with self._lock:
                if batch := self._largest():
                    index = batch.unstarted.pop()
                    self._recruit()
                elif not self.is_over:
                    self._cores.give_back(self._held.pop())


def _has_memory_limit() -> bool:
    """`ulimit -v` and `-d` bind each process, so a thread cannot use an idle worker's memory."""
    limits = (resource.RLIMIT_AS, resource.RLIMIT_DATA)
    return any(resource.getrlimit(limit)[0] != resource.RLIM_INFINITY for limit in limits)


def _start_thread(function: Callable[..., None], *arguments: object) -> _thread.LockType | None:
    """A lock that is released when the thread ends, or None if it cannot be started."""

    def run() -> None:
        try:
            function(*arguments)
        finally:
            running.release()

    running = _held_lock()
    usual = _thread.stack_size(_STACK_SIZE)
    try:
        _thread.start_new_thread(run, ())
    except (RuntimeError, MemoryError):  # No more are allowed, or the interpreter is ending.
        return None
    finally:
        _thread.stack_size(usual)
    return running


def _held_lock() -> _thread.LockType:
    lock = _thread.allocate_lock()
    lock.acquire()
    return lock
