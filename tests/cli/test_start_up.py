"""What the command and its workers set up before there is any work."""

import subprocess
import sys

import pytest

from tests.cli.shell import patched

COUNTING_STARTS = """
import parcomp._cli.batch as batch, parcomp_scheduler
batch._INPUT_PER_WORKER = 1000
parcomp_scheduler.Pool.start = lambda _, seats: print(len(seats), file=sys.stderr)
"""


@pytest.mark.parametrize(("size", "started"), [(1000, ""), (1001, "2"), (3500, "4"), (9000, "5")])
def test_only_the_workers_that_an_input_will_need_start_ahead(tmp_path, size, started):
    (tmp_path / "a").write_bytes(bytes(size))
    done = subprocess.run([*patched(COUNTING_STARTS), "-p5", "a"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.strip()) == (0, started)


def test_a_worker_imports_neither_the_pool_nor_the_engine():
    script = "import sys, parcomp._formats.pcz.blocks; print(*sys.modules)"
    names = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "parcomp_scheduler._tasks" in names
    assert not {"parcomp_scheduler._pool", "parcomp._engine", "parcomp._optimizer"} & set(names)
