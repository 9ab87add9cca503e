"""What the command prints, and how it stands in for other tools."""

import bz2
import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from parcomp._cli.progress import Bar
from parcomp._methods.registry import METHODS
from tests.cli.shell import (
    COMMAND,
    TEXT,
    files,
    named,
    on_terminal,
    parcomp,
    patched,
    refused,
    write,
)
from tests.formats.running import noise


def test_help_version_and_usage():
    assert b"Examples:" in parcomp("-h").stdout
    assert re.fullmatch(rb"parcomp \d+\.\d+\.\d+\n", parcomp("-V").stdout)
    assert refused("-x", write("a")) == "parcomp: unknown option -x (try 'parcomp --help')"


def test_methods_come_from_the_registry():
    listed = json.loads(parcomp("--methods", "--json").stdout)
    assert {row["name"]: row["id"] for row in listed} == {row.name: row.id for row in METHODS}
    text = parcomp("--methods").stdout.decode()
    assert all(re.search(rf"^{row.name} +{row.id} ", text, re.MULTILINE) for row in METHODS)


def test_list():
    parcomp("--block-size", "100K", "--method", "stored", write("a", 10 * TEXT))
    size = os.path.getsize("a.pcz")
    (listed,) = json.loads(parcomp("--list", "--json", "a.pcz").stdout)
    assert (listed["name"], listed["size"], listed["compressed_size"]) == ("a.pcz", 300_000, size)
    assert [block["offset"] for block in listed["blocks"]] == [0, 102_400, 204_800]
    lines = parcomp("--list", "a.pcz", "missing", "a.pcz", status=1).stdout.decode().splitlines()
    assert lines[-1].split() == ["600000", str(2 * size), f"{300_000 / size:.3f}", "6", "(total)"]
    assert parcomp("--list", "-v", input=Path("a.pcz").read_bytes()).stdout.count(b"stored") == 3


def test_verbose():
    line = parcomp("-v", write("a")).stderr.decode()
    assert line.startswith(f"a: 30000 -> {os.path.getsize('a.pcz')} bytes, ratio ")
    assert parcomp("-tv", "a.pcz").stderr == b"a.pcz: ok\n"


def test_the_bar_shows_on_a_terminal_unless_quiet():
    shown = on_terminal("-k", write("a"), stream="stderr")[1]
    assert re.search(rb"30\.0k/30\.0k \[.*<.*B/s, ratio \d", shown)
    assert on_terminal("-qf", "a", stream="stderr")[1] == b""


def test_the_bar_follows_a_terminal_that_gets_narrower(monkeypatch, capsys):
    monkeypatch.setattr("os.get_terminal_size", lambda _: (120, 24))
    bar = Bar(1000, True)
    assert len(capsys.readouterr().err.strip("\r")) == 119
    monkeypatch.setattr("os.get_terminal_size", lambda _: (60, 24))
    bar.advance(500, 100)
    bar.close()
    assert max(map(len, capsys.readouterr().err.split("\r"))) == 59


def test_a_small_memory_limit_warns_and_works():
    assert b"that one worker needs" in parcomp("-m1", write("a")).stderr
    assert parcomp("-dcq", "-m1", "a.pcz").stderr == b""


def test_trailing_garbage():
    write("a.bz2", bz2.compress(TEXT) + b"junk")
    assert "trailing garbage" in refused("-d", "--ignore-trailing-garbage=0", "a.bz2", status=2)
    assert b"trailing garbage" in parcomp("-t", "a.bz2").stderr
    assert parcomp("-tq", "a.bz2").stderr == b""


def test_recover():
    data = noise(300_000)
    archive = bytearray(parcomp("-b1", input=data).stdout)
    parcomp("--recover", write("whole.pcz", archive))
    archive[150_000] ^= 1
    assert "damaged at byte" in refused("-d", write("a.pcz", archive), status=2)
    result = parcomp("--recover", "a.pcz", "-o", "out", status=2)
    assert b"lost 100000 bytes at byte 100000" in result.stderr
    assert Path("out").read_bytes() == data[:100_000] + bytes(100_000) + data[200_000:]
    assert files() == ["a.pcz", "out", "whole", "whole.pcz"]


def test_reports():
    archive = parcomp("--method", "zstd", "--report", "piped.html", input=TEXT).stdout
    parcomp("--list", write("a.pcz", archive), "--report", "listed.html")
    parcomp("--method", "zstd", write("b"), "--report", "made.html")
    for page, name in (("piped", "(stdout)"), ("listed", "a.pcz"), ("made", "b.pcz")):
        text = Path(f"{page}.html").read_text()
        assert name in text
        assert "zstd" in text


def test_a_report_overwrites_only_a_page():
    write("a"), write("b"), write("c.html")
    assert "already exists" in refused("--report", "a", "b")
    assert "input or the output" in refused("-f", "--report", "c.html", "c.html")
    assert "input or the output" in refused("-f", "--report", "a.pcz", "a")
    assert "No such file" in refused("--report", "missing/r.html", "a")
    parcomp("--report", "c.html", "a")
    assert b"<html" in Path("c.html").read_bytes()


def test_compare():
    only_quick_methods = patched(
        "import importlib; module = importlib.import_module('parcomp._inspect.compare')\n"
        "module.METHODS, module.LEVELS = module.METHODS[:2], {1: module.LEVELS[1]}"
    )
    args = ["--compare", write("a"), "--json", "--report", "r.html"]
    result = parcomp(*args, command=only_quick_methods)
    assert "zstd" in str(json.loads(result.stdout))
    assert files() == ["a", "r.html"]


def test_under_bzip2s_names(monkeypatch):
    monkeypatch.delenv("PARCOMP_LEVEL")
    parcomp(write("a"), command=named("pbzip2"))
    assert Path("a.bz2").read_bytes().startswith(b"BZh9")
    assert parcomp("a.bz2", command=named("bzcat")).stdout == TEXT
    assert refused("-c", "a.bz2", command=named("bzip2")).startswith("bzip2: a.bz2: already has")
    parcomp("a.bz2", command=named("bunzip2"))
    assert files() == ["a"]


SCRIPT = """
    tool a; tool a.bz2; tool -t a.bz2; tool -dk a.bz2; tool a; tool -f a missing b
    ln b.bz2 hard.bz2; tool -d hard.bz2; ln -s b.bz2 soft.bz2; tool -d soft.bz2; tool -df soft.bz2
    mkdir folder; tool folder; head -c 99 a.bz2 > cut.bz2; tool -d cut.bz2; tool -t soft
    cat a.bz2 b.bz2 > both.tbz; tool -d both.tbz; mv a.bz2 odd; tool -d odd; tool --nonsense
    ls; cksum soft both.tar odd.out
"""


@pytest.mark.skipif(not shutil.which("bzip2"), reason="bzip2 is not installed")
def test_a_script_ends_as_it_does_with_bzip2():
    transcripts = []
    for folder, tool in (("theirs", ["bzip2"]), ("ours", named("bzip2"))):
        os.mkdir(folder)
        write(f"{folder}/a"), write(f"{folder}/b", b"other")
        script = f'tool() {{ {shlex.join(tool)} "$@" 2>/dev/null; echo "$* $?"; }}\n{SCRIPT}'
        transcripts.append(subprocess.check_output(["sh", "-c", script], cwd=folder, text=True))
    assert transcripts[0] == transcripts[1]


def test_under_tar():
    if b"GNU" not in subprocess.check_output(["tar", "--version"]):
        pytest.skip("needs GNU tar")
    tar = ["tar", "-I", shlex.join([*COMMAND, "-2"])]
    subprocess.run([*tar, "-cf", "a.tar.pcz", write("a")], check=True)
    assert subprocess.check_output([*tar, "-xOf", "a.tar.pcz"]) == TEXT


def test_urls_as_input_and_output():
    pytest.importorskip("fsspec")
    url = write("a").absolute().as_uri()
    parcomp(url)
    assert files() == ["a", "a.pcz"]
    parcomp("-d", "--range", "5:20", f"{url}.pcz", "-o", f"{url}.part")
    assert Path("a.part").read_bytes() == TEXT[5:25]


def test_a_cluster_writes_the_same_archive():
    distributed = pytest.importorskip("distributed")
    args = ["-cb1", write("a", 10 * TEXT)]
    with distributed.LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        archive = parcomp("--cluster", cluster.scheduler_address, *args).stdout
        assert cluster.workers[0].state.executed_count > 1
    assert archive == parcomp(*args).stdout
