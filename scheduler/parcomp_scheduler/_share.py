"""One caller's share of the pool: so many workers, and so much memory.

The budget covers the whole process tree. From it come the parent, then as many workers as fit,
each priced at the largest task seen so far, and what is left bounds the data that waits in the
parent. The next task of an empty line is always admitted, so no budget can cause a deadlock.
"""

import itertools
import os
import sys
import threading

from parcomp_scheduler import _limits
from parcomp_scheduler._pool import Pool
from parcomp_scheduler._tasks import Extent, Job, Result, Task, run_here
from parcomp_scheduler._threads import Busy, Team

# The share of free memory that is used when no budget is given. The rest is left to others.
_DEFAULT_SHARE = 0.75
# Where the numbers of each share's cores begin. No machine has more than lie between two.
_MOST_CORES = 1 << 16
_FIRST_CORES = itertools.count(0, _MOST_CORES)


class Share:
    """At most `workers` processes and `memory` bytes, and the account of the jobs that use them."""

    # What an interpreter with its libraries takes before any task.
    parent_memory = 0
    worker_memory = 0
    # Whether tasks run on this machine, and so can be given its open files.
    local = True

    def __init__(self, pool: Pool, workers: int | None = None, memory: int | None = None) -> None:
        self._pool = pool
        self.workers = workers or _limits.cpu_count()
        self.memory = memory or int(_limits.available_memory() * _DEFAULT_SHARE)
        # How many workers the budget allows, given the tasks seen so far.
        self.width = self.workers
        # Whether even a lone task goes to a worker.
        self.eager = False
        self._capacity: int | None = None
        self._task_memory = 0
        self._task_weight = 0
        self._seats: list[int] = []
        self._first_core = next(_FIRST_CORES)
        self._open_accounts()

    def follow_fork(self) -> None:
        """In the child of a fork, forget the jobs that only the parent will hear about."""
        if self._pid != os.getpid():
            self._open_accounts()

    def _open_accounts(self) -> None:
        self._pid = os.getpid()
        self.changed = threading.Condition()
        self.unfinished = 0
        self._weights: dict[Job, int] = {}
        self._load = 0

    @property
    def capacity(self) -> int:
        """How many workers the limits on threads and descriptors allowed when first asked."""
        if self._capacity is None:
            self._capacity = self._pool.capacity()
        return self._capacity

    def start(self, count: int | None = None) -> None:
        """Start so many of the workers, or else all, ahead of their tasks."""
        self._narrow()
        if self.width > 1:
            self._pool.start(self._own_seats()[:count])

    @property
    def started(self) -> bool:
        return bool(self._seats)

    def plan_for(self, task: Task) -> None:
        """Narrow the crew if `task` is the largest yet."""
        weight = _weight(task)
        if task.memory > self._task_memory or weight > self._task_weight:
            self._narrow(task.memory, weight)

    def width_for(self, memory: int) -> int:
        """How many workers would be left if each took this much for a task. It may be none."""
        room = max(self.memory - self.parent_memory, 0)
        return min(self.width, room // max(self.worker_memory + memory, 1))

    def _narrow(self, memory: int = 0, weight: int = 0) -> None:
        with Busy(), self.changed:
            self._task_memory = max(self._task_memory, memory)
            self._task_weight = max(self._task_weight, weight)
            self.width = max(1, self.width_for(self._task_memory + self._task_weight))
            surplus, self._seats = self._seats[self.width :], self._seats[: self.width]
        self._pool.dismiss(surplus)

    def reserve(self, size: int) -> None:
        """Count memory that the caller holds apart from its tasks. Give it back as a negative."""
        if sys.is_finalizing():  # The pool's threads have been stopped, perhaps holding the lock.
            return
        with Busy(), self.changed:
            self.parent_memory += size

    def can_hold_more(self) -> bool:
        """Whether the budget has room for one more task like the largest so far."""
        workers = self.width * (self.worker_memory + self._task_memory)
        return self.parent_memory + workers + self._load + self._task_weight <= self.memory

    def dispatch(self, job: Job) -> None:
        """Send a job to the workers. If none will take it, `job.cancel` stays None."""
        self._account(job, _weight(job.task), unfinished=1)
        if not self.send(job):
            self._account(job, 0, unfinished=-1)

    def send(self, job: Job) -> bool:
        """Hand a job over. A subclass can send it elsewhere."""
        seats, job.cores = self._own_seats(), self._cores
        return self._pool.submit(job, seats)

    def run_here(self, task: Task) -> Result:
        """Run a task on the calling thread, with any cores that the workers leave idle."""
        with Busy(), Team(self._pool.cores, self._cores):
            return run_here(task)

    @property
    def _cores(self) -> range:
        """Whoever borrows the core of an idle worker has the use of its memory too."""
        return range(self._first_core, self._first_core + min(self.width, _MOST_CORES))

    def finished(self, job: Job) -> None:
        """Called on any thread when a dispatched job has its outcome."""
        size = len(job.outcome.data) if isinstance(job.outcome, Result) else 0
        size = max(size, len(job.task.slot or b""))  # An earlier result may have filled it.
        with Busy(), self.changed:
            weight = _input_weight(job.task) + size if job in self._weights else 0
            self._account(job, weight, unfinished=-1)

    def release(self, job: Job) -> None:
        """The caller has taken the job's result, or given it up."""
        self._account(job, None, unfinished=0)

    def _account(self, job: Job, weight: int | None, unfinished: int) -> None:
        with Busy(), self.changed:
            self._load += (weight or 0) - self._weights.pop(job, 0)
            if weight:
                self._weights[job] = weight
            self.unfinished += unfinished
            self.changed.notify_all()

    def _own_seats(self) -> list[int]:
        with Busy(), self.changed:
            if not self._seats:
                count = min(self.width, self.capacity)
                among = min(_limits.cpu_count(), self.capacity)
                self._seats, self.width = self._pool.choose_seats(count, among), max(count, 1)
            return self._seats


def _input_weight(task: Task) -> int:
    return 0 if task.data is None or isinstance(task.data, Extent) else len(task.data)


def _weight(task: Task) -> int:
    """The most bytes that the parent holds for a task."""
    return _input_weight(task) + (task.result_size if task.output is None else 0)
