"""What a caller holds: a share of the pool, and the ways to run tasks on it."""

from collections.abc import Generator, Iterable

from parcomp_scheduler._line import Line
from parcomp_scheduler._share import Share
from parcomp_scheduler._tasks import Result, Task


class Crew(Share):
    """Runs tasks on at most `workers` processes, within `memory` bytes. Threads may share one."""

    def line(self) -> Line:
        self.follow_fork()
        return Line(self)

    def run(self, tasks: Iterable[Task]) -> Generator[tuple[Task, Result], None, None]:
        """Each task with its result, in order. Tasks are drawn only as the budget allows."""
        with self.line() as line:
            yield from line.run(tasks)

    def call(self, task: Task) -> Result:
        """The result of one task."""
        with self.line() as line:
            line.submit(task)
            return line.pop()[1]
