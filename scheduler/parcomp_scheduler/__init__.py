"""Run tasks on worker processes, in order and within a budget.

This package serves parcomp alone and is not public. It knows nothing of compression, and parcomp
imports nothing from it but the names below.

Design. A `Task` names a function and its data, which may be an `Extent` of a file that the worker
reads by itself. A process has one `Pool` of workers. Each run takes a `Crew`, its share of that
pool, and feeds it through a `Line`, which gives each `Result` back in the order of the tasks. The
crew is as wide as memory, threads and descriptors allow, and a line takes a new task only while
the budget can hold it and its result. But an empty line always takes one, and a task that no worker
can take runs in the caller. So a limit costs speed, and cannot cause a deadlock.
While fewer tasks run than the crew is wide, each can `spread` its own work over the idle cores.

Worst case. One slow task holds up all the results behind it. The other workers go on until the
budget is spent or 16 results a worker are waiting, and then idle. Memory stays within the budget,
but for one task a line that is admitted regardless. A task whose worker dies is run once more, and
then fails. With no room for a worker, all tasks run in the caller, one at a time.

Each module imports only from those below it:

    _crew                a share, and the ways to run tasks on it
    _line                an ordered queue of tasks
    _share               one caller's workers and budget
    _pool                the worker processes, and a thread for each
    _process, _worker    the parent's end of a worker, and the program at the other
    _shelf               memory that workers reach without their sockets
    _channel, _tasks     the socket between them; tasks, results, and running one
    _threads, _cores     the threads of one task; the count of busy cores, across processes
    _zeros               zeros in data, and holes in files
    _buffers, _interpreter, _limits    memory for data; starting Python; what the system allows
"""

import importlib
from typing import TYPE_CHECKING

from parcomp_scheduler._buffers import Buffer, allocate, join
from parcomp_scheduler._tasks import Extent, Job, Result, Task, load, run_here
from parcomp_scheduler._threads import Busy, spread
from parcomp_scheduler._zeros import filled_ranges, hole_end, is_zeros

# Every worker imports this package, and has no use for the parent's side. That loads when named.
if TYPE_CHECKING:
    from parcomp_scheduler._crew import Crew
    from parcomp_scheduler._interpreter import python_command
    from parcomp_scheduler._limits import cpu_count, thread_room, total_memory
    from parcomp_scheduler._line import Line
    from parcomp_scheduler._pool import Pool
    from parcomp_scheduler._shelf import Shelf, shelved, writing_task
else:
    _HOMES = {
        "Crew": "_crew", "Line": "_line", "Pool": "_pool", "python_command": "_interpreter",
        "cpu_count": "_limits", "thread_room": "_limits", "total_memory": "_limits",
        "Shelf": "_shelf", "shelved": "_shelf", "writing_task": "_shelf",
    }  # fmt: skip

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


__all__ = [
    "Buffer", "Busy", "Crew", "Extent", "Job", "Line", "Pool", "Result", "Shelf", "Task",
    "allocate", "cpu_count", "filled_ranges", "hole_end", "is_zeros", "join", "load",
    "python_command", "run_here", "shelved", "spread", "thread_room", "total_memory",
    "writing_task",
]  # fmt: skip
