"""parcomp inside other people's programs. Each test is a script with no `__main__` guard."""

import subprocess
import sys
import textwrap

import pytest

import parcomp

PRELUDE = """
import os, sys, parcomp
DATA = b"".join(b"%d\\n" % n for n in range(400_000))
FAST = dict(level=1, method="zstd", block_size=300_000, workers=2)
def round_trip():
    return parcomp.decompress(parcomp.compress(DATA, **FAST), workers=2) == DATA
"""
DATA = b"".join(b"%d\n" % n for n in range(400_000))


@pytest.fixture
def run(tmp_path):
    def run(script, prelude=PRELUDE):
        (tmp_path / "script.py").write_text(prelude + textwrap.dedent(script))
        command = [sys.executable, "-W", "ignore::DeprecationWarning", "script.py"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    return run


def test_importing_starts_nothing_and_loads_nothing_heavy(run):
    script = """
        import sys, parcomp
        print(*{"numba", "numpy", "llvmlite", "fsspec", "psutil", "tqdm"} & set(sys.modules))
        import psutil
        print(psutil.Process().num_threads(), len(psutil.Process().children()))
    """
    assert run(script, prelude="") == ["1", "0"]


def test_an_unguarded_script_runs_once_wherever_it_moves(run):
    script = """
        import multiprocessing, signal, socket, psutil
        print("once", flush=True)
        multiprocessing.set_start_method("spawn")
        socket.setdefaulttimeout(0.000001)
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        os.mkdir("gone"); os.chdir("gone"); os.rmdir("../gone")
        print(round_trip(), len(psutil.Process().children()))
    """
    assert run(script) == ["once", "True", "2"]


def test_modules_in_the_working_directory_do_not_reach_the_workers(run):
    script = """
        os.mkdir("theirs"); os.chdir("theirs")
        open("msgpack.py", "w").write("raise SystemExit(9)")
        print(round_trip())
    """
    assert run(script) == ["True"]


def test_threads_and_an_event_loop(run):
    """A notebook runs its cells inside an event loop, with standard streams of its own."""
    script = """
        import asyncio, io
        async def cell():
            threads = [asyncio.to_thread(round_trip) for _ in range(6)]
            return [round_trip(), *await asyncio.gather(*threads)]
        sys.stdin = sys.stdout = sys.stderr = io.StringIO()
        print(*asyncio.run(cell()), file=sys.__stdout__)
    """
    assert run(script) == ["True"] * 7


def test_with_the_standard_descriptors_closed(run):
    script = """
        report = os.dup(1)
        os.closerange(0, 3)
        os.write(report, str(round_trip()).encode())
    """
    assert run(script) == ["True"]


def test_a_daemonic_multiprocessing_worker(run):
    script = """
        import multiprocessing
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply(round_trip))
    """
    assert run(script) == ["True"]


def test_both_sides_of_a_fork(run, tmp_path):
    script = """
        with parcomp.open("read.pcz", "w", **FAST) as file:
            file.write(DATA * 4)
        reader = parcomp.open("read.pcz", workers=2)
        start = reader.read(1_000_000) + reader.read(1_000_000)
        with parcomp.open("written.pcz", "w", **FAST) as writer:
            writer.write(DATA)
            child = os.fork()
            os.write(1, b"%d " % (round_trip() and start + reader.read() == DATA * 4))
            if not child:
                sys.exit()
            print(os.waitpid(child, 0)[1], round_trip())
            writer.write(b"end")
    """
    assert run(script) == ["1", "1", "0", "True"]
    assert parcomp.decompress((tmp_path / "written.pcz").read_bytes()) == DATA + b"end"


def test_open_files_are_finished_at_exit(run, tmp_path):
    script = """
        binary = parcomp.open("binary.pcz", "wb", **FAST)
        text = parcomp.open("text.pcz", "wt", **FAST)
        theirs = parcomp.open(open("theirs.pcz", "wb"), "wb", **FAST)
        binary.write(DATA), theirs.write(DATA), text.write(DATA.decode())
        import concurrent.futures, io
        threads = concurrent.futures.ThreadPoolExecutor(2)
        executor = parcomp.open("executor.pcz", "wb", executor=threads, **FAST)
        executor.write(DATA)
        reader = parcomp.open(io.BytesIO(parcomp.compress(DATA * 4, **FAST)), workers=2)
        reader.read(1_000_000), reader.read(1_000_000)
    """
    run(script)
    for name in ("binary", "text", "theirs", "executor"):
        assert parcomp.decompress((tmp_path / f"{name}.pcz").read_bytes()) == DATA


def test_use_in_an_exit_handler(run):
    script = """
        import atexit
        atexit.register(lambda: print(round_trip()))
        print(round_trip())
    """
    assert run(script) == ["True", "True"]


def test_a_writer_that_fails_at_exit_does_not_cost_the_others(run, tmp_path):
    run("""
        import io, warnings
        warnings.simplefilter("error")
        sys.stderr = io.StringIO()
        targets = [io.BytesIO() for _ in range(20)]
        files = [parcomp.open(target, "w", **FAST) for target in [*targets, "good.pcz"]]
        files[-1].write(b"kept")
        for target in targets:
            target.close()
        from parcomp._library import writer
        try:
            writer._finish_all()
        except RuntimeWarning:
            os._exit(0)
    """)
    assert parcomp.decompress((tmp_path / "good.pcz").read_bytes()) == b"kept"


def test_a_writer_that_is_stuck_in_a_daemon_thread_does_not_hang_the_exit(run):
    script = """
        import threading, warnings
        from parcomp._library import writer
        writer._EXIT_WAIT_SECONDS = 0.05
        warnings.showwarning = lambda message, *_: print(str(message).split(": ")[1])
        stuck = threading.Event()
        class Stalls:
            def write(self, data):
                if len(data) > 100:
                    stuck.set()
                    threading.Event().wait()
        file = parcomp.open(Stalls(), "w", **FAST)
        threading.Thread(target=file.write, args=(DATA * 4,), daemon=True).start()
        stuck.wait()
    """
    assert run(script)[:2] == ["left", "unfinished"]


def test_a_reader_left_open_does_not_wait_at_exit_for_a_thread_that_was_stopped(run):
    script = """
        import io, threading
        file = parcomp.open(io.BytesIO(parcomp.compress(DATA * 2, **FAST | {"level": 2})))
        print(file.read() == DATA * 2)
        # As a thread of the pool may be, when the interpreter stops it.
        thread = threading.Thread(target=file._crew.changed.acquire)
        thread.start()
        thread.join()
    """
    assert run(script) == ["True"]


def test_a_writer_that_is_collected_on_a_pool_thread(run, tmp_path):
    script = """
        import gc
        from parcomp_scheduler._tasks import Job
        gc.disable()
        cycle = [parcomp.open("a.pcz", "w", **FAST)]
        cycle[0].write(DATA)
        cycle.append(cycle)
        del cycle
        finish = Job.finish
        Job.finish = lambda job, outcome: (gc.collect(), finish(job, outcome))
        print(round_trip())
    """
    assert run(script) == ["True"]
    assert parcomp.decompress((tmp_path / "a.pcz").read_bytes()) == DATA


@pytest.mark.parametrize("order", ["parcomp, fsspec", "fsspec, parcomp"])
def test_fsspec_knows_the_suffix_whichever_is_imported_first(run, tmp_path, order):
    script = f"""
        import sys, {order}
        with fsspec.open("a.pcz", "wt", compression="infer") as file:
            file.write("hello")
        with fsspec.open("a.pcz", "rt", compression="infer") as file:
            print(file.read(), *(finder for finder in sys.meta_path if "parcomp" in repr(finder)))
    """
    assert run(script, prelude="") == ["hello"]
    assert parcomp.decompress((tmp_path / "a.pcz").read_bytes()) == b"hello"


def test_a_missing_extra_gives_the_command_that_installs_it(run):
    script = """
        from parcomp._engine.crew import connect
        sys.modules["fsspec"] = sys.modules["distributed"] = None
        for use in (lambda: parcomp.info("memory://a"), connect("tcp://127.0.0.1:1").__enter__):
            try:
                use()
            except parcomp.ParcompError as error:
                print(str(error).partition("pip install ")[2])
    """
    assert run(script) == ["'.[remote]'", "'.[cluster]'"]
