"""Compiling on several cores, in a copy of the package that has only a few small kernels."""

import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import parcomp

# Each compiler that imports such a module leaves a mark, and waits for a mark by another.
MEETS_ANOTHER = """
import os, pathlib, time
from parcomp._kernel.language import entry

marks = pathlib.Path(os.environ["MARKS"])
(marks / f"{os.getpid()} {__name__}").touch()
deadline = time.monotonic() + 120
while len({mark.name.split()[0] for mark in marks.iterdir()}) < 2:
    assert time.monotonic() < deadline
    time.sleep(0.05)

@entry
def double(value: int) -> int:
    return 2 * value
"""


@pytest.fixture
def compiled_by(tmp_path):
    """Run a program on two cores, with these modules. Return the ones that compilers took."""
    package = shutil.copytree(Path(parcomp.__file__).parent, tmp_path / "parcomp")
    for path in package.rglob("*.py"):
        if "\n@entry" in path.read_text() and path.name != "gate.py":
            path.unlink()
    (marks := tmp_path / "marks").mkdir()

    def run(program, *modules, stderr=None):
        for module in modules:
            (package / f"{module.replace('.', '/')}.py").write_text(MEETS_ANOTHER)
        setup = "from parcomp._kernel import Kernels, ahead; ahead._cores = lambda: 2\n"
        settings = {"MARKS": str(marks), "PARCOMP_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", setup + program]
        subprocess.run(command, cwd=tmp_path, env=os.environ | settings, stderr=stderr, check=True)
        return [mark.name.partition(" parcomp.")[2] for mark in sorted(marks.iterdir())]

    return run


def test_warm_up_says_so_and_shares_out_every_module(compiled_by, tmp_path):
    modules = ["_io.first", "_methods.research.second"]
    program = "import sys, parcomp._cli as c; sys.argv[1:] = ['--warm-up']; sys.exit(c.main())"
    ours, theirs = pty.openpty()
    with open(ours, "rb", 0) as screen, open(theirs, "wb", 0) as terminal:
        assert sorted(compiled_by(program, *modules, stderr=terminal)) == modules
        terminal.write(b"end")
        assert b"compiling kernels" in screen.read(1000)
    assert len(list(tmp_path.glob("cache/*.double-*"))) == 2


def test_a_spare_core_takes_the_nearest_kernel_but_no_research(compiled_by):
    program = "assert Kernels('parcomp._methods.wanted').double(4) == 8"
    modules = ["_methods.wanted", "_methods.shared.near", "_methods.research.study"]
    assert set(compiled_by(program, *modules)) == {"_methods.wanted", "_methods.shared.near"}
