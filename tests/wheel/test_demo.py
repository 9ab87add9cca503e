"""The parts of scripts/demo that come after the installing."""

import subprocess
import sys

import pytest

from tests.methods.samples import make
from tests.wheel.wheels import ROOT

SCRIPTS = ROOT / "scripts"


def test_a_pipe_gets_whole_lines_while_a_step_runs(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    command = [sys.executable, SCRIPTS / "ticker.py", "Waiting", "sh", "-c", "read line; exit 3"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as step:
        assert step.stdout.readline() == b"Waiting\n"
        assert step.stdout.readline().endswith(b" s\n")
        step.communicate(b"go\n")
    assert step.returncode == 3


@pytest.fixture
def demo(monkeypatch, tmp_path):
    """It runs on a file, with no lbzip2. Only the kernels that it needs are compiled."""
    monkeypatch.syspath_prepend(SCRIPTS)
    import demo

    (tmp_path / "a").write_bytes(make("prose", 20_000))
    monkeypatch.setattr(sys, "argv", ["demo", str(tmp_path / "a")])
    monkeypatch.setattr(demo, "prepare", lambda: None)
    monkeypatch.setenv("PATH", "")
    return demo


def test_pythons_bz2_stands_in_for_lbzip2(demo, capsys):
    assert demo.main() == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[-2:]]
    assert [(row[0], row[-1]) for row in rows] == [
        ("parcomp", "identical"),
        ("Python's", "identical"),
    ]


def test_a_wrong_round_trip_is_a_failure(demo, monkeypatch, capsys):
    monkeypatch.setattr(demo, "tools", lambda: {"liar": [sys.executable, "-c", "print()"]})
    assert demo.main() == 1
    assert "DIFFERENT" in capsys.readouterr().out
