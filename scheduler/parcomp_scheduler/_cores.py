"""The count of busy cores, which a parent and its workers keep together.

Each crew has a range of numbers, one for each core that it may use, and a thread works only while
it holds one. To hold a number is to lock that byte of an empty file that all the processes have
open. So taking one needs no message, and a process that dies gives back all that it held.
"""

import errno
import fcntl
import os
import time
from _thread import allocate_lock

# A task finds no core only while another has borrowed it. Raising this leaves it idle for longer.
_RETRY_SECONDS = 0.001
_HELD_ELSEWHERE = (errno.EAGAIN, errno.EACCES)


class Cores:
    """One process's view. Until it has the file, it counts only its own threads."""

    def __init__(self, fd: int | None = None) -> None:
        self._fd = fd
        self._held: set[int] = set()  # The system's locks do not tell threads apart.
        self._lock = allocate_lock()

    def share(self, least: int) -> int:
        """The file's descriptor, not below `least`. Closing a copy would drop all of our locks."""
        with self._lock:
            if self._fd is None:
                self._fd = _nameless_file(least)
                for number in self._held:
                    self._claim(number)
            return self._fd

    def disown(self) -> None:
        """For the child of a fork, which has none of its parent's locks."""
        if self._fd is not None:
            os.close(self._fd)

    def take(self, numbers: range) -> int | None:
        """One of these cores, if any is idle."""
        with self._lock:
            for number in numbers:
                if number not in self._held and self._claim(number):
                    self._held.add(number)
                    return number
        return None

    def wait(self, numbers: range) -> int:
        while (number := self.take(numbers)) is None:
            time.sleep(_RETRY_SECONDS)
        return number

    def give_back(self, number: int) -> None:
        with self._lock:
            self._set(number, fcntl.LOCK_UN)
            self._held.remove(number)

    def _claim(self, number: int) -> bool:
        return self._set(number, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _set(self, number: int, state: int) -> bool:
        try:
            if self._fd is not None:
                fcntl.lockf(self._fd, state, 1, number)
        except OSError as error:
            # Where locks fail for another reason, the count is lost, but the work goes on.
            return error.errno not in _HELD_ELSEWHERE
        return True


def _nameless_file(least: int) -> int:
    try:
        fd = os.memfd_create("parcomp-cores")
    except (AttributeError, OSError):
        import tempfile

        fd, path = tempfile.mkstemp()
        os.unlink(path)
    try:
        return fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, least)
    finally:
        os.close(fd)
