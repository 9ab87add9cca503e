"""What a caller holds: a share of the pool, and the ways to run tasks on it."""

from collections.abc import Generator, Iterable

from parcomp_scheduler._line import Line
from parcomp_scheduler._share import Share
from parcomp_scheduler._shelf import Shelf
from parcomp_scheduler._tasks import Result, Task

# A shelf has this many slots for each worker and for the caller, within a share of the budget.
# With fewer, more goes through the sockets. With more, a burst leaves more memory taken.
_SLOTS_EACH, _SHELF_SHARE = 4, 4
# Each task costs the caller a third of a millisecond, so quick ones should be large. They leave
# this many more for each worker, and each takes this share of a worker's part of the budget.
_TASKS_LEFT, _TASK_SHARE = 4, 32


class Crew(Share):
    """Runs tasks on at most `workers` processes, within `memory` bytes. Threads may share one."""

    def line(self) -> Line:
        self.follow_fork()
        return Line(self)

    def task_size(self, left: int) -> int:
        """The bytes that a task may take of those `left`, so that all workers end together."""
        return min(left // _TASKS_LEFT, self.memory // _TASK_SHARE) // self.width

    def shelf(self, size: int) -> Shelf:
        """For buffers of about this size. It has no slots until there are workers here.

        An eager crew serves many lines at once, and shelves for all would not fit its limits.
        """

        def count() -> int:
            most = min(_SLOTS_EACH * (self.width + 1), self.memory // _SHELF_SHARE // size)
            return most if self.started and not self.eager else 0

        return Shelf(size, count)

    def run(self, tasks: Iterable[Task]) -> Generator[tuple[Task, Result], None, None]:
        """Each task with its result, in order. Tasks are drawn only as the budget allows."""
        with self.line() as line:
            yield from line.run(tasks)

    def call(self, task: Task) -> Result:
        """The result of one task."""
        with self.line() as line:
            line.submit(task)
            return line.pop()[1]
