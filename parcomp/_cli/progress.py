"""The progress bar: one for the whole command, erased when it ends."""

import io
import os
import signal
import sys
import threading

from tqdm import tqdm

_DEFAULT_SIZE = (80, 24)  # For a terminal that reports none.


def _room() -> tuple[int, int]:
    columns, rows = os.get_terminal_size(2)
    return (columns or _DEFAULT_SIZE[0]) - 1, rows or _DEFAULT_SIZE[1]


def _in_background() -> bool:
    try:
        return os.tcgetpgrp(2) != os.getpgrp()
    except OSError:  # It is not our controlling terminal, so it has no say over our job.
        return False


class _Screen(io.TextIOBase):
    """Standard error while the job is in the foreground. The shell may move it at any time."""

    encoding = sys.stderr.encoding  # tqdm chooses its characters by this.

    def write(self, text: str) -> int:
        # Under `stty tostop`, a move just after the check would otherwise stop the job.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTOU])
        try:
            if not _in_background():
                sys.stderr.write(text)
                sys.stderr.flush()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return len(text)


class Bar:
    def __init__(self, total: int | None, compressing: bool) -> None:
        self._compressing = compressing
        self._read = self._written = 0
        tqdm.set_lock(threading.RLock())  # Its own lock needs /dev/shm.
        tqdm.monitor_interval = 0
        columns, rows = _room()
        self._bar = tqdm(
            file=_Screen(),
            total=total,
            unit="B",
            unit_scale=True,
            leave=False,
            miniters=1,
            smoothing=0,  # Windows finish in bursts, so only the mean speed is steady.
            ncols=columns,
            nrows=rows,
        )

    def advance(self, read: int, written: int) -> None:
        first = not (self._read and self._written)
        self._read += read
        self._written += written
        if self._read and self._written:
            ratio = self._read / self._written
            shown = ratio if self._compressing else 1 / ratio
            self._bar.set_postfix_str(f"ratio {shown:.2f}", refresh=False)
        if (columns := _room()[0]) != self._bar.ncols:
            # A line wider than the terminal would scroll at every update. tqdm pads each line to
            # the width of the last, so it needs a printer that has seen none.
            self._bar.ncols, self._bar.sp = columns, tqdm.status_printer(_Screen())
        if not self._bar.update(read) and first:
            self.draw()

    def draw(self) -> None:
        self._bar.refresh()

    def clear(self) -> None:
        self._bar.clear()

    def close(self) -> None:
        self._bar.close()
