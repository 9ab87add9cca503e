import errno
import gzip
import io
import os

import pytest

import parcomp
from parcomp._engine import courier, pipeline
from parcomp._engine.crew import make_crew
from parcomp._engine.options import Options
from parcomp._io.opening import open_source
from parcomp._optimizer.levels import Settings
from parcomp_scheduler import Extent
from tests.container.archives import Pipe, noise

pytestmark = pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="needs memfd_create")

WINDOW = 1 << 19
DATA = noise(20 * WINDOW) + bytes(2 * WINDOW) + noise(20 * WINDOW)[-3 * WINDOW + 5 :]
OPTIONS = Options(Settings(2, "stored"), WINDOW)
ARCHIVE = {"level": 2, "method": "stored", "block_size": WINDOW, "workers": 1}


@pytest.fixture
def places(monkeypatch):
    """Of the writes that workers are given."""
    found, writing_task = [], courier.writing_task

    def noting(data, parts, place):
        found.append(place)
        return writing_task(data, parts, place)

    monkeypatch.setattr(courier, "writing_task", noting)
    return found


def compress(path, options=OPTIONS, mode="wb"):
    with path.open(mode, 0) as file:
        pipeline.compress(open_source(Pipe(DATA, 1 << 16)), file, make_crew(2), options)
    return path.read_bytes()


def test_workers_write_the_same_archive_but_not_to_an_appended_file(tmp_path, places):
    expected = parcomp.compress(DATA, **ARCHIVE)
    assert compress(tmp_path / "a", mode="ab") == expected
    assert not places
    assert compress(tmp_path / "b") == expected
    assert places


def test_windows_that_verifying_may_read_back_are_written_at_once(tmp_path, places):
    expected = parcomp.compress(DATA, **ARCHIVE)
    assert compress(tmp_path / "a", OPTIONS._replace(verify=True)) == expected
    assert not places


def test_workers_write_other_formats_too(tmp_path, places):
    assert gzip.decompress(compress(tmp_path / "a", Options(Settings(2), WINDOW, "gz"))) == DATA
    assert places


def test_a_write_that_fails_leaves_only_the_start_of_the_archive(tmp_path, monkeypatch):
    writing_task, path = courier.writing_task, tmp_path / "a"
    with open(os.devnull, "rb") as read_only:

        def failing_once(data, parts, place):
            monkeypatch.undo()
            return writing_task(data, parts, Extent(read_only.fileno(), 0, len(place)))

        monkeypatch.setattr(courier, "writing_task", failing_once)
        with pytest.raises(OSError, match=os.strerror(errno.EBADF)):
            compress(path)
    assert parcomp.compress(DATA, **ARCHIVE).startswith(path.read_bytes())
    with pytest.raises(parcomp.TruncatedError):
        parcomp.decompress_file(path, io.BytesIO(), workers=1)
