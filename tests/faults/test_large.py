"""Offsets beyond 32 bits. scripts/benchmark_library.py also watches the memory of such a run."""

import subprocess
import sys

import pytest

import parcomp

MIB = 1 << 20
COMMAND = [sys.executable, "-m", "parcomp", "-m500"]


def mebibyte(number):
    return b"%8d" % number + bytes(MIB - 8)


@pytest.mark.slow
def test_five_gibibytes_through_pipes_and_a_seek_past_four(tmp_path):
    path, count = tmp_path / "large.pcz", 5 << 10
    with path.open("wb") as file:
        drain = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=file)
        packer = subprocess.Popen([*COMMAND, "-1"], stdin=subprocess.PIPE, stdout=drain.stdin)
        with drain, packer:
            packer.stdin.writelines(map(mebibyte, range(count)))
    feeder = subprocess.Popen(["cat", path], stdout=subprocess.PIPE)
    unpacker = subprocess.Popen([*COMMAND, "-d"], stdin=feeder.stdout, stdout=subprocess.PIPE)
    with feeder, unpacker:
        assert all(unpacker.stdout.read(MIB) == mebibyte(number) for number in range(count))
        assert unpacker.stdout.read() == b""
    assert (packer.returncode, unpacker.returncode) == (0, 0)
    assert parcomp.info(path).size == count * MIB
    with parcomp.open(path) as file:
        file.seek(5000 * MIB)
        assert file.read(8) == b"    5000"
