"""A source is read whole, and in one version, or not at all."""

import errno
import io
import os
import socket
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import fsspec
import paramiko
import pytest
from fsspec.spec import AbstractBufferedFile

import parcomp
from tests.remote.helpers import ARCHIVE, DATA, FAST, OTHER, compressed, once, restored
from tests.remote.servers import PASSWORD

CLAIMS = {
    "zero": lambda size: 0,
    "small": lambda size: size - 1,
    "half": lambda size: size // 2,
    "large": lambda size: size + 1,
    "double": lambda size: size * 2,
    "none": lambda size: None,
}
any_claim = pytest.mark.parametrize("claim", CLAIMS.values(), ids=CLAIMS)


def test_reading_and_seeking(store):
    for name, data in {"data": DATA, "a.pcz": ARCHIVE, "empty": b"", "small": b"abc"}.items():
        store.put(name, data)
        assert parcomp.decompress(compressed(f"{store.url}/{name}"), workers=1) == data
    assert restored(f"{store.url}/a.pcz") == DATA
    with parcomp.open(f"{store.url}/a.pcz", workers=1) as file:
        for position in (800_000, 5):
            file.seek(position)
            assert file.read(100) == DATA[position : position + 100]
    with ThreadPoolExecutor(2) as threads:
        assert compressed(f"{store.url}/data", executor=threads) == ARCHIVE


@pytest.mark.parametrize("name", ["a?b", "a#b"])
def test_off_the_web_a_name_has_no_query(store, name):
    store.put("a", b"another file")
    store.put(name, b"abc")
    parcomp.compress_file(f"{store.url}/{name}", **FAST)
    assert parcomp.decompress(store.get(f"{name}.pcz"), workers=1) == b"abc"


def test_a_folder_or_a_missing_file_is_refused(store):
    store.put("folder/data", b"abc")
    for name in ("folder", "folder/"):
        with pytest.raises(IsADirectoryError):
            compressed(f"{store.url}/{name}")
    with pytest.raises(FileNotFoundError):
        compressed(f"{store.url}/missing")


def test_a_change_fails_the_run_and_leaves_no_output(store, tmp_path):
    store.put("data", DATA)
    change = once(lambda: store.put("data", OTHER))
    with pytest.raises(OSError, match="changed while") as caught:
        parcomp.compress_file(f"{store.url}/data", tmp_path / "out", progress=change, **FAST)
    assert caught.value.errno == errno.ESTALE
    assert not os.listdir(tmp_path)


def test_a_change_between_seeks(store):
    store.put("a.pcz", ARCHIVE)
    with parcomp.open(f"{store.url}/a.pcz", workers=1) as file:
        assert file.read(10) == DATA[:10]
        store.put("a.pcz", parcomp.compress(OTHER, **FAST))
        file.seek(700_000)
        with pytest.raises(OSError, match="changed while"):
            file.read(10)


def test_a_change_under_an_executor(store):
    store.put("data", DATA)
    change = once(lambda: store.put("data", DATA[:900_000] + b"x" + DATA[900_001:]))
    with ThreadPoolExecutor(1) as threads, pytest.raises((parcomp.WorkerError, OSError)) as caught:
        compressed(f"{store.url}/data", executor=threads, progress=change)
    assert caught.match("different file|changed while")


@pytest.mark.parametrize("protocol", ["sftp", "ftp"])
def test_a_change_within_the_same_second(request, protocol):
    server = request.getfixturevalue(protocol)

    def write(data):
        (server.root / "data").write_bytes(data)
        os.utime(server.root / "data", (0, 0))

    write(DATA)
    with pytest.raises(OSError, match="changed while"):
        compressed(f"{server.url}/data", progress=once(lambda: write(OTHER)))


@any_claim
@pytest.mark.parametrize("protocol", ["sftp", "ftp"])
def test_a_server_that_misstates_a_size(request, protocol, claim):
    server = request.getfixturevalue(protocol)
    (server.root / "data").write_bytes(DATA)
    server.claim = claim
    assert compressed(f"{server.url}/data") == ARCHIVE


@any_claim
def test_a_file_system_that_misstates_a_size(claim):
    class File(AbstractBufferedFile):
        def _fetch_range(self, start, end):
            return DATA[start:end]

    class FileSystem(fsspec.AbstractFileSystem):
        def info(self, path):
            return {"name": path, "type": "file", "size": claim(len(DATA))}

        def _open(self, path, mode, cache_type, **_):
            return File(self, path, mode, cache_type=cache_type)

    fsspec.register_implementation("misstating", FileSystem, clobber=True)
    assert compressed("misstating://data") == ARCHIVE


@any_claim
def test_a_file_object_that_misstates_its_size(claim):
    class File(io.BytesIO):
        def seek(self, offset, whence=os.SEEK_SET):
            super().seek(claim(len(ARCHIVE)) if whence == os.SEEK_END else offset)

    assert parcomp.info(File(ARCHIVE)) == parcomp.info(io.BytesIO(ARCHIVE))
    with parcomp.open(File(ARCHIVE), workers=1) as file:
        assert file.read() == DATA
        file.seek(5)
        assert file.read(5) == DATA[5:10]


@pytest.mark.parametrize("claim", ["half", "double"])
def test_a_mount_that_misstates_a_size(tmp_path, monkeypatch, claim):
    (tmp_path / "data").write_bytes(DATA)
    fields = list(status := (tmp_path / "data").stat())
    fields[6] = CLAIMS[claim](len(DATA))
    false, true = os.stat_result(fields), os.fstat
    monkeypatch.setattr(os, "fstat", lambda fd: false if true(fd)[1] == status[1] else true(fd))
    assert compressed(tmp_path / "data") == ARCHIVE


@pytest.mark.parametrize("protocol", ["sftp", "ftp"])
def test_a_failed_login(request, protocol):
    url = request.getfixturevalue(protocol).url.replace(PASSWORD, "wrong") + "/data"
    for use in (compressed, lambda url: parcomp.compress_file(io.BytesIO(), url)):
        with pytest.raises(PermissionError):
            use(url)


def test_sftp_sends_requests_without_waiting(sftp, monkeypatch):
    (sftp.root / "data").write_bytes(DATA)
    waiting, receive = [], paramiko.SFTPClient._read_packet

    def count(client):
        waiting.append(len(client._expecting))
        return receive(client)

    monkeypatch.setattr(paramiko.SFTPClient, "_read_packet", count)
    assert compressed(f"{sftp.url}/data") == ARCHIVE
    assert max(waiting) > 3
    connection = fsspec.core.url_to_fs(sftp.url)[0].client.get_transport().sock
    assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize("claim", [int, CLAIMS["zero"]], ids=["ranges", "stream"])
def test_sftp_with_short_replies_and_a_bad_sector(sftp, claim):
    (sftp.root / "data").write_bytes(DATA)
    asked = []
    sftp.claim, sftp.reply = claim, lambda offset, data: asked.append(len(data)) or data[:10_000]
    assert compressed(f"{sftp.url}/data") == ARCHIVE
    assert sum(asked) < 1.5 * len(DATA)
    sftp.reply = lambda offset, data: paramiko.SFTP_FAILURE if 5e5 < offset < 6e5 else data
    with pytest.raises(OSError, match="Failure"):
        compressed(f"{sftp.url}/data")


def test_sftp_after_the_server_hangs_up(sftp):
    (sftp.root / "data").write_bytes(DATA)
    with pytest.raises(OSError, match="sftp://"):
        compressed(f"{sftp.url}/data", progress=once(sftp.hang_up))
    channel = fsspec.core.url_to_fs(sftp.url)[0].ftp.get_channel()
    while not channel.closed:
        time.sleep(0.01)
    assert compressed(f"{sftp.url}/data") == ARCHIVE


@pytest.mark.parametrize("unknown", [set(), {"REST"}, {"SIZE", "MDTM"}])
def test_ftp_with_few_commands_and_a_lost_connection(ftp, unknown):
    (ftp.root / "data").write_bytes(DATA)
    ftp.unknown, ftp.drop = unknown, ["RETR", "RETR"]
    assert compressed(f"{ftp.url}/data") == ARCHIVE
    assert not ftp.drop


def test_chains_still_work(web):
    web.files["a b.pcz"] = ARCHIVE
    assert restored(f"simplecache::{web.url}/a b.pcz?key=a%2Fb") == DATA
    assert web.requests[-1].path == "/a%20b.pcz?key=a%2Fb"
    with fsspec.open("memory://outer.zip", "wb") as file, zipfile.ZipFile(file, "w") as outer:
        outer.writestr("inner.pcz", ARCHIVE)
    assert restored("zip://inner.pcz::memory://outer.zip") == DATA


def test_an_unknown_protocol():
    with pytest.raises(OSError, match="Protocol not known"):
        parcomp.info("nonsense://a")
