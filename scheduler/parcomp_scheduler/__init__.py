"""Run tasks on worker processes, in order and within a memory budget.

    tasks.py     what a task and its result are, and how one is run
    pool.py      the worker processes, shared by everything in this process
    crew.py      one caller's share of the pool: how many workers, how much memory
    line.py      an ordered queue of tasks on a crew
    limits.py    the CPUs and memory that this process may use
    process.py, worker.py, channel.py    the two ends of a worker, and the socket between them

Nothing here knows about compression.
"""

from parcomp_scheduler.crew import Crew
from parcomp_scheduler.line import Line
from parcomp_scheduler.pool import Pool
from parcomp_scheduler.tasks import Buffer, Extent, Job, Result, Task

__all__ = ["Buffer", "Crew", "Extent", "Job", "Line", "Pool", "Result", "Task"]
