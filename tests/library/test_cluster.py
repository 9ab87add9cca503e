"""Executors: the standard ones, and a real Dask scheduler with two worker processes."""

import io
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import fsspec
import pytest

import parcomp
from parcomp._engine import cluster
from parcomp._engine.crew import connect
from scripts import local_dask
from tests.container import versions
from tests.container.archives import flip, text

FAST = {"level": 1, "method": "zstd", "block_size": 300_000}
DATA = text(6_000_000)


@pytest.fixture(scope="module")
def archive():
    return parcomp.compress(DATA, workers=1, **FAST)


@pytest.fixture
def source(tmp_path):
    (tmp_path / "data").write_bytes(DATA)
    return tmp_path / "data"


def compressed(source, executor, **keywords):
    parcomp.compress_file(source, output := io.BytesIO(), executor=executor, **FAST, **keywords)
    return output.getvalue()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with local_dask.cluster(tmp_path_factory.mktemp("dask"), 2) as address_and_processes:
        yield address_and_processes


def test_dask_gives_the_local_archive_from_another_folder(dask, source, archive, monkeypatch):
    monkeypatch.chdir(source.parent)
    with connect(dask[0]) as executor:
        assert parcomp.compress_file("data", executor=executor, **FAST) == "data.pcz"
        assert source.with_suffix(".pcz").read_bytes() == archive
        parcomp.decompress_file("data.pcz", "back", executor=executor)
        assert source.with_name("back").read_bytes() == DATA
        same = b"x" * 1_500_000  # Equal tasks, which Dask would merge.
        assert compressed(io.BytesIO(same), executor) == parcomp.compress(same, **FAST)
        with pytest.raises(parcomp.CorruptError, match="<data>: damaged at byte"):
            parcomp.decompress(flip(archive, 500_000), executor=executor)


def test_dask_finds_and_restores_copies(dask, tmp_path):
    (path := tmp_path / "a").write_bytes(versions.versions())
    with connect(dask[0]) as executor:
        packed = parcomp.compress_file(path, executor=executor, **versions.KEYWORDS)
        parcomp.decompress_file(packed, path, executor=executor)
    assert path.with_suffix(".pcz").read_bytes() == versions.archive()
    assert path.read_bytes() == versions.versions()


def test_a_worker_that_sees_no_such_file(dask):
    fsspec.filesystem("memory").pipe("/only-here", DATA)
    with connect(dask[0]) as executor, pytest.raises(parcomp.WorkerError) as caught:
        compressed("memory://only-here", executor)
    assert "cannot open memory://only-here (No such file or directory)" in str(caught.value)


def test_a_dask_worker_killed_in_the_middle(dask, source, archive):
    address, (_, victim, _) = dask

    def kill(done, total):
        if done > total // 4:
            victim.kill()

    with connect(address) as executor:
        assert compressed(source, executor, progress=kill) == archive
    assert victim.wait() == -signal.SIGKILL


@pytest.mark.parametrize("death", [signal.SIGKILL, signal.SIGTERM])
def test_the_scheduler_dies(tmp_path, source, monkeypatch, death):
    """With no workers, every task is waiting. The next run is refused."""
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    with local_dask.cluster(tmp_path, 0) as (address, (scheduler,)), connect(address) as executor:
        threads = ThreadPoolExecutor(1)
        run = threads.submit(compressed, source, executor, workers=2)
        while not (executor._futures or run.done()):
            time.sleep(0.01)
        scheduler.send_signal(death)
        for attempt in (run, threads.submit(compressed, source, executor, workers=2)):
            with pytest.raises(parcomp.WorkerError, match="scheduler was lost"):
                attempt.result(timeout=60)


def test_a_dask_process_knows_pcz_without_importing_parcomp(tmp_path):
    # What installing writes, so that this also holds for an older install of the checkout.
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    (installed := tmp_path / "parcomp-0.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: parcomp\nVersion: 0\n")
    hook = project["entry-points"]["dask.sizeof"]["parcomp"]
    (installed / "entry_points.txt").write_text(f"[dask.sizeof]\nparcomp = {hook}\n")
    (tmp_path / "a.txt.pcz").write_bytes(parcomp.compress(b"one\ntwo\n", **FAST))
    script = "import dask.bag as b; print(*b.read_text('a.txt.pcz').compute(num_workers=1), sep='')"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) == b"one\ntwo\n\n"


def test_no_scheduler_at_the_address(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    refusal = pytest.raises(parcomp.ParcompError, match="cannot reach")
    with local_dask.no_route_lookup(), refusal, connect("tcp://127.0.0.1:1"):
        pass


def test_a_malformed_address_leaves_no_client_behind():
    refusal = pytest.raises(parcomp.ParcompError, match="cannot reach")
    with local_dask.no_route_lookup(), refusal as raised, connect("tcp://127.0.0.1:x"):
        pass
    assert raised.traceback[-1].locals["client"].status == "closed"


class Watching(ThreadPoolExecutor):
    """Counts what a real transport would carry to the workers, and lets a test interfere."""

    sent = 0

    def __init__(self, before=lambda: None):
        super().__init__(2)
        self.before = before

    def submit(self, function, *arguments):
        self.before()
        pickled = pickle.dumps(arguments)
        self.sent += len(pickled)
        return super().submit(function, *pickle.loads(pickled))


def test_raw_data_does_not_pass_through_the_client(source, archive):
    with Watching() as executor:
        assert compressed(source, executor) == archive
    assert 0 < executor.sent < len(DATA) // 100


@pytest.mark.parametrize("keeps_time", [False, True])
def test_a_worker_that_sees_a_different_file(source, keeps_time):
    other, status = source.with_name("other"), source.stat()
    other.write_bytes(flip(DATA, 0 if keeps_time else 1_000_000))
    os.utime(other, ns=(0, status.st_mtime_ns + (0 if keeps_time else 10**9)))
    swap = Watching(lambda: other.exists() and other.replace(source))
    with swap, pytest.raises(parcomp.WorkerError, match="sees a different file"):
        compressed(source, swap)


def test_a_process_pool_and_its_failure(source, archive):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert compressed(source, executor) == archive
        pid = executor.submit(os.getpid).result()
        executor.submit(os.kill, pid, signal.SIGKILL)
        with pytest.raises(parcomp.WorkerError, match="executor"):
            compressed(source, executor)
