"""Faults, with the real command and its real workers."""

import os
import resource
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import psutil
import pytest

import parcomp
from tests.container.archives import noise
from tests.scheduler.toys import is_gone, wait_until

WINDOW = 1 << 20
DATA = noise(12 * WINDOW)
COMMAND = [sys.executable, "-m", "parcomp", "-1", "-p2", "--method=zstd", f"--block-size={WINDOW}"]
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture(scope="module")
def archive():
    return parcomp.compress(DATA, 1, method="zstd", block_size=WINDOW, workers=1)


@pytest.fixture
def source(tmp_path):
    (tmp_path / "files").mkdir()
    (tmp_path / "files" / "data").write_bytes(DATA)
    return tmp_path / "files" / "data"


@pytest.fixture
def inject(tmp_path, monkeypatch):
    """Run some code at the start of every Python process, or of every worker."""

    def inject(code, workers_only=False):
        condition = "'parcomp_scheduler._worker' in str(sys.orig_argv)" if workers_only else "True"
        body = textwrap.indent(textwrap.dedent(code), "    ")
        (tmp_path / "sitecustomize.py").write_text(f"import os, sys\nif {condition}:\n{body}\n")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    return inject


def run(*arguments, **keywords):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, timeout=120, **keywords)


def workers_of(process):
    assert wait_until(lambda: len(psutil.Process(process.pid).children()) == 2)
    return psutil.Process(process.pid).children()


def assert_failed_cleanly(done, source, words, status=(1,)):
    (line,) = done.stderr.decode().splitlines()
    assert words in line
    assert str(source) in line
    assert done.returncode in status
    assert list(source.parent.iterdir()) == [source]


def feed(process, data):
    process.stdin.write(data)
    process.stdin.flush()


@pytest.mark.parametrize("busy", [False, True])
def test_killed_workers_change_no_byte(tmp_path, archive, busy):
    path = tmp_path / "out"
    with open(path, "wb") as out, subprocess.Popen(COMMAND, **PIPES | {"stdout": out}) as process:
        feed(process, DATA[: 4 * WINDOW])
        # That these come out while the input is silent also shows that the command streams.
        assert wait_until(lambda: path.stat().st_size > 4 * WINDOW)
        workers, fed = workers_of(process), 4 * WINDOW
        if busy:
            for worker in workers:
                worker.suspend()
            # The pipe holds one window at most, so two have been handed out when this returns.
            feed(process, DATA[fed : (fed := fed + 3 * WINDOW + 1)])
        for worker in workers:
            worker.kill()
        assert (process.communicate(DATA[fed:])[1], process.returncode) == (b"", 0)
    assert path.read_bytes() == archive


def test_a_worker_that_is_killed_every_time(source, inject):
    inject("os.kill(os.getpid(), 9)", workers_only=True)
    assert_failed_cleanly(run(source), source, "killed by SIGKILL", status=(1, 3))
    assert source.read_bytes() == DATA


HANG_IN_A_TASK = """
    import time
    def hang(*_):
        open(os.path.join(os.path.dirname(__file__), f"busy-{os.getpid()}"), "w").close()
        time.sleep(60)
    os.preadv = os.pread = hang
"""

NOT_LINUX = """
    import _socket, fcntl, mmap
    for module, names in [
        (os, "preadv sched_getaffinity memfd_create splice pipe2"),
        (fcntl, "F_SETSIG F_GETPIPE_SZ F_SETPIPE_SZ"),
        (mmap, "MADV_HUGEPAGE"),
        (_socket, "MSG_NOSIGNAL"),
    ]:
        for name in names.split():
            vars(module).pop(name, None)
    from parcomp_scheduler import _limits
    _limits.ROOT = os.devnull
"""


@pytest.mark.parametrize("switched_off", ["", NOT_LINUX], ids=["linux", "portable"])
def test_the_parent_killed(source, inject, tmp_path, archive, switched_off):
    inject(switched_off + HANG_IN_A_TASK, workers_only=True)
    with subprocess.Popen([*COMMAND, source]) as process:
        assert wait_until(lambda: len(list(tmp_path.glob("busy-*"))) == 2)
        workers = workers_of(process)
        process.kill()
    assert wait_until(lambda: all(is_gone(worker.pid) for worker in workers), 2)
    assert source.read_bytes() == DATA
    assert not source.with_suffix(".pcz").exists()
    inject("pass")
    assert run(source).returncode == 0
    assert source.with_suffix(".pcz").read_bytes() == archive


def test_with_the_calls_that_only_linux_has_switched_off(source, inject, archive):
    inject(NOT_LINUX)
    assert run("-c", source).stdout == run(input=DATA).stdout == archive
    assert run("-d", input=archive).stdout == DATA
    source.write_bytes(archive)
    assert run("-d", source, "-o", source.with_name("back")).returncode == 0
    assert source.with_name("back").read_bytes() == DATA


def test_a_stalled_reader_stops_the_input_and_loses_nothing(tmp_path):
    """The output is not read until the input has stopped being taken."""
    data, sent = memoryview(DATA * 8), 0
    with subprocess.Popen(COMMAND, **PIPES) as process:
        os.set_blocking(fd := process.stdin.fileno(), False)
        last_taken = time.monotonic()
        while sent < WINDOW or time.monotonic() < last_taken + 0.5:
            try:
                sent += os.write(fd, data[sent : sent + WINDOW])
                last_taken = time.monotonic()
            except BlockingIOError:
                time.sleep(0.01)
            assert sent < len(data) // 2
        os.set_blocking(fd, True)
        output = process.communicate(data[sent:])[0]
    assert parcomp.decompress(output, workers=1) == data


def test_pipes_that_someone_has_made_non_blocking(inject, archive):
    inject("os.set_blocking(0, 'worker' in str(sys.orig_argv)), os.set_blocking(1, False)")
    assert run(input=DATA).stdout == archive
    assert run("-d", input=archive).stdout == DATA


@pytest.mark.parametrize("direction", ["-z", "-d"])
def test_a_disk_that_fills_up(source, archive, direction):
    """Decompression fails in a worker, as workers write their own output."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5 * WINDOW, 5 * WINDOW))

    source.write_bytes(archive)
    done = run(direction, source, "-o", f"{source}.out", preexec_fn=limit)
    assert_failed_cleanly(done, source, "File too large")
    assert source.read_bytes() == archive


@linux_only
def test_a_full_device(source):
    with open("/dev/full", "wb") as full, pytest.raises(OSError, match="No space left"):
        parcomp.compress_file(source, full, 1, method="zstd", block_size=WINDOW)


def test_a_read_error_in_a_worker(source, inject):
    inject(
        """
        del os.preadv
        read = os.pread
        def fail(fd, size, offset):
            if offset > 5_000_000:
                raise OSError(5, "Input/output error")
            return read(fd, size, offset)
        os.pread = fail
        """,
        workers_only=True,
    )
    assert_failed_cleanly(run(source), source, "Input/output error")


def test_a_source_that_shrinks(source):
    def shrink(done, total):
        os.truncate(source, 9 * WINDOW)

    with pytest.raises(OSError, match="shrank") as caught:
        parcomp.compress_file(
            source, None, 1, method="zstd", block_size=WINDOW, workers=1, progress=shrink
        )
    assert (caught.value.filename, list(source.parent.iterdir())) == (str(source), [source])


def test_workers_do_not_hold_the_descriptors_that_the_parent_inherited():
    reading, writing = os.pipe()
    with subprocess.Popen(
        COMMAND, **PIPES | {"stdout": subprocess.DEVNULL}, pass_fds=[writing]
    ) as process:
        feed(process, DATA)
        workers = workers_of(process)
        assert wait_until(lambda: all(worker.num_fds() <= 5 for worker in workers))
        process.communicate()
    os.close(reading)
    os.close(writing)


@linux_only
def test_no_shared_memory_and_a_read_only_install(source, archive):
    """In a mount namespace of its own, where /dev/shm and the package cannot be written."""
    isolate = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    mounts = 'mount -t tmpfs -o ro none /dev/shm; mount --bind -o ro "$0" "$0"; exec "$@"'
    command = [*isolate, mounts, Path(parcomp.__file__).parent]
    if not shutil.which("unshare") or subprocess.run([*command, "true"], **PIPES).returncode:
        pytest.skip("mount namespaces are not available")
    environment = {name: value for name, value in os.environ.items() if name != "HOME"}
    for arguments, given, expected in [("-z", DATA, archive), ("-d", archive, DATA)]:
        done = subprocess.run(
            [*command, *COMMAND, arguments], input=given, capture_output=True, env=environment
        )
        assert (done.stderr, done.stdout == expected) == (b"", True)


def test_ctrl_c_at_a_terminal_is_left_to_the_parent():
    script = """
        import os, signal, parcomp, psutil
        signal.signal(signal.SIGINT, lambda *_: None)
        def workers():
            parcomp.compress(bytes(4 << 20), 1, method="zstd", block_size=1 << 20, workers=2)
            return {child.pid for child in psutil.Process().children()}
        before = workers()
        os.killpg(0, signal.SIGINT)
        print(workers() == before)
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, start_new_session=True, timeout=120)
    assert (done.stdout, done.stderr) == (b"True\n", b"")
