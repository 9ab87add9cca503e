"""A run that is cut short leaves the source, and nothing else."""

import os
import resource
import signal
import stat
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.cli.shell import COMMAND, TEXT, files, parcomp, patched, refused, wait_until, write
from tests.formats.running import noise

PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def start_on_open_pipe(number, handling):
    """Start a run that has workers and a temporary file, and waits for more input."""
    process = subprocess.Popen(
        [*COMMAND, "-p2", "-b1", "--format", "gz", "-o", "out"],
        preexec_fn=lambda: signal.signal(number, handling),
        start_new_session=True,
        **PIPES,
    )
    process.stdin.write(20 * TEXT)
    process.stdin.flush()
    wait_until(lambda: any(os.path.getsize(name) > 1000 for name in files()))
    return process, psutil.Process(process.pid).children()


def all_ended(workers):
    def running(worker):
        try:
            return worker.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(running, workers))


@pytest.mark.parametrize("send", [os.kill, os.killpg])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal(number, send):
    process, workers = start_on_open_pipe(number, signal.SIG_DFL)
    with process:
        assert workers
        assert [stat.S_IMODE(os.stat(name).st_mode) for name in files()] == [0o600]
        send(process.pid, number)
        assert process.wait(60) == -number
        assert process.stderr.read() == b""
    assert files() == []
    wait_until(lambda: all_ended(workers))


@pytest.mark.parametrize("number", [signal.SIGQUIT, signal.SIGXCPU])
def test_a_signal_that_dumps_core(number):
    setup = f"""
import resource, time
from parcomp._engine import pipeline
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
pipeline.compress = lambda *_: (os.kill(os.getpid(), {number:d}), time.sleep(60))
"""
    options = {"status": -number, "preexec_fn": lambda: signal.signal(number, signal.SIG_DFL)}
    parcomp(write("a"), command=patched(setup), **options)
    assert files() == ["a"]


def test_nohup_is_obeyed():
    process, _ = start_on_open_pipe(signal.SIGHUP, signal.SIG_IGN)
    os.killpg(process.pid, signal.SIGHUP)
    assert process.communicate(timeout=60) == (b"", b"")
    assert parcomp("-dc", "out").stdout == 20 * TEXT


def test_a_signal_does_not_wait_for_native_code():
    setup = """
import ctypes, signal
from parcomp._engine import pipeline
pipeline.compress = lambda *_: (os.kill(os.getpid(), signal.SIGTERM), ctypes.CDLL(None).pause())
"""
    parcomp(write("a"), command=patched(setup), status=-signal.SIGTERM)
    assert files() == ["a"]


@pytest.mark.parametrize("format", ["pcz", "bz2", "gz"])
def test_a_closed_pipe_ends_the_run_in_silence(format):
    write("a", parcomp("--format", format, input=TEXT).stdout * 300)
    with subprocess.Popen([*COMMAND, "-dcp2", "a", "missing"], **PIPES) as process:
        assert process.stdout.read(10) == TEXT[:10]
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == -signal.SIGPIPE


def test_a_size_limit():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    parcomp("-k", "-b1", write("a", noise(900_000)), "-o", "b.pcz")
    assert refused("-b1", "a", preexec_fn=limit) == "parcomp: a.pcz: File too large"
    assert refused("-d", "b.pcz", preexec_fn=limit) == "parcomp: b: File too large"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk():
    with open("/dev/full", "wb") as full:
        for args in (["-c", write("a")], ["--help"]):
            assert refused(*args, stdout=full) == "parcomp: (stdout): No space left on device"


def test_a_failed_sync_keeps_the_source():
    setup = "def fail(fd): raise OSError(5, 'Input/output error')\nos.fsync = fail"
    assert refused(write("a"), command=patched(setup)) == "parcomp: a.pcz: Input/output error"


def test_a_library_that_does_not_load_is_not_a_bug():
    line = refused("--format", "gz", write("a"), command=patched("sys.modules['zlib_ng'] = None"))
    assert line.startswith("parcomp: a: a library cannot be loaded: ")


def test_a_bug_is_one_line_and_exit_3():
    setup = "from parcomp._engine import pipeline; pipeline.compress = lambda *_: 1 / 0"
    line = refused(write("a"), command=patched(setup), status=3)
    assert line == "parcomp: a: internal error: ZeroDivisionError: division by zero"
    assert Path("a").read_bytes() == TEXT
