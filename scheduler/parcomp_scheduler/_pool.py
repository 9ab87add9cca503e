"""The worker processes, shared by every caller in this process.

The pool is a row of numbered seats. A seat in use has a worker process and a daemon thread that
talks to it with blocking calls, so a death shows at once as the end of the socket, and work goes on
while the caller is blocked elsewhere. A job names the seats that it may use. Workers keep their
scratch memory between tasks, so only by staying on the same few seats can a caller bound its total.

The standard pools do not serve: `multiprocessing.Pool` hangs when a worker is killed, spawning
runs an unguarded script again, and forking is unsafe beside threads.
"""

import atexit
import os
import threading
from collections.abc import Mapping, Sequence

from parcomp_scheduler import _limits
from parcomp_scheduler._channel import ClosedError
from parcomp_scheduler._cores import Cores
from parcomp_scheduler._process import Process
from parcomp_scheduler._tasks import Job, Result, ReturnedError
from parcomp_scheduler._threads import Busy

# An idle worker gives its memory back after this long. Lowering it costs more restarts.
_IDLE_SECONDS = 30.0
# A task that has killed two workers would kill a third.
_ATTEMPTS = 2
# A worker is a process and a thread, and has two descriptors here. Its price also takes in a thread
# of the caller's that feeds it, and that thread's files. Raising these gives fewer workers.
_THREADS_EACH, _DESCRIPTORS_EACH = 3, 5
# Left to the caller, and for what is open only a moment: a module, the pipes of a new process.
_SPARE_THREADS, _SPARE_DESCRIPTORS = 2, 20


class CancelledError(Exception):
    """The outcome of a job that nobody waits for any more."""


class _Seat:
    def __init__(self, number: int, lock: threading.Lock) -> None:
        self.number = number
        self.wake = threading.Condition(lock)
        self.process: Process | None = None
        self.job: Job | None = None
        self.cancelled = False
        self.dismissed = False


class Pool:
    """Starts nothing until it is given work.

    Workers import the `preload` modules at once, and get `environment` as defaults for their own.
    A task whose workers keep dying fails with `error`.
    """

    def __init__(
        self,
        preload: Sequence[str] = (),
        environment: Mapping[str, str] | None = None,
        error: type[Exception] = ChildProcessError,
    ) -> None:
        self._preload = preload
        self._environment = environment or {}
        self._error = error
        self._reset()
        # A child must see every descriptor that it has to close, so no worker starts during a fork.
        os.register_at_fork(
            before=lambda: self._starting.acquire(),
            after_in_parent=lambda: self._starting.release(),
            after_in_child=self._forget_workers,
        )
        atexit.register(self._exit)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._starting = threading.RLock()
        self._seats: dict[int, _Seat] = {}
        self._waiting: dict[Job, Sequence[int]] = {}
        self._processes: set[Process] = set()
        self._exiting = False
        self.cores = Cores()

    def _forget_workers(self) -> None:
        for process in self._processes:
            process.disown()
        self.cores.disown()
        self._reset()

    def capacity(self) -> int:
        """How many workers the limits on threads and descriptors allow, with those that run now."""
        held = 2 * len(self._processes)
        by_threads = (_limits.thread_room() + held - _SPARE_THREADS) // _THREADS_EACH
        by_files = (_limits.descriptor_room() + held - _SPARE_DESCRIPTORS) // _DESCRIPTORS_EACH
        return max(min(by_threads, by_files), 0)

    def choose_seats(self, count: int, among: int) -> list[int]:
        """`count` of the first `among` seats, free ones first."""
        busy = {seat.number for seat in list(self._seats.values()) if seat.job}
        return sorted(range(max(count, among)), key=busy.__contains__)[:count]

    def pids(self) -> list[int]:
        return [process.pid for process in list(self._processes)]

    def start(self, seats: Sequence[int]) -> None:
        """Have workers ready on these seats."""
        with Busy(), self._lock:
            for number in seats:
                self._open_seat(number)

    def dismiss(self, seats: Sequence[int]) -> None:
        """End the workers on these seats as soon as they have nothing to do."""
        with Busy(), self._lock:
            for seat in filter(None, map(self._seats.get, seats)):
                seat.dismissed = True
                seat.wake.notify()

    def submit(self, job: Job, seats: Sequence[int]) -> bool:
        """Run `job` on one of `seats`. False means that the caller has to run it."""
        with Busy(), self._lock:
            opened = False
            for number in seats:
                if seat := self._open_seat(number):
                    opened = True
                    job.cancel = lambda interrupt: self._cancel(job, interrupt)
                    if seat.job is None:
                        seat.job, seat.cancelled, seat.dismissed = job, False, False
                        seat.wake.notify()
                        return True
            if opened:
                self._waiting[job] = seats
            return opened

    def shut_down(self) -> None:
        """End every worker now, and wait until they have gone. Later work starts new ones."""
        # No lock is taken, so that a signal handler can call this.
        for seat in list(self._seats.values()):
            seat.cancelled = True
        self._kill_all()

    def _exit(self) -> None:
        # Other exit handlers may still wait for results. They now run those tasks themselves.
        self._exiting = True
        self._kill_all()

    def _kill_all(self) -> None:
        processes = list(self._processes)
        for process in processes:
            process.kill()
        for process in processes:
            process.wait()

    def _open_seat(self, number: int) -> _Seat | None:
        if self._exiting:
            return None
        if number not in self._seats:
            seat = _Seat(number, self._lock)
            thread = threading.Thread(target=self._serve, args=(seat,), daemon=True)
            thread.name = f"parcomp-worker-{number}"
            try:
                thread.start()
            except RuntimeError:  # No more threads are allowed, or the interpreter is ending.
                return None
            self._seats[number] = seat
        return self._seats[number]

    def _cancel(self, job: Job, interrupt: bool) -> None:
        with Busy(), self._lock:
            was_waiting = self._waiting.pop(job, None) is not None
            for seat in self._seats.values():
                if seat.job is job:
                    seat.cancelled = True
                    if interrupt and seat.process:
                        seat.process.kill()
        if was_waiting:
            job.finish(CancelledError())

    def _serve(self, seat: _Seat) -> None:
        with Busy():
            self._ensure_process(seat)
            while self._serve_one(seat):
                pass
            self._end_process(seat)

    def _serve_one(self, seat: _Seat) -> bool:
        with self._lock:
            seat.wake.wait_for(lambda: seat.job or seat.dismissed, _IDLE_SECONDS)
            if (job := seat.job) is None:
                del self._seats[seat.number]
                return False
        try:
            outcome = self._run(seat, job)
        except BaseException as error:
            self._end_process(seat)  # It may be in the middle of a message.
            outcome = error
        with self._lock:
            allowed = (other for other, seats in self._waiting.items() if seat.number in seats)
            seat.job, seat.cancelled = next(allowed, None), False
            if seat.job:
                del self._waiting[seat.job]
        job.finish(outcome)
        return True

    def _run(self, seat: _Seat, job: Job) -> Result | BaseException:
        deaths = 0
        while not seat.cancelled:
            process = self._ensure_process(seat)
            if seat.cancelled:
                break
            if process is None:
                return ReturnedError()
            try:
                return process.run(job.task, job.cores)
            except ClosedError:
                self._end_process(seat)
            deaths += not self._exiting
            if deaths == _ATTEMPTS:
                return self._error(f"a worker {process.cause_of_death()}, also on the second try")
        return CancelledError()

    def _ensure_process(self, seat: _Seat) -> Process | None:
        """The seat's worker, replaced if it died while idle. None if none can be started."""
        with self._lock:
            if seat.process and seat.process.alive():
                return seat.process
        self._end_process(seat)
        with self._starting:
            if not self._exiting:
                try:
                    seat.process = Process(self._preload, self._environment, self.cores)
                except OSError:
                    return None
                self._processes.add(seat.process)
        return seat.process

    def _end_process(self, seat: _Seat) -> None:
        with self._lock:
            process, seat.process = seat.process, None
        if process:
            process.kill()
            process.wait()
            with self._starting:
                self._processes.discard(process)
                process.disown()
