import errno
import os
import resource

import pytest

from parcomp_scheduler import Crew, Extent, Pool, Shelf, Task, load, shelved, writing_task
from tests.scheduler import toys
from tests.scheduler.toys import task

pytestmark = pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="needs memfd_create")


@pytest.fixture
def crew():
    pool = Pool()
    (crew := Crew(pool, 2)).start()
    yield crew
    pool.shut_down()


def test_a_slot_is_free_only_when_its_last_view_has_gone():
    shelf = Shelf(100, lambda: 1)
    assert shelf.take(101) is None
    slot = shelf.allocate(6)
    slot[:] = b"abcdef"
    part = slot[2:4]
    del slot
    assert shelf.take(1) is None
    assert shelved(shelf.allocate(6)) is None
    assert load(shelved(part)) == b"cd"
    del part
    assert shelved(shelf.take(1))


def test_a_slot_that_can_get_no_pages_is_not_filled_here(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "posix_fallocate", refuse)
    data = Shelf(100, lambda: 1).allocate(100)
    assert (len(data), shelved(data)) == (100, None)


def test_data_and_a_result_that_fits_go_by_the_shelf(crew):
    shelf = crew.shelf(100)
    data = shelf.allocate(6)
    data[:] = b"abcdef"
    for room, fits in ((6, True), (5, False)):
        result = crew.call(task(toys.reverse, data=data, slot=shelf.take(room)))
        assert (result.data, shelved(result.data) is not None) == (b"fedcba", fits)


def reverse_with_no_room(data):
    resource.setrlimit(resource.RLIMIT_FSIZE, (2, resource.RLIM_INFINITY))
    return toys.reverse(data)


def test_a_result_comes_by_the_socket_if_its_slot_can_get_no_pages(crew):
    slot = crew.shelf(100).take(6)
    result = crew.call(Task(f"{__name__}:reverse_with_no_room", data=b"abcdef", slot=slot))
    assert (result.data, shelved(result.data)) == (b"fedcba", None)


def test_a_slot_outlives_its_shelf_and_a_worker(crew, tmp_path):
    data = crew.shelf(3).allocate(3)
    data[:] = b"abc"
    assert crew.call(task(toys.die_once, str(tmp_path / "died"), data=data)).data == b"abc"


def test_a_worker_writes_parts_from_a_shelf_among_others(crew, tmp_path):
    data = crew.shelf(6).allocate(6)
    data[:] = b"abcdef"
    with (tmp_path / "a").open("w+b") as file:
        crew.call(writing_task(data, [b"<", data[4:], b"|", data[:2]], Extent(file.fileno(), 1, 6)))
        assert file.read() == b"\0<ef|ab"


@pytest.mark.parametrize("limit", [resource.RLIMIT_FSIZE, resource.RLIMIT_AS])
def test_under_a_limit_there_is_ordinary_memory(limit, monkeypatch):
    none = resource.RLIM_INFINITY
    monkeypatch.setattr(resource, "getrlimit", lambda which: [1 << 40 if which == limit else none])
    data = Shelf(100, lambda: 1).allocate(100)
    assert (len(data), shelved(data)) == (100, None)
