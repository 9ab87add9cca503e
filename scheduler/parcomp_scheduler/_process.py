"""A worker process, as its parent sees it.

Workers are new interpreters. They never import the caller's `__main__`, and inherit neither its
threads nor its locks, so they can be started from any script, thread or daemonic process.
"""

import _signal  # type: ignore[import-not-found]
import _socket
import fcntl
import os
from collections.abc import Mapping, Sequence
from typing import cast

from parcomp_scheduler._buffers import Buffer, allocate
from parcomp_scheduler._channel import Channel
from parcomp_scheduler._cores import Cores
from parcomp_scheduler._interpreter import python_command
from parcomp_scheduler._shelf import shelved
from parcomp_scheduler._tasks import Extent, Result, Task
from parcomp_scheduler._worker import CHANNEL_FD, CORES_FD, LIFELINE_FD


class Process:
    """Starts a worker. Raises OSError if that cannot be done."""

    def __init__(
        self, preload: Sequence[str], environment: Mapping[str, str], cores: Cores
    ) -> None:
        start = f"from parcomp_scheduler._worker import main; main({list(preload)!a})"
        command = python_command(start, preload)
        opened: list[int] = []
        try:
            opened += (end.detach() for end in _socket.socketpair())
            opened += os.pipe()
            ours, theirs, their_lifeline, self._lifeline = opened
            # Copies above the descriptors that they will become, so that none overwrites another.
            for fd in (theirs, their_lifeline):
                opened.append(fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, CORES_FD + 1))
            self.pid = os.posix_spawn(
                command[0],
                command,
                {**environment, **os.environ},
                file_actions=[
                    (os.POSIX_SPAWN_DUP2, cores.share(CORES_FD + 1), CORES_FD),
                    (os.POSIX_SPAWN_DUP2, opened[-2], CHANNEL_FD),
                    (os.POSIX_SPAWN_DUP2, opened[-1], LIFELINE_FD),
                    *((os.POSIX_SPAWN_OPEN, fd, os.devnull, os.O_WRONLY, 0) for fd in _silenced()),
                ],
                # Ctrl-C reaches the whole process group, and is the parent's business alone.
                setsigmask=[_signal.SIGINT],
            )
            opened.remove(ours)
            opened.remove(self._lifeline)
        finally:
            for fd in opened:
                os.close(fd)
        self._channel = Channel(ours)
        self._killed = False
        self._status: int | None = None

    def run(self, task: Task, cores: range) -> Result | BaseException:
        """Run one task there. Raises ClosedError if the worker dies."""
        source = task.data if isinstance(task.data, Extent) else shelved(task.data)
        extents = [source, task.output, shelved(task.slot)]
        places = [
            None if at is None else (at.offset, at.length, at.name, at.sparse) for at in extents
        ]
        self._channel.send(
            [task.function, task.args, (cores.start, cores.stop), *places],
            [cast(Buffer, task.data)] if task.data and source is None else [],
            [extent.fd for extent in extents if extent is not None],
        )
        (pickled_error, value, size, seconds), data, _ = self._channel.receive(allocate)
        if pickled_error is None:
            data = task.slot[:size] if task.slot and not data else data
            return Result(value, data, size, seconds)
        import pickle

        error: BaseException = pickle.loads(pickled_error)
        return error

    def alive(self) -> bool:
        return not self._killed and not self._reap(os.WNOHANG)

    def kill(self) -> None:
        if self.alive():
            self._killed = True
            try:  # noqa: SIM105
                os.kill(self.pid, _signal.SIGKILL)
            except ProcessLookupError:
                pass

    def wait(self) -> None:
        self._reap(0)

    def disown(self) -> None:
        """Close our descriptors. After a fork, that leaves the worker to its real parent."""
        self._channel.close()
        os.close(self._lifeline)

    def cause_of_death(self) -> str:
        import signal

        if not self._status:
            return "exited"
        if self._status > 0:
            return f"exited with status {self._status}"
        names = {number.value: number.name for number in signal.Signals}
        name = names.get(-self._status, f"signal {-self._status}")
        hint = " (out of memory?)" if name == "SIGKILL" else ""
        return f"was killed by {name}{hint}"

    def _reap(self, flags: int) -> bool:
        if self._status is None:
            try:
                pid, status = os.waitpid(self.pid, flags)
                if pid:
                    self._status = os.waitstatus_to_exitcode(status)
            except ChildProcessError:  # The program ignores SIGCHLD, or reaps children itself.
                self._status = self._status or 0
        return self._status is not None


def _silenced() -> list[int]:
    """Standard output, which may be carrying data, and standard error if we have none."""
    try:
        return [1] if os.get_inheritable(2) else [1, 2]
    except OSError:
        return [1, 2]
