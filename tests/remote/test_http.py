"""Web servers as they are found: with and without ranges, busy, and changing their files."""

import gzip
import io
import os
import socket
import threading
import time
from email.utils import formatdate

import fsspec
import pytest

import parcomp
from tests.container import versions
from tests.container.archives import blocks, flip
from tests.remote.helpers import ARCHIVE, DATA, FAST, OTHER, compressed, once, restored
from tests.remote.servers import LOOPBACK

MANNERS = {
    "ranges": {},
    "whole": {"ranges": False},
    "unsized": {"ranges": False, "sized": False},
    "unmarked": {"mark": None},
    "short ranges": {"longest_range": 30_000},
    "cut ranges": {"cut_after": 200_000},
    "size too small": {"size_error": -2},
    "size too large": {"size_error": 5000},
    "gzip": {"encoding": "gzip", "ranges": False},
    "gzip ranges": {"encoding": "gzip"},
    "deflate": {"encoding": "deflate", "ranges": False},
}
with_and_without_ranges = pytest.mark.parametrize("ranges", [True, False])


@pytest.fixture(autouse=True)
def files(web):
    web.files = {"data": DATA, "a.pcz": ARCHIVE, "empty": b"", "small": b"small"}


@pytest.mark.parametrize("manner", MANNERS)
def test_every_manner_of_server(web, manner):
    vars(web).update(MANNERS[manner])
    for name in ("data", "empty", "small"):
        assert compressed(f"{web.url}/{name}") == parcomp.compress(web.files[name], **FAST)
    assert restored(f"{web.url}/a.pcz") == DATA
    assert parcomp.info(f"{web.url}/a.pcz").blocks == blocks(ARCHIVE)
    with parcomp.open(f"{web.url}/a.pcz", workers=1) as file:
        for position in (800_000, 5):
            file.seek(position)
            assert file.read(100) == DATA[position : position + 100]


def test_a_download_is_rewound(web):
    web.ranges, web.files["a.pcz"] = False, ARCHIVE * 10
    with parcomp.open(f"{web.url}/a.pcz", workers=1) as file:
        for position in (9_800_000, 5):
            file.seek(position)
            assert file.read(100) == DATA[position % len(DATA) :][:100]
    assert len(web.sent) == 2


def test_a_range_fetches_only_the_ends_and_its_block(web):
    with parcomp.open(f"{web.url}/a.pcz") as file:
        file.seek(434_567)
        assert file.read(4096) == DATA[434_567:][:4096]
    assert sum(web.sent) < 100_000 + 1200
    assert len(web.sent) == 3


def test_reading_in_sequence_takes_few_requests_and_fetches_nothing_twice(web):
    restored(f"{web.url}/a.pcz")
    assert len(web.sent) < 10
    assert sum(web.sent) < len(ARCHIVE) + 1200


def test_a_url_that_is_good_for_one_request(web):
    web.ranges, web.faults = False, [None, (403, {})]
    assert compressed(f"{web.url}/data") == ARCHIVE


def test_a_server_that_stops_serving_ranges(web):
    stop = once(lambda: setattr(web, "ranges", False))
    assert compressed(f"{web.url}/data", progress=stop) == ARCHIVE


@pytest.mark.parametrize("encoding", ["stored", "gzip"])
@with_and_without_ranges
def test_a_gz_file_that_is_called_encoded(web, encoding, ranges):
    web.files["a.gz"], web.encoding, web.ranges = gzip.compress(DATA, 1), encoding, ranges
    assert restored(f"{web.url}/a.gz") == DATA


def test_an_encoded_body_that_is_cut_short(web):
    vars(web).update(MANNERS["unsized"], encoding="gzip", cut_after=500_000)
    with pytest.raises(OSError, match="ended before"):
        compressed(f"{web.url}/data")


@pytest.mark.parametrize("mark", ["ETag", "Last-Modified"])
@with_and_without_ranges
def test_a_change_that_the_server_tells_of(web, mark, ranges):
    web.mark, web.ranges = mark, ranges
    change = once(lambda: web.files.update(data=flip(DATA, 700_000)))
    with pytest.raises(OSError, match="changed while"):
        compressed(f"{web.url}/data", progress=change)


@pytest.mark.parametrize("mark", ["ETag", "Last-Modified"])
def test_a_page_that_is_made_anew_for_each_request(web, mark):
    web.mark, web.ranges, web.version = mark, False, lambda body: len(web.requests)
    assert compressed(f"{web.url}/data") == ARCHIVE
    web.faults = ["cut"]
    assert compressed(f"{web.url}/data") == ARCHIVE


@pytest.mark.parametrize("other", [OTHER, DATA + b"more", DATA[:500_000]], ids=len)
def test_a_change_that_it_does_not(web, other):
    web.mark = None
    with pytest.raises(OSError, match="changed while"):
        compressed(f"{web.url}/data", progress=once(lambda: web.files.update(data=other)))


@pytest.mark.parametrize("mark", ["ETag", None])
def test_a_change_before_a_download_is_resumed_or_rewound(web, mark):
    web.ranges, web.mark, web.faults = False, mark, ["cut", lambda: web.files.update(data=OTHER)]
    web.may_cut = threading.Event()
    with pytest.raises(OSError, match="changed while"):
        compressed(f"{web.url}/data", progress=once(web.may_cut.set))
    web.files["a.pcz"] = ARCHIVE * 10  # Too long to be decoded as one piece.
    with parcomp.open(f"{web.url}/a.pcz", workers=1) as file:
        file.seek(9_800_000)
        web.files["a.pcz"] = parcomp.compress(OTHER, **FAST) * 10
        with pytest.raises(OSError, match="changed while"):
            file.seek(0)
            file.read(10)


@with_and_without_ranges
@pytest.mark.parametrize("fault", [(503, {}), (429, {}), "reset", "cut"], ids=str)
def test_passing_failures(web, ranges, fault):
    web.ranges, web.faults = ranges, [fault, fault, fault, None] * 20
    assert compressed(f"{web.url}/data") == ARCHIVE


@with_and_without_ranges
def test_copies(web, ranges):
    web.ranges, web.files = ranges, {"data": versions.versions(), "a.pcz": versions.archive()}
    parcomp.compress_file(f"{web.url}/data", output := io.BytesIO(), **versions.KEYWORDS)
    assert output.getvalue() == versions.archive()
    assert restored(f"{web.url}/a.pcz") == versions.versions()
    with parcomp.open(f"{web.url}/a.pcz", workers=1) as file:
        file.seek(2_000_000)
        assert file.read() == versions.versions()[2_000_000:]


def test_retries_back_off_and_end(web, pauses):
    web.faults = [(503, {})] * 100
    with pytest.raises(OSError, match="503") as caught:
        compressed(url := f"{web.url}/data")
    assert caught.value.filename == url
    assert pauses == [0.25, 0.5, 1, 2, 4, 8]
    web.faults, web.ranges, web.cut_after = [], False, 500_000
    with pytest.raises(OSError, match="payload"):
        compressed(url)


def test_retry_after(web, pauses):
    waits = ["7", formatdate(time.time() + 100, usegmt=True), "soon"]
    web.faults = [(503, {"Retry-After": wait}) for wait in waits]
    assert compressed(f"{web.url}/data") == ARCHIVE
    assert pauses == [7, pytest.approx(80, abs=20), 1]
    web.faults = [(503, {"Retry-After": "86400"})]
    with pytest.raises(OSError, match="503"):
        compressed(f"{web.url}/data")
    assert len(pauses) == 3


def test_lasting_failures_are_not_retried(web, pauses):
    with pytest.raises(FileNotFoundError):
        compressed(f"{web.url}/missing")
    web.faults = [(403, {})]
    with pytest.raises(PermissionError, match="403"):
        compressed(f"{web.url}/data")
    web.faults = [(302, {"Location": "/data"})] * 20
    with pytest.raises(OSError, match="Too many redirects"):
        compressed(f"{web.url}/data")
    with pytest.raises(OSError, match="Not a valid URL"):
        compressed("http://")
    with socket.socket() as silent, pytest.raises(ConnectionRefusedError):
        silent.bind((LOOPBACK, 0))
        compressed(f"http://{LOOPBACK}:{silent.getsockname()[1]}/data")
    with pytest.raises(OSError, match="cannot do that"):
        parcomp.compress_file(io.BytesIO(), f"{web.url}/new")
    assert not pauses


@pytest.mark.parametrize("redirected", [False, True])
def test_escapes_are_sent_as_they_are(web, redirected):
    signed = "/%64ata?key=a%2Fb%3D%7E&when=12%3A00+x"
    web.faults = [(302, {"Location": signed})] * redirected
    assert compressed(web.url + ("/data" if redirected else signed)) == ARCHIVE
    assert web.requests[redirected].path == signed


@pytest.mark.parametrize("name", ["a b", "ø"])
def test_a_redirect_to_an_address_that_is_not_escaped(web, name):
    web.files[name], web.ranges = DATA, False
    web.faults = [(302, {"Location": f"/{name}".encode().decode("latin-1")})]
    assert compressed(f"{web.url}/moved") == ARCHIVE


@pytest.mark.parametrize("name", ["a::b", "a::http://b", "a[1]*", "100% ø"])
def test_odd_characters(web, name):
    web.files[name] = DATA
    assert compressed(f"{web.url}/{name}?also=a::b") == ARCHIVE


@pytest.mark.parametrize("section", ["http", "https"])
def test_fsspec_settings_apply(web, monkeypatch, section):
    settings = {"client_kwargs": {"headers": {"X-Session": "1"}}, "headers": {"X-Request": "2"}}
    monkeypatch.setitem(fsspec.config.conf, section, settings)
    compressed(f"{web.url}/data")
    assert {(r.headers["X-Session"], r.headers["X-Request"]) for r in web.requests} == {("1", "2")}


def test_the_default_output_is_here_and_has_no_query(web, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert parcomp.compress_file(f"{web.url}/data?key=1", **FAST) == "data.pcz"
    assert parcomp.decompress_file(f"{web.url}/a.pcz?key=a/b.gz#top", workers=1) == "a"
    assert sorted(os.listdir()) == ["a", "data.pcz"]
    assert (tmp_path / "a").read_bytes() == DATA
