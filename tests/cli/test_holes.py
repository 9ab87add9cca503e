import gzip
import io
import json
import os
from pathlib import Path

import pytest

import parcomp as library
from parcomp._io import sink
from tests.cli.shell import parcomp, write
from tests.container.archives import noise
from tests.container.versions import archive, versions

MIB = 1 << 20
ISLANDS = {5 * MIB + 7: noise(9000), 14 * MIB: noise(100, 1)}
SIZE = 24 * MIB + 5
FAST = ["--method", "zstd", "--block-size", "2M"]


def sparse_file(name, size=SIZE, islands=ISLANDS):
    with open(name, "wb") as file:
        for offset, data in islands.items():
            file.seek(offset)
            file.write(data)
        file.truncate(size)
    if on_disk(name) > MIB:
        pytest.skip("this file system has no holes")
    return Path(name)


def on_disk(name):
    return os.stat(name).st_blocks * 512


@pytest.mark.parametrize("level", ["-1", "-2"])
def test_a_hole_and_written_zeros_give_the_same_archive_and_come_back_as_a_hole(level):
    data = sparse_file("a").read_bytes()
    write("b", data)
    parcomp(level, *FAST, "a", "b")
    packed = Path("a.pcz").read_bytes()
    assert packed == Path("b.pcz").read_bytes() == parcomp(level, *FAST, input=data).stdout
    assert len(packed) < 11_000
    parcomp("-d", "-p2", "a.pcz")
    parcomp("-d", "--no-sparse", "b.pcz")
    assert Path("a").read_bytes() == Path("b").read_bytes() == data
    assert on_disk("a") < MIB
    assert on_disk("b") >= SIZE


def test_a_terabyte_is_neither_read_nor_written():
    sparse_file("a", 1 << 40, {1 << 39: b"island"})
    parcomp(*FAST, "a")
    assert os.path.getsize("a.pcz") < 40_000
    assert parcomp("--range", f"{(1 << 39) - 2}:9", "a.pcz").stdout == b"\0\0island\0"
    parcomp("-d", "a.pcz")
    assert (os.path.getsize("a"), on_disk("a") < MIB) == (1 << 40, True)


@pytest.mark.parametrize("claim", ["no data", "data at the end"])
def test_a_file_system_that_calls_data_a_hole_is_not_believed(claim, monkeypatch):
    islands = {40_000: b"first", SIZE // 2: b"second", **ISLANDS}
    data = sparse_file("a", islands=islands).read_bytes()
    lseek = os.lseek

    def mistaken(fd, offset, whence):
        if whence == os.SEEK_DATA:
            return lseek(fd, SIZE, whence) if claim == "no data" else max(offset, SIZE - 1)
        return offset if whence == os.SEEK_HOLE else lseek(fd, offset, whence)

    monkeypatch.setattr(os, "lseek", mistaken)
    library.compress_file("a", level=1, block_size=SIZE // 2, workers=1)
    assert library.decompress(Path("a.pcz").read_bytes(), workers=1) == data


def test_zeros_are_written_to_a_pipe_an_appended_file_and_over_old_bytes():
    data = sparse_file("a").read_bytes()
    parcomp(*FAST, "a")
    assert parcomp("-dc", "a.pcz").stdout == data
    for mode, before, after in (("ab", b"x", b"x" + data), ("r+b", b"x" * SIZE, data)):
        with write("out", before).open(mode) as file:
            parcomp("-dc", "a.pcz", stdout=file)
        assert Path("out").read_bytes() == after
        assert on_disk("out") >= SIZE


def test_the_library_leaves_holes_for_any_format_where_it_can(monkeypatch):
    data = sparse_file("a").read_bytes()
    for packed in (gzip.compress(data, 1), library.compress(data, 1, workers=1)):
        for sparse, takes_gaps in ((True, True), (False, True), (True, False)):
            monkeypatch.setattr(sink, "_is_fuse", lambda _, gaps=takes_gaps: not gaps)
            library.decompress_file(io.BytesIO(packed), "out", sparse=sparse, workers=1)
            assert Path("out").read_bytes() == data
            assert (on_disk("out") < MIB) == (sparse and takes_gaps)


def test_the_flag_the_listing_and_the_report_show_copies():
    write("a", versions())
    flags = ["-2", "--method", "stored", "--block-size", "256K"]
    assert len(parcomp(*flags, "--reach", "0", "-c", "a").stdout) > 2 * len(archive())
    parcomp(*flags, "--report", "new.html", "a")
    assert Path("a.pcz").read_bytes() == archive()
    listing = parcomp("--list", "-v", "--report", "old.html", "a.pcz").stdout
    assert b"copied" in listing
    assert b"copies(stored)" in listing
    copied = json.loads(parcomp("--list", "--json", "a.pcz").stdout)[0]["copied"]
    assert copied > len(versions()) - len(archive())
    assert f"{copied:,} bytes are copies" in Path("new.html").read_text()
    assert Path("new.html").read_text() == Path("old.html").read_text()
