import itertools
import os
import time
import uuid
from contextlib import closing
from types import SimpleNamespace

import fsspec
import pytest

from parcomp._io.remote import failures
from tests.remote import servers


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The waits between tries, which take no time here."""
    waits = []
    clock = SimpleNamespace(sleep=waits.append, monotonic=lambda: time.monotonic() + sum(waits))
    monkeypatch.setattr(failures, "time", clock)
    return waits


@pytest.fixture
def web():
    with servers.web() as server:
        yield server


@pytest.fixture
def sftp(tmp_path_factory, monkeypatch):
    monkeypatch.setitem(fsspec.config.conf, "sftp", {"allow_agent": False, "look_for_keys": False})
    with closing(servers.Sftp(tmp_path_factory.mktemp("sftp"))) as server:
        yield server


@pytest.fixture
def ftp(tmp_path_factory):
    with closing(servers.Ftp(tmp_path_factory.mktemp("ftp"))) as server:
        yield server


@pytest.fixture(scope="session")
def s3_settings():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer(servers.LOOPBACK, 0, verbose=False)
    server.start()
    endpoint = f"http://{servers.LOOPBACK}:{server.get_host_and_port()[1]}"
    yield {"key": "dummy", "secret": "dummy", "endpoint_url": endpoint}
    server.stop()


@pytest.fixture
def s3(s3_settings, tmp_path, monkeypatch):
    for name in list(os.environ):
        if name.startswith("AWS_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
        monkeypatch.setenv(name, str(tmp_path / "nothing"))
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setitem(fsspec.config.conf, "s3", dict(s3_settings))
    return _bucket("s3")


def _bucket(protocol):
    # The tests' own, so that parcomp's does not hear of their changes.
    filesystem, name = fsspec.filesystem(protocol, skip_instance_cache=True), uuid.uuid4().hex
    filesystem.mkdir(name)
    return SimpleNamespace(
        url=f"{protocol}://{name}",
        filesystem=filesystem,
        put=lambda path, data: filesystem.pipe_file(f"{name}/{path}", data),
        get=lambda path: filesystem.cat_file(f"{name}/{path}"),
        names=lambda: (
            filesystem.invalidate_cache()
            or sorted(path.partition(f"{name}/")[2] for path in filesystem.find(name))
        ),
    )


def _folder(server):
    seconds = itertools.count(1_000_000_000)

    def put(name, data):
        (path := server.root / name).parent.mkdir(exist_ok=True)
        path.write_bytes(data)
        os.utime(path, (0, next(seconds)))

    return SimpleNamespace(
        url=server.url,
        put=put,
        get=lambda name: (server.root / name).read_bytes(),
        names=lambda: sorted(os.listdir(server.root)),
    )


@pytest.fixture(params=["sftp", "ftp", "s3", "memory"])
def store(request):
    """A place with a `url`, where a test can `put` and `get` files and list their `names`."""
    if request.param == "memory":
        return _bucket("memory")
    server = request.getfixturevalue(request.param)
    return server if request.param == "s3" else _folder(server)
