"""Mounts that can do less than a disk, and a shell that moves jobs about."""

import errno
import os
import pty
import stat
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from parcomp._io import sink
from tests.cli.shell import COMMAND, TEXT, files, parcomp, patched, refused, write
from tests.container.archives import blocks, flip, noise, pack

FAIL = """
def fail(number):
    def failing(*_):
        raise OSError(number, os.strerror(number))
    return failing
"""
NO_RENAME = f"{FAIL}os.link, os.replace = fail({errno.EPERM}), fail({errno.ENOSYS})\n"
IN_ORDER = f"""{FAIL}
real = os.pwrite
os.pwrite = lambda fd, data, at: (
    real(fd, data, at) if at == os.fstat(fd).st_size else fail({errno.EINVAL})()
)
os.ftruncate = fail({errno.EPERM})
from parcomp_scheduler import Extent
Extent.__init__ = lambda *args, real=Extent.__init__: (
    sys.exit("a write was left to a worker") if args[-1] == "out" else real(*args)
)
"""


def fail_sync(when, number):
    choice = f"fail({number})() if {when} else real(fd)"
    return f"{FAIL}real = os.fsync\nos.fsync = lambda fd: {choice}\n"


def test_a_mount_that_takes_writes_only_in_order():
    data = noise(3 << 20)
    archive = pack(data, 1 << 20, "stored")
    parcomp("-d", write("a", archive), "-o", "out", command=patched(IN_ORDER))
    assert Path("out").read_bytes() == data
    write("a", flip(archive, blocks(archive)[0].compressed_offset))
    parcomp("--recover", "a", "-fo", "out", command=patched(IN_ORDER), status=2)
    assert Path("out").read_bytes() == bytes(1 << 20) + data[1 << 20 :]


@pytest.mark.parametrize(("kind", "placed"), [("ext4", True), ("fuse", False), ("fuse.s3", False)])
def test_no_gap_is_tried_on_fuse(monkeypatch, kind, placed):
    device = os.stat(".").st_dev
    line = f"1 2 {os.major(device)}:{os.minor(device)} / /mnt rw shared:1 - {kind} none rw\n"
    monkeypatch.setattr(sink, "_MOUNTS", write("mounts", line.encode()))
    with open("out", "wb") as file:
        assert (sink.Sink(file).place(10, 10) is not None) == placed
    assert bool(os.path.getsize("out")) == placed


def test_a_mount_with_no_rename_or_link():
    write("a").chmod(0o640)
    parcomp("a", command=patched(NO_RENAME))
    assert (files(), stat.S_IMODE(os.stat("a.pcz").st_mode)) == (["a.pcz"], 0o640)
    write("a", b"old"), write("a.gz", pack(TEXT)[:-1])
    refused("-df", "a.gz", command=patched(NO_RENAME), status=2)
    parcomp("-df", "a.pcz", command=patched(NO_RENAME))
    assert (files(), Path("a").read_bytes()) == (["a", "a.gz"], TEXT)


def test_a_failed_copy_keeps_the_source_and_one_whole_output():
    command = patched(NO_RENAME + fail_sync("os.path.exists('a.pcz') and len(os.listdir()) > 2", 5))
    assert refused(write("a"), command=command) == "parcomp: a.pcz: Input/output error"
    write("a.pcz", b"old")
    command = patched(NO_RENAME + fail_sync("os.path.samefile(fd, 'a.pcz')", errno.EIO))
    message = parcomp("-f", "a", command=command, status=1).stderr
    whole, source = files()
    assert (source, whole.encode() in message) == ("a", True)
    assert parcomp("-dc", whole).stdout == TEXT


@pytest.mark.parametrize(("number", "status"), [(errno.EBADF, 0), (errno.EIO, 1)])
def test_a_folder_that_cannot_be_synced(number, status):
    parcomp(write("a"), command=patched(fail_sync("os.path.isdir(fd)", number)), status=status)
    assert files() == ["a"] * status + ["a.pcz"]


# Acts as a shell under `stty tostop`. It has the terminal itself from the time that it says so.
SHELL = """
import fcntl, os, signal, subprocess, sys, termios, time
fcntl.ioctl(2, termios.TIOCSCTTY, 0)
modes = termios.tcgetattr(2)
modes[3] |= termios.TOSTOP
termios.tcsetattr(2, termios.TCSANOW, modes)
job = subprocess.Popen(sys.argv[2:], stdin=subprocess.PIPE, process_group=0)
signal.signal(signal.SIGTTOU, signal.SIG_IGN)
if sys.argv[1] == "midway":
    os.tcsetpgrp(2, job.pid)
    job.stdin.write(bytes(3_000_000))
    job.stdin.flush()
    os.killpg(job.pid, signal.SIGSTOP)
    os.waitpid(job.pid, os.WUNTRACED)
    os.tcsetpgrp(2, os.getpgrp())
os.write(2, b"<shell>")
os.killpg(job.pid, signal.SIGCONT)
job.stdin.close()
status = os.waitpid(job.pid, os.WUNTRACED)[1]
if os.WIFSTOPPED(status):
    job.kill()
sys.exit(status != 0)
"""


@pytest.mark.parametrize("when", ["at once", "midway"])
def test_a_job_in_the_background_draws_no_bar_and_is_not_stopped(when):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-c", SHELL, when, *COMMAND, "-p1", "-b1", "-o", "out"]
    subprocess.run(command, stderr=terminal, start_new_session=True, check=True, timeout=300)
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as file, suppress(OSError):
        while more := file.read(4096):
            shown += more
    before, after = shown.split(b"<shell>")
    assert (b"B/s" in before, after) == (when == "midway", b"")
