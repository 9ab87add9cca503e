"""Tell the person at a terminal, once, why nothing seems to happen."""

import contextlib
import os

from parcomp._kernel import locks

_NOTICE = "parcomp: compiling kernels for this CPU; this happens once\n"
_announced = False


def _has_the_terminal() -> bool:
    """Whether standard error is a terminal, and this no background job, which writing may stop."""
    try:
        return os.tcgetpgrp(2) == os.getpgrp()
    except OSError:  # It is not the terminal that controls this process.
        return os.isatty(2)


def announce(folder: str | None) -> None:
    global _announced
    if not _announced and _has_the_terminal() and (folder is None or locks.claim_notice(folder)):
        with contextlib.suppress(OSError):
            os.write(2, f"\r\x1b[K{_NOTICE}".encode())
    _announced = True
