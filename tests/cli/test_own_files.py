"""A command loses nothing to itself: no output, no input, and no byte that it did not restore."""

import bz2
import gzip
import os
from pathlib import Path

import pytest

from tests.cli.shell import TEXT, files, parcomp, patched, refused, write
from tests.container.archives import pack

# A folder that ignores case, as on macOS, for names that end in .html.
IGNORE_CASE = """
def fold(function):
    def folded(*names, **keywords):
        names = [n[:-6] + n[-6:].lower() if isinstance(n, str) else n for n in names]
        return function(*names, **keywords)
    return folded
for name in ("stat", "lstat", "link", "replace"):
    setattr(os, name, fold(getattr(os, name)))
"""
# A second mount of the current folder at here/, which no link gives away.
MOUNTED_TWICE = "os.path.realpath = os.path.abspath"


@pytest.mark.parametrize(
    ("folder", "setup"),
    [("", ""), ("./", ""), ("here/", ""), ("here/", MOUNTED_TWICE), ("file://{}/", "")],
)
def test_an_output_is_not_overwritten(folder, setup):
    write("a.tgz", gzip.compress(b"first")), write("a.tar.pcz", pack(b"second"))
    os.symlink(".", "here")
    second = folder.format(os.getcwd()) + "a.tar.pcz"
    done = parcomp("-dfp2", "a.tgz", second, command=patched(setup), status=1)
    assert b"written by this command" in done.stderr
    assert files() == ["a.tar", "a.tar.pcz", "here"]
    assert Path("a.tar").read_bytes() == b"first"


def test_standard_output_is_not_overwritten():
    write("a.gz", gzip.compress(b"second"))
    with open("a", "wb") as file:
        parcomp("-df", "-", "a.gz", input=pack(b"first"), stdout=file, status=1)
    assert (files(), Path("a").read_bytes()) == (["a", "a.gz"], b"first")


def test_the_report_does_not_overwrite_the_archive():
    flags = ["-o", "x.html", "--report", "X.html"]
    parcomp(write("a"), *flags, command=patched(IGNORE_CASE), status=1)
    assert parcomp("-dc", "x.html").stdout == TEXT


def test_the_report_does_not_overwrite_an_input_that_is_named_by_url():
    url = Path(write("a.html", pack(TEXT))).absolute().as_uri()
    assert "cannot be the input" in refused("--list", url, "--report", "a.html")


@pytest.mark.parametrize("names", [["a.gz.gz", "a.gz"], ["a.gz", "a.gz.gz"], ["a.gz.gz", "b.gz"]])
def test_an_input_is_not_overwritten(names):
    write("a.gz.gz", gzip.compress(b"outer")), write("a.gz", own := gzip.compress(b"own"))
    os.symlink("a.gz", "b.gz")
    assert b"a.gz: is an input" in parcomp("-dfk", *names, status=1).stderr
    assert Path("a.gz").read_bytes() == own


def test_an_old_archive_that_is_skipped_as_an_input_is_still_renewed():
    parcomp("-f", write("a"), write("a.pcz", b"old"), status=1)
    assert parcomp("-dc", "a.pcz").stdout == TEXT


def test_an_output_that_is_named_as_an_input_is_not_deleted():
    parcomp("-d", write("a.gz.gz", gzip.compress(gzip.compress(TEXT))), "a.gz")
    assert files() == ["a", "a.gz"]


@pytest.mark.parametrize("make", [pack, bz2.compress, gzip.compress])
def test_only_an_input_that_was_restored_in_full_is_deleted(make):
    write("junk.gz", make(TEXT) + b"junk"), write("padded.gz", make(TEXT) + bytes(999))
    assert not parcomp("-dq", "--ignore-trailing-garbage", "junk.gz", "padded.gz").stderr
    assert files() == ["junk", "junk.gz", "padded"]


def test_an_archive_of_another_format_is_not_dropped():
    write("a.gz", gzip.compress(b"one") + bz2.compress(b"two"))
    assert "holds an archive at byte 23" in refused("-dq", "a.gz", status=2)
