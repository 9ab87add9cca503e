"""URLs, against real servers on loopback."""

import http.server
import io
import os
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import fsspec
import pytest

import parcomp
from tests.container.archives import blocks, flip, noise, pack

FAST = {"level": 1, "method": "stored", "block_size": 100_000}
DATA = noise(3_000_000)


@pytest.fixture(scope="module")
def archive():
    return pack(DATA, 100_000, "stored")


class Handler(http.server.BaseHTTPRequestHandler):
    """The first part of a path says how to behave: ranges, whole, unsized, cut or a status."""

    def do_HEAD(self):
        self.respond()

    def do_GET(self):
        body = self.respond()
        self.server.sent.append(len(body))
        try:
            self.wfile.write(body[: len(body) // 2] if "/cut/" in self.path else body)
        except ConnectionError:
            self.server.sent.pop()

    def respond(self):
        _, manner, name = self.path.split("/")
        body = self.server.files[name]
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if manner == "ranges" and wanted:
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {wanted[1]}-{wanted[2]}/{len(body)}")
            body = body[int(wanted[1]) : int(wanted[2]) + 1]
        else:
            self.send_response(int(manner) if manner.isdigit() else 200)
        if manner != "unsized":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return body

    def log_message(self, *_):
        pass


@pytest.fixture
def server(archive):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {"a.pcz": archive, "data": DATA, "empty": b"", "small.pcz": pack(b"small")}
        server.sent, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("manner", ["ranges", "whole", "unsized"])
def test_http_sources(server, archive, manner):
    url = f"{server.url}/{manner}"
    for convert, name, expected in [
        (parcomp.decompress_file, "a.pcz", DATA),
        (parcomp.decompress_file, "small.pcz", b"small"),
        (lambda *files: parcomp.compress_file(*files, **FAST), "data", archive),
        (lambda *files: parcomp.compress_file(*files, **FAST), "empty", pack(b"")),
    ]:
        convert(f"{url}/{name}", output := io.BytesIO())
        assert output.getvalue() == expected
    assert parcomp.info(f"{url}/a.pcz").blocks == blocks(archive)
    with parcomp.open(f"{url}/a.pcz") as file:
        for position in (2_500_000, 5):
            file.seek(position)
            assert file.read(100) == DATA[position : position + 100]


def test_a_range_fetches_only_the_ends_and_its_block(server):
    with parcomp.open(f"{server.url}/ranges/a.pcz") as file:
        file.seek(1_234_567)
        assert file.read(4096) == DATA[1_234_567:][:4096]
    assert sum(server.sent) < 100_000 + 1200
    assert len(server.sent) == 3


def test_reading_in_sequence_takes_few_requests_and_fetches_nothing_twice(server, archive):
    parcomp.decompress_file(f"{server.url}/ranges/a.pcz", io.BytesIO())
    assert len(server.sent) < 15
    assert sum(server.sent) < len(archive) + 1200


def test_an_executor_reads_from_the_url(server, archive):
    with ThreadPoolExecutor(2) as threads:
        url, output = f"{server.url}/ranges/data", io.BytesIO()
        parcomp.compress_file(url, output, executor=threads, **FAST)
    assert output.getvalue() == archive


def test_http_failures_are_os_errors_that_name_the_url(server):
    for manner, error, words in [
        ("404", FileNotFoundError, "No such file"),
        ("503", OSError, "503"),
        ("cut", OSError, "payload"),
    ]:
        with pytest.raises(error, match=words) as caught:
            parcomp.decompress_file(url := f"{server.url}/{manner}/a.pcz", io.BytesIO())
        assert caught.value.filename == url
    with pytest.raises(OSError, match="cannot do that"):
        parcomp.compress_file(io.BytesIO(), f"{server.url}/ranges/empty")
    with pytest.raises(OSError, match="Protocol not known"):
        parcomp.info("nonsense://a")


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    from moto.server import ThreadedMotoServer

    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("AWS_") or name.lower().endswith("_proxy"):
                patch.delenv(name)
        nothing = str(tmp_path_factory.mktemp("aws") / "nothing")
        for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
            patch.setenv(name, nothing)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        settings = {"key": "dummy", "secret": "dummy", "endpoint_url": endpoint}
        patch.setitem(fsspec.config.conf, "s3", settings)
        filesystem = fsspec.filesystem("s3")
        filesystem.mkdir("bucket")
        yield filesystem
        server.stop()


def test_s3_both_ways(s3, archive):
    s3.pipe("bucket/data", DATA)
    assert parcomp.compress_file("s3://bucket/data", **FAST) == "s3://bucket/data.pcz"
    assert s3.cat("bucket/data.pcz") == archive
    with pytest.raises(FileExistsError):
        parcomp.decompress_file("s3://bucket/data.pcz")
    with pytest.raises(OSError, match="same file"):
        parcomp.compress_file("s3://bucket/data", "s3://bucket/data")
    parcomp.decompress_file("s3://bucket/data.pcz", "s3://bucket/back")
    assert s3.cat("bucket/back") == DATA


def test_s3_through_open(s3):
    for mode in "xa":
        with parcomp.open("s3://bucket/log.pcz", mode, **FAST) as file:
            file.write(DATA[:250_000])
    with pytest.raises(FileExistsError):
        parcomp.open("s3://bucket/log.pcz", "x")
    with parcomp.open("s3://bucket/log.pcz") as file:
        file.seek(249_990)
        assert file.read(20) == DATA[249_990:250_000] + DATA[:10]
    with fsspec.open("s3://bucket/log.pcz", compression="infer") as file:
        assert file.read() == DATA[:250_000] * 2


@pytest.mark.parametrize("protocol", ["s3", "memory"])
def test_a_failed_run_leaves_the_old_object(s3, archive, protocol):
    filesystem, url = (
        fsspec.core.url_to_fs(f"{protocol}://bucket/kept")[0],
        f"{protocol}://bucket/kept",
    )
    filesystem.pipe(url, b"old")
    with pytest.raises(parcomp.CorruptError):
        parcomp.decompress_file(io.BytesIO(flip(archive, 2_900_000)), url)
    assert filesystem.cat(url) == b"old"
    assert not [name for name in filesystem.find("bucket") if name.endswith(".part")]
    parcomp.decompress_file(io.BytesIO(archive), url)
    assert filesystem.cat(url) == DATA
