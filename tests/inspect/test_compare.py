import io
import json
import os
import subprocess
import sys

import pytest

import parcomp
from parcomp._inspect import compare as comparing
from parcomp._inspect.compare import as_json, as_text, compare
from parcomp._methods.codecs import stored
from parcomp._methods.registry import BY_NAME, METHODS
from tests.methods.samples import make

LEVELS = [f"-{level}" for level in range(1, 10)] + ["--max"]


@pytest.fixture
def few(monkeypatch):
    """Leave two methods and no level, and make 32 KiB a full sample."""
    monkeypatch.setattr(comparing, "METHODS", [BY_NAME["stored"], BY_NAME["zstd"]])
    monkeypatch.setattr(comparing, "LEVELS", {})
    monkeypatch.setattr(comparing, "SAMPLE", 32 << 10)


def test_the_command_shows_every_level_and_method(tmp_path):
    data, page = make("prose", 3000), tmp_path / "page.html"
    (tmp_path / "text").write_bytes(data)
    command = [sys.executable, "-m", "parcomp", "--compare", "text", "--json", "--report", page]
    record = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True).stdout)
    results = {result["name"]: result for result in record["results"]}
    assert results.keys() == {*LEVELS, *(method.name for method in METHODS)}
    assert record["ok"] and record["size"] == record["sample_size"] == 3000
    assert results["-3"]["size"] == len(parcomp.compress(data, 3))
    size = len(parcomp.compress(data, method="lzw"))
    assert results["lzw"]["size"] == size
    assert results["lzw"]["saving"] == pytest.approx(1 - size / 3000)
    assert results["lzw"]["bits_per_byte"] == pytest.approx(8 * size / 3000)
    assert all(
        r["ok"] and r["compress_speed"] > 0 < r["decompress_speed"] for r in results.values()
    )
    assert page.read_text().count("<circle") == 2 * len(results)


def test_a_large_file_is_sampled_from_all_over(few, tmp_path):
    path = tmp_path / "half"
    path.write_bytes(bytes(500_000) + make("noise", 500_000))
    comparison = compare(path, "half")
    assert (comparison.size, comparison.sample_size) == (1_000_000, 32 << 10)
    assert 0.45 < comparison.results[0].saving < 0.5
    assert "a sample of 32,768 of 1,000,000 bytes" in as_text(comparison)
    assert len(json.loads(as_json(comparison))["sample"]) == 4


@pytest.mark.parametrize(
    ("length", "scope"), [(100, "all 100 bytes"), (40_000, "a sample, the first 32,768 bytes")]
)
def test_a_pipe_is_sampled_from_its_start(few, length, scope):
    reading, writing = os.pipe()
    os.write(writing, bytes(length))
    os.close(writing)
    with open(reading, "rb") as pipe:
        assert scope in as_text(compare(pipe, "pipe"))


def test_empty_input_has_sizes_but_no_ratios(few):
    comparison = compare(io.BytesIO(), "empty")
    assert comparison.ok
    assert json.loads(as_json(comparison))["results"][0]["saving"] is None
    assert as_text(comparison).splitlines()[-1].split()[2:] == ["-", "-", "-", "-", "yes"]


def test_a_method_that_does_not_restore_is_shown(few, monkeypatch):
    monkeypatch.setattr(stored, "decode", lambda params, coded, size: bytes(size))
    comparison = compare(io.BytesIO(b"abc" * 100), "file")
    assert {result.name: result.ok for result in comparison.results} == {"zstd": 1, "stored": 0}
    assert not comparison.ok and as_text(comparison).count("FAILED") == 1


def test_a_name_cannot_drive_the_terminal(few):
    text = as_text(compare(io.BytesIO(b"x"), "a\x1b[2J\nb\udcff"))
    assert text.startswith("a\\x1b[2J\\nb\\xff: ")
