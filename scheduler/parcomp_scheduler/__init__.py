"""Run tasks on worker processes, in order and within a memory budget.

    _tasks.py     what a task and its result are, and how one is run
    _pool.py      the worker processes, shared by everything in this process
    _crew.py      one caller's share of the pool: how many workers, how much memory
    _line.py      an ordered queue of tasks on a crew
    _limits.py    the CPUs and memory that this process may use
    _process.py, _worker.py, _channel.py    the two ends of a worker, and the socket between them

Nothing here knows about compression. It serves parcomp alone, and has no public names.
"""

from parcomp_scheduler._buffers import Buffer, allocate, join
from parcomp_scheduler._crew import Crew
from parcomp_scheduler._interpreter import python_command
from parcomp_scheduler._limits import cpu_count, total_memory
from parcomp_scheduler._line import Line
from parcomp_scheduler._pool import Pool
from parcomp_scheduler._tasks import Busy, Extent, Job, Result, Task, load, run_here

__all__ = [
    "Buffer", "Busy", "Crew", "Extent", "Job", "Line", "Pool", "Result", "Task",
    "allocate", "cpu_count", "join", "load", "python_command", "run_here", "total_memory",
]  # fmt: skip
