"""Sharing one task among idle cores. Calls meet at barriers, so nothing here depends on speed."""

import _thread
import os
import resource
import signal
import threading
import time
from pathlib import Path

import pytest

from parcomp_scheduler import Crew, Pool, Task, spread
from tests.scheduler import toys
from tests.scheduler.toys import wait_until

PATIENCE = 30  # Seconds. It only keeps a failing test from hanging.


@pytest.fixture
def pool():
    pool = Pool()
    yield pool
    pool.shut_down()


def large(item):
    return 1 << 20


def call(data, function):
    return function(), []


def here(crew, function):
    return crew.run_here(Task(f"{__name__}:call", [function])).value


def meet(count):
    """Succeeds only if so many calls run at once."""
    barrier = threading.Barrier(count, timeout=PATIENCE)
    return sorted(spread(lambda _: barrier.wait(), range(count), large))


def threads_used(size=large):
    return set(spread(lambda _: threading.get_ident(), range(8), size))


class Gauge:
    """The most threads that were in `work` at once."""

    def __init__(self):
        self.inside, self.most = set(), 0

    def work(self):
        self.inside.add(threading.get_ident())
        self.most = max(self.most, len(self.inside))
        time.sleep(0.001)
        self.inside.remove(threading.get_ident())

    def tree(self, depth):
        self.work()
        leaves = sum(spread(self.tree, [depth - 1] * 3, large)) if depth else 1
        self.work()
        return leaves


def test_a_lone_task_gets_every_core_and_gives_them_back(pool):
    crew = Crew(pool, 4)
    assert here(crew, lambda: meet(4) + meet(4)) == [0, 1, 2, 3] * 2
    assert here(crew, lambda: meet(4)) == [0, 1, 2, 3]
    assert pool.pids() == []


def test_values_keep_their_order_whatever_their_sizes(pool):
    sizes = [5, 1 << 20, 0, 1 << 22, 1 << 16]
    assert here(Crew(pool, 3), lambda: spread(str, sizes, int)) == list(map(str, sizes))


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_nested_calls_end_and_keep_to_the_worker_count(pool, workers):
    gauge = Gauge()
    assert here(Crew(pool, workers), lambda: gauge.tree(4)) == 81
    assert gauge.most <= workers


def test_a_waiting_caller_lends_its_core_to_the_call_that_it_waits_for(pool):
    def second_of_two(number):
        return number and wait_until(lambda: len(threads_used()) == 2)

    assert here(Crew(pool, 2), lambda: spread(second_of_two, [1, 0], large)) == [True, 0]


def test_the_first_failure_in_order_is_raised(pool):
    second_has_failed = threading.Event()

    def fail(number):
        if number:
            second_has_failed.set()
        assert second_has_failed.wait(PATIENCE)
        raise KeyError(number)

    with pytest.raises(KeyError, match="0"):
        here(Crew(pool, 2), lambda: spread(fail, [0, 1], large))


@pytest.mark.parametrize("size", [large, lambda _: 1])
def test_an_interruption_stops_the_helpers_and_leaves_none_running(pool, size):
    """One that was still in a kernel when the interpreter ended would crash it."""
    crew, caller, ended = Crew(pool, 2), threading.get_ident(), []

    def work(_):
        if threading.get_ident() == caller:
            raise KeyboardInterrupt
        try:
            wait_until(lambda: not threads_used(size), PATIENCE)
        except Exception:
            time.sleep(0.05)  # The rest of a kernel.
            ended.append(True)

    with pytest.raises(KeyboardInterrupt):
        here(crew, lambda: spread(work, [0, 1], large))
    assert ended
    assert here(crew, lambda: meet(2)) == [0, 1]


@pytest.mark.parametrize("limit", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_limit_on_the_memory_of_a_process_allows_one_thread(pool, limit, monkeypatch):
    none = resource.RLIM_INFINITY
    monkeypatch.setattr(resource, "getrlimit", lambda which: [1 << 40 if which == limit else none])
    assert here(Crew(pool, 4), threads_used) == {threading.get_ident()}


def test_small_calls_and_calls_outside_a_task_start_no_thread(pool):
    assert here(Crew(pool, 4), lambda: threads_used(lambda _: 100)) == {threading.get_ident()}
    assert threads_used() == {threading.get_ident()}


def test_a_budget_for_one_task_allows_one_thread(pool):
    crew = Crew(pool, 4, memory=150)
    task = Task(f"{__name__}:call", [threads_used], memory=100)
    assert crew.call(task).value == {threading.get_ident()}


def test_with_no_thread_to_start_the_caller_does_it_all(pool, monkeypatch):
    def refuse(*_):
        raise RuntimeError("can't start new thread")

    crew = Crew(pool, 3)
    with monkeypatch.context() as patch:
        patch.setattr(_thread, "start_new_thread", refuse)
        assert here(crew, threads_used) == {threading.get_ident()}
    assert here(crew, lambda: meet(3)) == [0, 1, 2]


def count_threads(data, count=None):
    return wait_until(lambda: len(threads_used()) == count) if count else len(threads_used()), []


def test_a_worker_borrows_the_core_of_another_only_once_that_is_idle(pool, tmp_path):
    crew, go, started = Crew(pool, 2), tmp_path / "go", tmp_path / "started"
    crew.eager = True
    with crew.line() as line:
        line.submit(toys.task(toys.wait_for, str(go), str(started)))
        assert wait_until(started.exists)
        assert crew.call(Task(f"{__name__}:count_threads")).value == 1
        assert len(here(crew, threads_used)) == 1
        line.submit(Task(f"{__name__}:count_threads", [2]))
        go.touch()
        assert [result.value for _, result in line.drain()][1] is True


def test_the_first_worker_sees_a_core_that_the_caller_holds_already(pool):
    crew = Crew(pool, 2)
    crew.eager = True
    assert here(crew, lambda: crew.call(Task(f"{__name__}:count_threads")).value) == 1


def die_with_every_core(data, path):
    if not Path(path).exists():
        Path(path).touch()
        spread(lambda _: os.kill(os.getpid(), signal.SIGKILL), [0, 1], large)
    return meet(2), []


def test_a_dead_worker_keeps_no_core(pool, tmp_path):
    crew = Crew(pool, 2)
    crew.eager = True
    task = Task(f"{__name__}:die_with_every_core", [str(tmp_path / "died")])
    assert crew.call(task).value == [0, 1]
