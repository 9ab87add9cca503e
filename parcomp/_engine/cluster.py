"""Running tasks on any `concurrent.futures.Executor`, Dask's among them.

Retries, transport and scheduling are the executor's business. Ours is that a worker reads its own
range of the source, and proves first that it sees the same file as the client.
"""

import logging
import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from xxhash import xxh3_64

from parcomp._errors import ParcompError, WorkerError, missing_extra
from parcomp._io.opening import Source, open_source
from parcomp._io.urls import is_url, scrubbed, shown
from parcomp._version import __version__
from parcomp_scheduler import Crew, Extent, Job, Pool, Result, Task, load, run_here

# Bytes that are compared at the start, middle and end of a file. Every task reads them again.
_SAMPLE = 1 << 10
_CONNECT_SECONDS = 10
# How often the connection to a Dask scheduler is looked at. Raising it reports a loss later.
_WATCH_SECONDS = 0.2
_LOST = "the connection to the Dask scheduler was lost"


def _identity(source: Source) -> tuple[int | None, str, int]:
    size, samples = source.size or 0, xxh3_64()
    for offset in (0, size // 2, max(size - _SAMPLE, 0)):
        samples.update(source.read_at(offset, _SAMPLE))
    return source.size, source.version(), samples.intdigest()


class Origin:
    """Where another machine finds a source, and how it knows that it has the right one."""

    def __init__(self, location: str, source: Source) -> None:
        self.location = location if is_url(location) else os.path.realpath(location)
        self.identity = _identity(source)

    def extent(self, offset: int, length: int) -> Extent:
        return _SharedExtent(self, offset, length)


class _SharedExtent(Extent):
    __slots__ = ("origin",)

    def __init__(self, origin: Origin, offset: int, length: int) -> None:
        super().__init__(-1, offset, length, shown(origin.location))
        self.origin = origin

    def __reduce__(self) -> tuple[Any, ...]:
        return _SharedExtent, (self.origin, self.offset, self.length)

    def moved(self, distance: int, length: int) -> Extent:
        return _SharedExtent(self.origin, self.offset + distance, length)

    def read_into(self, buffer: memoryview) -> memoryview:
        name, worker = shown(self.origin.location), f"a worker on {os.uname().nodename}"
        try:
            source = open_source(self.origin.location)
        except OSError as error:
            raise WorkerError(
                f"{worker} cannot open {name} ({error.strerror}); "
                "all workers must see it at that path or URL"
            ) from None
        with source:
            if source.seekable and _identity(source) == self.origin.identity:
                data = source.span(self.offset, self.length)
                if isinstance(data, Extent):
                    data.read_into(buffer)
                else:
                    buffer[: len(data)] = data
                if not source.changed():
                    return buffer[: len(data)]
        raise WorkerError(
            f"{worker} sees a different file at {name}: "
            "its size, time or content is not the client's"
        )


class _Errand:
    """A task in a form that can be pickled, and that Dask does not look inside."""

    def __init__(self, task: Task) -> None:
        data = task.data
        if not isinstance(data, _SharedExtent):
            data = bytes(load(data) if isinstance(data, Extent) else data or b"")
        self.task = Task(task.function, task.args, data)
        self.version = __version__
        # Dask makes one task of equal calls, and cancelling one would then cancel the other.
        self.nonce = os.urandom(16)

    def __dask_tokenize__(self) -> bytes:
        return self.nonce


def _run(errand: _Errand) -> tuple[Any, bytes, float]:
    if errand.version != __version__:
        raise WorkerError(f"a worker has parcomp {__version__}, and the client {errand.version}")
    result = run_here(errand.task)
    return result.value, bytes(result.data), result.seconds


class _Pending:
    """The jobs that an executor holds. Each is finished once: by its future, or by `_watch`.

    When its scheduler dies, Dask leaves some futures open for ever, and cancelling one blocks.
    """

    def __init__(self, executor: Executor) -> None:
        client = getattr(executor, "_client", None)
        self._client: Any = client if hasattr(client, "scheduler_comm") else None
        # A client that reconnects has a new connection, and its tasks have been forgotten.
        self._connections: dict[Job, object] = {}
        self._lock = threading.Lock()
        self._watching = False

    def connection(self) -> object:
        """What a job that is sent now depends on, or None if that has ended."""
        if self._client is None:
            return self
        stream = self._client.scheduler_comm
        is_open = self._client.status == "running" and stream is not None and not stream.closed()
        return stream if is_open else None

    def add(self, job: Job, connection: object) -> None:
        with self._lock:
            self._connections[job] = connection
            if self._client is not None and not self._watching:
                threading.Thread(target=self._watch, daemon=True).start()
                self._watching = True

    def finish(self, job: Job, outcome: Result | BaseException) -> None:
        with self._lock:
            connection = self._connections.pop(job, None)
        if connection is not None:
            lost = isinstance(outcome, BaseException) and connection is not self.connection()
            job.finish(WorkerError(_LOST) if lost else outcome)

    def _watch(self) -> None:
        while True:
            time.sleep(_WATCH_SECONDS)
            with self._lock:
                if not self._connections:
                    self._watching = False
                    return
                now = self.connection()
                lost = [job for job, then in self._connections.items() if then is not now]
            for job in lost:
                self.finish(job, WorkerError(_LOST))


class ExecutorCrew(Crew):
    """The budget covers only what waits in this process. The executor owns its workers' memory."""

    local = False

    def __init__(
        self, pool: Pool, executor: Executor, workers: int | None, memory: int | None
    ) -> None:
        super().__init__(pool, workers or _count_workers(executor), memory)
        self._executor = executor
        self._pending = _Pending(executor)
        self.eager = True

    def start(self, count: int | None = None) -> None:
        pass

    def plan_for(self, task: Task) -> None:
        super().plan_for(task._replace(memory=0))

    def run_here(self, task: Task) -> Result:
        """The width is that of the executor, and says nothing of the cores here."""
        return run_here(task)

    def send(self, job: Job) -> bool:
        if (connection := self._pending.connection()) is None:
            raise WorkerError(_LOST)
        try:
            future = self._executor.submit(_run, _Errand(job.task))
        except (OSError, MemoryError):
            raise
        except Exception as error:
            raise WorkerError(f"the executor takes no work: {error}") from error

        def cancel(interrupt: bool) -> None:
            if self._pending.connection() is connection:
                future.cancel()

        job.cancel = cancel
        self._pending.add(job, connection)
        future.add_done_callback(lambda done: self._pending.finish(job, _outcome(done)))
        return True


def _outcome(future: "Future[tuple[Any, bytes, float]]") -> Result | BaseException:
    error = CancelledError("the task was cancelled") if future.cancelled() else future.exception()
    if error is None:
        value, data, seconds = future.result()
        return Result(value, memoryview(data), len(data), seconds)
    if isinstance(error, ParcompError | OSError | MemoryError):
        return error
    failure = WorkerError(f"the executor failed: {type(error).__name__}: {error}")
    failure.__cause__ = error
    return failure


def _count_workers(executor: Any) -> int | None:
    """Executors have no common way to say. If this finds none, the number of CPUs here is used."""
    if client := getattr(executor, "_client", None):
        try:
            return sum(client.nthreads().values()) or None
        except Exception:
            return None
    count = getattr(executor, "_max_workers", None)
    return count if isinstance(count, int) else None


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    """For the command line. Dask's log is off meanwhile: it repeats our errors as tracebacks."""
    logging.disable()
    try:
        with _client_at(address) as client:
            yield client.get_executor()
    finally:
        logging.disable(logging.NOTSET)


def _client_at(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("cluster", "a cluster") from None
    if not address:  # Dask would start a cluster of its own.
        raise ParcompError("the address of a Dask scheduler is empty")
    # Made in two steps, so that one that fails can be closed. Left alone, it would hang the exit.
    client = Client.__new__(Client)
    try:
        Client.__init__(client, address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        why = str(error)
    else:
        return client
    with suppress(Exception):
        client.close()
    # Raised here so as not to carry Dask's own error, which quotes the address.
    url = address if "://" in address else f"tcp://{address}"
    raise ParcompError(scrubbed(f"{url}: cannot reach a Dask scheduler: {why}", url))
