"""A file of less than a window: shared among threads, with no trace in its bytes."""

import _thread

import pytest

import parcomp
from parcomp._engine import crew
from tests.methods.samples import SUITED, make

# Groups, a rule's streams, and a sorted block that is long enough to be shared.
PARTS = [(SUITED["table"][0], 600_000), ("noise", 300_000), ("prose", 1_500_000)]


@pytest.fixture
def threads(monkeypatch):
    started, start = [], _thread.start_new_thread
    monkeypatch.setattr(_thread, "start_new_thread", lambda *a: started.append(start(*a)))
    monkeypatch.setattr(crew.POOL, "submit", None)  # No worker is needed.
    return started


def test_any_number_of_threads_makes_the_same_archive_and_restores_it(threads):
    data = b"".join(make(*part) for part in PARTS)
    archive = parcomp.compress(data, workers=1)
    assert not threads
    for workers in (2, 7):
        assert parcomp.compress(data, workers=workers) == archive
        assert threads
        threads.clear()
        assert parcomp.decompress(archive, workers=workers) == data
        assert threads
        threads.clear()


def test_a_single_seek_is_shared(threads, tmp_path):
    data = make("noise", 400_000) + make("prose", 400_000)
    (path := tmp_path / "a.pcz").write_bytes(parcomp.compress(data, method="gather", workers=1))
    with parcomp.open(path, workers=2) as file:
        file.seek(777_777)
        assert file.read(10) == data[777_777:777_787]
    assert threads
