"""The object cache, with real processes."""

import os
import pty
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from parcomp._kernel import cpu
from tests.scheduler.toys import is_gone, wait_until

ROOT = Path(__file__).parents[2]
# Prints the kernel's result, whether numba was imported, and whether this process compiled.
PROGRAM = """
import sys
from parcomp._kernel import Kernels, builder
result = Kernels("tests.kernel.toys").sum_of_squares(b"\\3\\4", 2)
print(result, "numba" in sys.modules, bool(builder._compilers))
"""
COMPILED, LOADED, IN_PROCESS = "25 False True", "25 False False", "25 True False"


def start(settings, prelude="", **keywords):
    environment = {"PYTHONPATH": str(ROOT)} | {key: str(value) for key, value in settings.items()}
    command = [sys.executable, "-c", prelude + PROGRAM]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True, **keywords)


def run(settings, prelude="", **keywords):
    return start(settings, prelude, **keywords).communicate()[0].strip()


def test_eight_first_runs_compile_once_and_damage_is_repaired(tmp_path):
    settings = {"HOME": tmp_path}
    processes = [start(settings) for _ in range(8)]
    outcomes = sorted(p.communicate()[0].strip() for p in processes)
    # The gate is a kernel too, and another process may be the first to want it.
    assert outcomes[:6] == [LOADED] * 6 and outcomes[-1] == COMPILED
    folder = tmp_path / ".cache" / "parcomp"
    assert folder.stat().st_mode & 0o777 == 0o700

    (entry,) = folder.glob("*sum_of_squares-*")
    sound = entry.read_bytes()
    entry.write_bytes(sound[:200] + bytes([sound[200] ^ 1]) + sound[201:])
    assert (run(settings), run(settings)) == (COMPILED, LOADED)


def test_a_folder_that_others_can_write_is_not_used(tmp_path):
    shared = tmp_path / "shared"
    shared.mkdir()
    shared.chmod(0o777)
    assert run({"PARCOMP_CACHE_DIR": shared, "TMPDIR": tmp_path}) == COMPILED
    assert not list(shared.iterdir())
    assert list((tmp_path / f"parcomp-{os.geteuid()}").glob("*sum_of_squares-*"))


def test_no_folder_at_all():
    assert run({"HOME": "/dev/null", "TMPDIR": "/dev/null"}) == COMPILED


def test_without_a_compiler_process_numba_runs_here_and_only_once(tmp_path):
    prelude = "import sys; sys.executable = '/absent/python'"
    assert [run({"HOME": tmp_path}, prelude) for _ in range(2)] == [IN_PROCESS, LOADED]


@pytest.mark.parametrize(("name", "frozen"), [("python", True), ("application", False)])
def test_a_frozen_or_embedding_program_is_not_started_again(tmp_path, name, frozen):
    program = tmp_path / name
    program.write_text(f"#!/bin/sh\ntouch {tmp_path}/started\n")
    program.chmod(0o755)
    prelude = f"import sys; sys.executable, sys.frozen = {str(program)!r}, {frozen}"
    assert run({"HOME": tmp_path}, prelude) == IN_PROCESS
    assert not (tmp_path / "started").exists()


def test_a_busy_compiler_dies_with_its_caller(tmp_path):
    busy = tmp_path / "busy"
    (tmp_path / "slow.py").write_text(f"import time\nopen({str(busy)!r}, 'w')\ntime.sleep(90)")
    prelude = "from parcomp._kernel import Kernels; Kernels('slow').kernel"
    with start({"HOME": tmp_path, "PYTHONPATH": f"{ROOT}:{tmp_path}"}, prelude) as caller:
        assert wait_until(busy.exists)
        (compiler,) = psutil.Process(caller.pid).children()
        caller.kill()
    assert wait_until(lambda: is_gone(compiler.pid))


def test_the_plain_route_leaves_no_cache(tmp_path):
    assert run({"HOME": tmp_path, "PARCOMP_KERNELS": "jit"}) == IN_PROCESS
    assert not list(tmp_path.iterdir())


def test_a_terminal_gets_one_notice(tmp_path):
    ours, theirs = pty.openpty()
    for name in ("", "generic"):
        assert run({"HOME": tmp_path, "PARCOMP_CPU": name}, stderr=theirs) == COMPILED
    os.write(theirs, b"end")
    assert os.read(ours, 1000).count(b"compiling kernels") == 1
    os.close(ours)
    os.close(theirs)


IN_THE_BACKGROUND = """
import fcntl, os, termios
fcntl.ioctl(2, termios.TIOCSCTTY, 0)
modes = termios.tcgetattr(2)
modes[3] |= termios.TOSTOP
termios.tcsetattr(2, termios.TCSANOW, modes)
if job := os.fork():
    if os.WIFSTOPPED(os.waitpid(job, os.WUNTRACED)[1]):
        os.kill(job, 9)
    os._exit(0)
os.setpgid(0, 0)
"""


def test_the_notice_does_not_stop_a_background_job(tmp_path):
    ours, theirs = pty.openpty()
    printed = run({"HOME": tmp_path}, IN_THE_BACKGROUND, stderr=theirs, start_new_session=True)
    os.close(ours)
    os.close(theirs)
    assert printed == COMPILED


UNTIL_ORPHANED = """
import os, time
if os.getcwd() == "/":
    caller = os.getppid()
    open(os.path.join(os.environ["HOME"], "started"), "w")
    while os.getppid() == caller:
        time.sleep(0.01)
"""


def test_a_compiler_whose_caller_died_while_it_started_does_nothing(tmp_path):
    """The compiler's Python waits in `sitecustomize` until it is an orphan."""
    (tmp_path / "sitecustomize.py").write_text(UNTIL_ORPHANED)
    (tmp_path / "marking.py").write_text(f"open({str(tmp_path / 'worked')!r}, 'w')")
    prelude = "from parcomp._kernel import Kernels; Kernels('marking').kernel"
    with start({"HOME": tmp_path, "PYTHONPATH": f"{ROOT}:{tmp_path}"}, prelude) as caller:
        assert wait_until((tmp_path / "started").exists)
        (compiler,) = psutil.Process(caller.pid).children()
        caller.kill()
    assert wait_until(lambda: is_gone(compiler.pid))
    assert not (tmp_path / "worked").exists()


TELLS_ITS_FOLDER = """
import os, pathlib
from parcomp._kernel.language import entry

folder = os.path.abspath(os.environ["PARCOMP_CACHE_DIR"])
pathlib.Path(__file__).with_suffix(".txt").write_text(folder)

@entry
def kernel() -> int:
    return 0
"""


def test_a_relative_folder_means_the_same_to_the_compiler(tmp_path):
    (tmp_path / "telling.py").write_text(TELLS_ITS_FOLDER)
    prelude = "from parcomp._kernel import Kernels; Kernels('telling').kernel"
    settings = {"PARCOMP_CACHE_DIR": "near", "PYTHONPATH": f"{ROOT}:{tmp_path}"}
    run(settings, prelude + "; raise SystemExit", cwd=tmp_path)
    assert (tmp_path / "telling.txt").read_text() == str(tmp_path / "near")


@pytest.mark.skipif(len(cpu.LEVELS) == 1, reason="only x86-64 has levels")
def test_a_level_that_the_cpu_lacks_is_refused(tmp_path):
    prelude = "from parcomp._kernel import cpu; cpu.reached = lambda: cpu.LEVELS[:1]"
    process = start({"HOME": tmp_path, "PARCOMP_CPU": "x86-64-v2"}, prelude, stderr=subprocess.PIPE)
    assert "ParcompError: PARCOMP_CPU=x86-64-v2 asks for more" in process.communicate()[1]
