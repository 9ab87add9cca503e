"""The program that a worker process runs.

Standard input is the lifeline: a pipe that nobody writes to, and that closes when the parent dies.
Descriptor 3 is the channel, and 4 the file that counts the busy cores.
"""

import _signal  # type: ignore[import-not-found]
import _thread
import contextlib
import fcntl
import os
import time
from typing import Any

from parcomp_scheduler._buffers import Buffer, allocate, total_size
from parcomp_scheduler._channel import Channel, ClosedError
from parcomp_scheduler._cores import Cores
from parcomp_scheduler._tasks import Extent, call
from parcomp_scheduler._threads import Team

LIFELINE_FD = 0
CHANNEL_FD = 3
CORES_FD = 4
# Closing beyond this is slow where the system has no call to close a range.
_HIGHEST_INHERITED_FD = 1023


class _Inbox:
    """One buffer for the data of every task, so that its pages are faulted in once."""

    def __init__(self) -> None:
        self._buffer = memoryview(bytearray())

    def __call__(self, size: int) -> memoryview:
        if size > len(self._buffer):
            self._buffer = allocate(size)
        return self._buffer[:size]


def main(preload: list[str]) -> None:
    """Serve tasks until the parent goes. Never returns."""
    _die_with_parent()
    # A pipe that the parent's own parent left open must not be held open by us.
    os.closerange(CORES_FD + 1, _HIGHEST_INHERITED_FD)
    for fd in (CHANNEL_FD, CORES_FD):
        os.set_inheritable(fd, False)
    channel, inbox, cores = Channel(CHANNEL_FD), _Inbox(), Cores(CORES_FD)
    for module in preload:
        __import__(module)
    try:
        while True:
            _serve(channel, inbox, cores)
    except ClosedError:
        os._exit(0)


def _die_with_parent() -> None:
    def watch() -> None:
        os.read(LIFELINE_FD, 1)
        os._exit(0)

    try:
        # Linux can kill us even while a task holds the interpreter lock, and at no thread's cost.
        fcntl.fcntl(LIFELINE_FD, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(LIFELINE_FD, fcntl.F_SETSIG, _signal.SIGKILL)
        fcntl.fcntl(LIFELINE_FD, fcntl.F_SETFL, os.O_ASYNC | os.O_NONBLOCK)
        watch()  # The parent may have gone already.
    except BlockingIOError:
        pass
    except (AttributeError, OSError):
        # With no thread either, the end of the channel stops us after the current task.
        with contextlib.suppress(RuntimeError):
            _thread.start_new_thread(watch, ())


def _serve(channel: Channel, inbox: _Inbox, cores: Cores) -> None:
    (function, args, numbers, source, output, slot), data, fds = channel.receive(inbox)
    reply: list[Any]
    parts: list[Buffer]
    try:
        if source:
            extent = Extent(fds[0], *source)
            data = extent.read_into(inbox(len(extent)))
        with Team(cores, range(*numbers)):
            started, used = time.monotonic(), time.process_time()
            value, made = call(function, data, args)
            parts = [] if output else list(made)
            size = Extent(fds[-1], *output).write(made) if output else total_size(parts)
        seconds = max(time.monotonic() - started, time.process_time() - used)
        reply = [None, value, size, seconds]
        if slot and size <= len(place := Extent(fds[-1], *slot)):
            with contextlib.suppress(OSError):  # With no pages for the slot, the socket serves.
                place.write(parts)
                parts = []
    except Exception as error:
        reply, parts = [_pickled(error), None, 0, 0], []
    for fd in fds:
        os.close(fd)
    channel.send(reply, parts)


def _pickled(error: Exception) -> bytes:
    import pickle
    import traceback

    error.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)).rstrip())
    try:
        pickled = pickle.dumps(error)
        pickle.loads(pickled)
    except Exception:
        return pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))
    return pickled
