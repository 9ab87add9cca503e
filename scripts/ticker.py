"""Show that a long step goes on: `ticker.py LABEL COMMAND...`. It needs no package installed."""

import contextlib
import subprocess
import sys
import threading
import time
from collections.abc import Iterator

_SECONDS_BETWEEN_TICKS = 2


@contextlib.contextmanager
def ticking(label: str) -> Iterator[None]:
    """A terminal gets one line that counts up. A pipe gets whole lines, which filters pass on."""
    start, done = time.monotonic(), threading.Event()
    end = "\r" if sys.stdout.isatty() else "\n"

    def tick() -> None:
        while not done.wait(_SECONDS_BETWEEN_TICKS):
            print(f"  {time.monotonic() - start:.0f} s", end=end, flush=True)

    print(label, flush=True)
    thread = threading.Thread(target=tick)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


if __name__ == "__main__":
    with ticking(sys.argv[1]):
        sys.exit(subprocess.call(sys.argv[2:]))
