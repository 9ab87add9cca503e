"""Runs the real command, in the current folder."""

import os
import pty
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from tests.formats.running import prose

TEXT = prose(30_000)
COMMAND = [sys.executable, "-m", "parcomp"]


def parcomp(*args, input=b"", status=0, command=COMMAND, **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    if "stdin" not in options:
        streams["input"] = input
    result = subprocess.run([*command, *args], **streams | options, timeout=300)
    assert b"Traceback" not in (result.stderr or b"")
    assert result.returncode == status, result.stderr
    return result


def refused(*args, status=1, **options):
    """Run a command that must fail with one line and change no file. Return the line."""
    before = snapshot()
    (line,) = parcomp(*args, status=status, **options).stderr.splitlines()
    assert snapshot() == before
    return os.fsdecode(line)


def patched(setup):
    """The command, after some Python that watches it or breaks something under it."""
    return [
        sys.executable,
        "-c",
        f"import os, sys\n{setup}\nimport parcomp._cli as c; sys.exit(c.main())",
    ]


def named(name):
    """The command under another name, as through a link."""
    return patched(f"sys.argv[0] = '/usr/local/bin/{name}'")


def files():
    return sorted(os.listdir())


def snapshot():
    return {path: path.is_file() and path.read_bytes() for path in Path().iterdir()}


def write(name, data=TEXT):
    Path(name).write_bytes(data)
    return Path(name)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def on_terminal(*args, stream, status=0):
    """Run with one standard stream on a terminal. Return the result, and what was on the screen."""
    screen, terminal = pty.openpty()
    result = parcomp(*args, status=status, **{stream: terminal})
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as file, suppress(OSError):
        while more := file.read(4096):
            shown += more
    return result, shown
