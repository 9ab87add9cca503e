"""Passwords and signatures in URLs show nowhere."""

import io
import os
import socket
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import parcomp
from parcomp._engine.crew import connect
from parcomp._io.urls import output_base, scrubbed, shown
from scripts import local_dask
from tests.remote.helpers import ARCHIVE, DATA, OTHER, compressed, once, restored
from tests.remote.servers import LOOPBACK, PASSWORD


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("sftp://ann:pw@host:22/a@b", "sftp://ann:***@host:22/a@b"),
        ("ftp://ann@x.org:p@w@host/a", "ftp://ann@x.org:***@host/a"),
        ("ftp://ann:p/w#@host/a", "ftp://ann:***@host/a"),
        ("ftp://ann:p@s/w@host/a", "ftp://ann:***@host/a"),
        ("ftp://ann:/pw@host/a", "ftp://ann:***@host/a"),
        ("https://ann:p/w@host/a?to=a@b&sig=1", "https://******"),
        ("https://token@host/a@b", "https://***@host/a@b"),
        ("https://token@host/a?sig=1#key", "https://***@host/a?***"),
        ("zip://a::simplecache::https://host/a?b::c", "zip://a::simplecache::https://host/a?***"),
        ("abfs://box@account/a?sig=1", "abfs://box@account/a?***"),
        ("http://[::1]:80/a@b", "http://[::1]:80/a@b"),
        ("s3://bucket/why?.txt", "s3://bucket/why?.txt"),
        ("folder/a:b@c?d=e", "folder/a:b@c?d=e"),
    ],
)
def test_how_a_name_is_shown(url, expected):
    assert shown(url) == expected
    assert scrubbed(f"no '{url}': gone") == f"no '{expected}': gone"


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("https://ann:pw@host/a/b%20c.gz?d=e/f", "b c.gz"),
        ("https://ann:pw@host/a@b", "a@b"),
        ("https://host/..%2F..%2Fa", "a"),
        ("https://ann:pw@host?a=b", "index"),
        ("https://host/a/%2E%2E", "index"),
        ("simplecache::https://host/a?b", "a"),
        ("zip://in/a.gz::https://host/b.zip?c", "a.gz"),
        ("s3://bucket/a.gz?versionId=1", "s3://bucket/a.gz"),
        ("a?b=c", "a?b=c"),
    ],
)
def test_what_an_output_is_named_after(url, expected):
    assert output_base(url) == expected


@pytest.fixture
def signed(web):
    web.files = {"data": DATA, "a.pcz": ARCHIVE, "cut.pcz": ARCHIVE[:-9], "odd": ARCHIVE + b"junk"}
    base = web.url.replace("://", f"://ann:{PASSWORD}@")
    return lambda name: f"{base}/{name}?signature={PASSWORD}"


def assert_fails_discreetly(function, *arguments, **keywords):
    with pytest.raises((OSError, ValueError, parcomp.ParcompError)) as caught:
        function(*arguments, **keywords)
    error = caught.value
    assert "***" in str(error)
    while error:
        assert PASSWORD not in f"{error} {error!r} {getattr(error, 'filename', '')}"
        error = error.__cause__ or error.__context__


def test_errors(web, signed):
    for name in ("missing", "data", "cut.pcz"):
        assert_fails_discreetly(restored, signed(name))
    assert_fails_discreetly(parcomp.compress_file, io.BytesIO(), signed("new"))
    assert_fails_discreetly(restored, f"simplecache::{signed('missing')}")
    assert_fails_discreetly(restored, f"nonsense://ann:{PASSWORD}@{LOOPBACK}/a")
    # The libraries quote these: a piece of a password as a port, and the address of a redirect.
    assert_fails_discreetly(restored, f"sftp://ann:{PASSWORD}/x@{LOOPBACK}/a")
    web.faults = [(302, {"Location": f"/data?signature={PASSWORD}"})] * 20
    assert_fails_discreetly(restored, f"{web.url}/data?signature={PASSWORD}")


def test_errors_with_a_login(ftp):
    (ftp.root / "data").write_bytes(b"abc")
    (ftp.root / "data.pcz").touch()
    assert_fails_discreetly(parcomp.compress_file, f"{ftp.url}/data")
    assert_fails_discreetly(parcomp.decompress_file, f"{ftp.url}/data")
    assert_fails_discreetly(parcomp.open, f"{ftp.url}/data", "a")
    assert_fails_discreetly(restored, ftp.url.replace("ann", "bob") + "/data")


def test_errors_of_workers(web, signed):
    for change in (lambda: web.files.update(data=OTHER), web.files.clear):
        with ThreadPoolExecutor(1) as pool:
            assert_fails_discreetly(
                compressed, signed("data"), executor=pool, progress=once(change)
            )


def test_names_and_warnings(signed, ftp):
    foreign = io.BytesIO(ARCHIVE)
    foreign.name = signed("a.pcz")
    for file, mode in [(signed("a.pcz"), "r"), (f"{ftp.url}/a", "w"), (foreign, "r")]:
        with parcomp.open(file, mode) as opened:
            assert "***" in opened.name and PASSWORD not in opened.name
    with warnings.catch_warnings(action="error"), pytest.raises(Exception) as caught:
        restored(signed("odd"))
    assert "trailing" in str(caught.value) and PASSWORD not in str(caught.value)


@pytest.mark.parametrize("protocol", ["tcp://", ""])
def test_a_cluster_address(monkeypatch, protocol):
    def refuse(host, *_, **__):
        raise socket.gaierror(f"no {host}")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr("parcomp._engine.cluster._CONNECT_SECONDS", 0.2)
    with local_dask.no_route_lookup():
        assert_fails_discreetly(connect(f"{protocol}ann:{PASSWORD}@{LOOPBACK}:1").__enter__)


def test_the_command_line(signed, ftp, tmp_path):
    def run(*words):
        command = [sys.executable, "-m", "parcomp", "-p1", *words]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert "***" in done.stdout + done.stderr
        assert PASSWORD not in done.stdout + done.stderr
        return done.returncode

    store = ("-v", "--method", "stored")
    assert run(*store, signed("data"), signed("a.pcz"), signed("missing")) == 1
    assert run(*store, "-o", f"{ftp.url}/a", "--report", "made.html", signed("data")) == 0
    assert run("-dv", signed("a.pcz"), f"{ftp.url}/a") == 0
    assert run("--list", "--report", "listed.html", signed("a.pcz")) == 0
    assert run("--list", "--json", signed("a.pcz")) == 0
    assert run("--workers", signed("a.pcz")) == 1
    assert sorted(os.listdir(tmp_path)) == ["a", "data.pcz", "listed.html", "made.html"]
    for page in tmp_path.glob("*.html"):
        assert "***" in page.read_text() and PASSWORD not in page.read_text()
