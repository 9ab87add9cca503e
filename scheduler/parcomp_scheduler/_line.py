"""An ordered queue of tasks on a crew.

A line keeps every worker busy and a few tasks in reserve. Results pile up only behind a task that
is still running, and only within the budget. When it is the caller who is slow, they do not.
"""

import os
import sys
from collections import deque
from collections.abc import Iterable, Iterator

from parcomp_scheduler._share import Share
from parcomp_scheduler._tasks import Job, Result, ReturnedError, Task
from parcomp_scheduler._threads import Busy

# Tasks kept waiting so that a worker finds its next one at once: one, and one more for each so
# many workers. Lowering this holds more data in the parent.
_WORKERS_PER_SPARE = 2
# Results per worker that may wait behind one slow task. Raising this keeps workers busy behind a
# slower one, and lets more of a generous budget be used.
_AHEAD_PER_WORKER = 16


class Line:
    """Tasks go in, and come out with their results in the same order. For one thread at a time.

    The first task is held back until there is a second, so a lone task runs in this process.
    """

    def __init__(self, crew: Share) -> None:
        self._crew = crew
        self._jobs: deque[Job] = deque()
        self._pid = os.getpid()

    def __enter__(self) -> "Line":
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel(interrupt=True)

    def __len__(self) -> int:
        return len(self._jobs)

    def submit(self, task: Task) -> None:
        """Add a task. Keeping within the budget is up to the caller: see `full` and `make_room`."""
        self._follow_fork()
        crew = self._crew
        crew.plan_for(task)
        job = Job(task, crew.finished)
        self._jobs.append(job)
        if crew.eager or crew.started:
            crew.dispatch(job)
        elif crew.width > 1 and len(self._jobs) > 1:
            for held in self._jobs:
                if held.cancel is None:
                    crew.dispatch(held)

    @property
    def ready(self) -> bool:
        """Whether `pop` would return at once."""
        return bool(self._jobs) and self._jobs[0].outcome is not None

    @property
    def full(self) -> bool:
        """Whether a result should be taken before the next task is added."""
        crew, length = self._crew, len(self._jobs)
        if not length:
            return False
        if self._jobs[0].cancel is None:
            return crew.width == 1 or length > 1
        busy = crew.width + 1 + crew.width // _WORKERS_PER_SPARE
        longest = busy + 1 if self.ready else crew.width * _AHEAD_PER_WORKER
        return crew.unfinished >= busy or length >= longest or not crew.can_hold_more()

    def pop(self) -> tuple[Task, Result]:
        """Wait for the oldest task. If it failed, raise its exception."""
        self._follow_fork()
        job = self._jobs[0]
        if job.cancel is None:
            self._jobs.popleft()
            return job.task, self._crew.run_here(job.task)
        with Busy(), self._crew.changed:
            self._crew.changed.wait_for(lambda: job.outcome is not None)
        outcome = job.outcome
        self._forget(self._jobs.popleft())
        if isinstance(outcome, ReturnedError):
            return job.task, self._crew.run_here(job.task)
        if isinstance(outcome, BaseException):
            raise outcome
        assert outcome is not None
        return job.task, outcome

    def make_room(self) -> Iterator[tuple[Task, Result]]:
        """Pop results until another task may be added."""
        self._follow_fork()
        if self.ready:
            yield self.pop()
        while not self.wait_for_room():
            yield self.pop()

    def wait_for_room(self) -> bool:
        """True when a task may be added, or false when the oldest must be popped first."""
        self._follow_fork()
        with Busy(), self._crew.changed:
            while self.full:
                if self.ready or self._jobs[0].cancel is None:
                    return False
                self._crew.changed.wait()
        return True

    def finished(self) -> Iterator[tuple[Task, Result]]:
        """Pop the results that need no waiting for a worker. For when no next task is in sight."""
        while self.can_pop():
            yield self.pop()

    def can_pop(self) -> bool:
        """Whether `pop` needs no waiting for a worker. For when no next task is in sight."""
        # Run here, a task that was held back would keep the caller from its input.
        if len(self._jobs) == 1 and self._jobs[0].cancel is None and self._crew.width > 1:
            self._crew.dispatch(self._jobs[0])
        return bool(self._jobs) and (self.ready or self._jobs[0].cancel is None)

    def drain(self) -> Iterator[tuple[Task, Result]]:
        while self._jobs:
            yield self.pop()

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Result]]:
        """Run all of `tasks`. An exception from them is raised after the results before it."""
        remaining = iter(tasks)
        while True:
            try:
                task = next(remaining, None)
            except Exception:
                yield from self.drain()
                raise
            if task is None:
                break
            self.submit(task)
            del task
            yield from self.make_room()
        yield from self.drain()

    def cancel(self, interrupt: bool) -> None:
        """Drop every task. With `interrupt`, also kill the workers that are running one."""
        if sys.is_finalizing():  # The pool's threads have been stopped, perhaps holding its locks.
            return
        self._follow_fork()
        jobs, self._jobs = self._jobs, deque()
        # From the back, so that a worker that is freed finds nothing more of ours.
        for job in reversed(jobs):
            if job.cancel and job.outcome is None:
                job.cancel(interrupt or job.task.output is not None)
        # The caller is about to close or cut the output, so nothing may still be writing to it.
        writers = [job for job in jobs if job.cancel and job.task.output is not None]
        with Busy(), self._crew.changed:
            self._crew.changed.wait_for(lambda: all(job.outcome is not None for job in writers))
        for job in jobs:
            self._forget(job)

    def move_to(self, crew: Share) -> None:
        """Take every task back, and go on with another crew."""
        tasks = [job.task for job in self._jobs]
        self.cancel(interrupt=False)
        self._crew = crew
        self._hold_back(tasks)

    def _forget(self, job: Job) -> None:
        self._crew.release(job)
        job.cancel = None  # It refers to the job, and a cycle would keep the data alive.

    def _follow_fork(self) -> None:
        """In the child of a fork, take back the jobs that only the parent will hear about."""
        if self._pid != os.getpid():
            self._crew.follow_fork()
            self._hold_back(job.task for job in self._jobs)

    def _hold_back(self, tasks: Iterable[Task]) -> None:
        self._pid = os.getpid()
        self._jobs = deque(Job(task, self._crew.finished) for task in tasks)
