"""A real Dask scheduler and workers that use no address but loopback, for benchmarks and tests.

As a program, this is the `dask` command under that restriction.
"""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

_LOOPBACK = "127.0.0.1"
_START_SECONDS = 120


def no_route_lookup() -> AbstractContextManager[object]:
    """Dask finds its own address by asking for the route to a public one."""
    return mock.patch("distributed.utils._get_ip", return_value=_LOOPBACK)


@contextmanager
def cluster(folder: Path, workers: int) -> Iterator[tuple[str, list[subprocess.Popen[bytes]]]]:
    """The scheduler's address, and the processes: the scheduler, then the workers."""
    from distributed import Client

    found = folder / "scheduler.json"
    common = ["--host", _LOOPBACK, "--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
    common += ["--scheduler-file", str(found)]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", str(folder)]
    with ExitStack() as stack:
        stack.enter_context(no_route_lookup())
        log, processes = stack.enter_context(open(folder / "dask.log", "wb")), []
        for role in (["scheduler", "--port", "0"], *[worker] * workers):
            command = [sys.executable, __file__, *role, *common]
            processes.append(stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=log)))
            stack.callback(processes[-1].kill)
        deadline = time.monotonic() + _START_SECONDS
        while not (found.exists() and found.read_text().endswith("}")):
            if time.monotonic() > deadline or processes[0].poll() is not None:
                raise RuntimeError(f"no scheduler:\n{Path(log.name).read_text()}")
            time.sleep(0.05)
        address = json.loads(found.read_text())["address"]
        if workers:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(workers, timeout=_START_SECONDS)
        yield address, processes


def _refuse_other_addresses(event: str, arguments: tuple[Any, ...]) -> None:
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        address = arguments[1]
        if isinstance(address, tuple) and address[0] not in (_LOOPBACK, "::1"):
            raise PermissionError(f"{event} to {address}")


if __name__ == "__main__":
    from dask.__main__ import main

    sys.addaudithook(_refuse_other_addresses)
    with no_route_lookup():
        main()
