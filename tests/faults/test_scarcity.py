"""With few threads, processes or descriptors, parcomp goes on with fewer."""

import os
import resource
import subprocess
import sys

import pytest

import parcomp

TEXT = b"".join(b"%d squared is %d\n" % (number, number**2) for number in range(20_000))
NUMBERS = b"".join((number * 1001).to_bytes(8, "little") for number in range(40_000))
SMALL_BLOCKS = "--block-size=131072"

# The limit on processes binds everyone but root, and counts all of a user's. So this becomes a user
# who has none, and who keeps one right of root's: to reach the interpreter and the test's files.
AS_A_NEW_USER = """
import ctypes, os, resource, struct, sys
PR_SET_KEEPCAPS, PR_CAP_AMBIENT, RAISE, DAC_OVERRIDE, VERSION_3 = 8, 47, 2, 1, 0x20080522
libc, limit, user = ctypes.CDLL(None), int(sys.argv[1]), 1_000_000 + os.getpid()
libc.prctl(PR_SET_KEEPCAPS, 1, 0, 0, 0)
try:
    os.setuid(user)
except OSError:
    sys.exit(77)
rights = struct.pack("6I", *[1 << DAC_OVERRIDE] * 3, 0, 0, 0)
if libc.capset(struct.pack("II", VERSION_3, 0), rights):
    sys.exit(77)
libc.prctl(PR_CAP_AMBIENT, RAISE, DAC_OVERRIDE, 0, 0)
resource.setrlimit(resource.RLIMIT_NPROC, (limit, limit))
os.execv(sys.executable, [sys.executable, "-B", *sys.argv[2:]])
"""


@pytest.fixture
def with_threads(tmp_path):
    """Run Python with this many threads and processes in all, and a cold cache."""
    if sys.platform != "linux":
        pytest.skip("needs Linux")
    environment = os.environ | {"HOME": "/dev/null", "TMPDIR": "/dev/null"}
    for name in ("OPENBLAS_NUM_THREADS", "PARCOMP_CACHE_DIR", "XDG_CACHE_HOME"):
        environment.pop(name, None)

    def run(limit, *arguments):
        command = [sys.executable, "-c", AS_A_NEW_USER, str(limit), *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, timeout=300
        )
        if done.returncode == 77:
            pytest.skip("needs root, to become another user")
        assert (done.stderr.decode(), done.returncode) == ("", 0)

    return run


def write_files(folder, count, data):
    paths = [folder / f"{number}" for number in range(count)]
    for path in paths:
        path.write_bytes(data)
    return paths


def restored(paths):
    return {parcomp.decompress(path.with_suffix(".pcz").read_bytes(), workers=1) for path in paths}


@pytest.mark.parametrize("limit", [1, 2, 3, 5, 7, 10, 16])
def test_few_threads(tmp_path, with_threads, limit):
    paths = write_files(tmp_path, 8, NUMBERS)  # This method imports numpy, which starts threads.
    with_threads(limit, "-m", "parcomp", "-p8", "--method=pcodec", SMALL_BLOCKS, *paths)
    assert restored(paths) == {NUMBERS}


@pytest.mark.parametrize("limit", [1, 10])
def test_few_threads_and_a_kernel_to_compile(tmp_path, with_threads, limit):
    paths = write_files(tmp_path, 4, TEXT)
    with_threads(limit, "-m", "parcomp", "-p8", "--method=rle", SMALL_BLOCKS, *paths)
    assert restored(paths) == {TEXT}


def test_the_library_with_no_second_thread(tmp_path, with_threads):
    paths = write_files(tmp_path, 1, NUMBERS)
    script = """if True:
        import parcomp, parcomp_scheduler
        writer = parcomp.open("0.pcz", "w", method="pcodec", block_size=131072, workers=4)
        writer.write(open("0", "rb").read())
        open("other.pcz", "wb").write(parcomp.compress(b"", 1))
        reader = parcomp.open("other.pcz")
        with parcomp_scheduler.Busy():  # As when the collector runs in the middle of a task.
            del writer, reader
    """
    with_threads(1, "-W", "ignore::ResourceWarning", "-c", script)
    assert restored(paths) == {NUMBERS}


@pytest.mark.parametrize(
    ("room", "first", "expected"), [(1, "", "1"), (1, "numpy,", "None"), (100_000, "", "None")]
)
def test_the_environment_is_changed_only_to_save_numpy(monkeypatch, room, first, expected):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    script = f"""if True:
        import {first} os, parcomp, parcomp._engine.crew as crew
        crew.thread_room = lambda: {room}
        parcomp.compress(b"abc", method="stored")
        print(os.environ.get("OPENBLAS_NUM_THREADS"))
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == f"{expected}\n"


@pytest.mark.parametrize("limit", [12, 40, 64])
def test_few_descriptors(tmp_path, limit):
    paths = write_files(tmp_path, 100, TEXT[:5000])
    done = subprocess.run(
        [sys.executable, "-m", "parcomp", "-p64", "--method=zstd", *paths],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit)),
        capture_output=True,
        timeout=300,
    )
    assert (done.stderr.decode(), done.returncode) == ("", 0)
    assert restored(paths) == {TEXT[:5000]}
