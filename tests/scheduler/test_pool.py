import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from parcomp_scheduler import Crew, Extent, Pool, _limits
from tests.scheduler import toys
from tests.scheduler.toys import is_gone, task, wait_until

ROOT = Path(__file__).parents[2]


@pytest.fixture
def pool():
    pool = Pool()
    yield pool
    pool.shut_down()


def values(crew, tasks):
    return [result.value for _, result in crew.run(tasks)]


def eager(pool, workers=2, memory=None):
    crew = Crew(pool, workers, memory)
    crew.eager = True
    return crew


def test_results_keep_their_order_and_bytes(pool):
    inputs = [os.urandom(size) for size in (3_000_000, 0, 5, 70_000, 1, 2_100_000)]
    done = list(Crew(pool, 2).run(task(toys.reverse, data=data, tag=data) for data in inputs))
    assert [job.tag for job, _ in done] == inputs
    assert [bytes(result.data) for _, result in done] == [data[::-1] for data in inputs]


def test_one_task_or_one_worker_starts_nothing(pool):
    assert values(Crew(pool, 4), [task(toys.pid)]) == [os.getpid()]
    assert values(Crew(pool, 1), [task(toys.pid)] * 3) == [os.getpid()] * 3
    assert pool.pids() == []


def test_a_lone_task_goes_to_a_worker_when_the_caller_is_waiting_for_more(pool):
    with Crew(pool, 2).line() as line:
        line.submit(task(toys.pid))
        done = [*line.finished(), *line.drain()]
    assert [result.value for _, result in done] == pool.pids()


def test_workers_are_shared_between_crews_and_threads(pool):
    seen = []

    def use():
        seen.extend(values(Crew(pool, 2), [task(toys.pid)] * 20))

    threads = [threading.Thread(target=use) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(seen) == 80
    assert set(seen) <= set(pool.pids())
    assert len(pool.pids()) <= max(2, os.cpu_count())


@pytest.mark.parametrize("workers", [1, 2])
def test_workers_read_and_write_their_own_ranges(pool, tmp_path, workers):
    (tmp_path / "in").write_bytes(b"0123456789abcdef")
    with open(tmp_path / "in", "rb") as source, open(tmp_path / "out", "wb") as sink:
        tasks = [
            task(
                toys.reverse,
                data=Extent(source.fileno(), start, 8),
                output=Extent(sink.fileno(), 8 - start, 8),
            )
            for start in (0, 8)
        ]
        results = [result for _, result in Crew(pool, workers).run(tasks)]
    assert [(result.size, len(result.data)) for result in results] == [(8, 0), (8, 0)]
    assert (tmp_path / "out").read_bytes() == b"fedcba9876543210"


def test_others_go_on_behind_a_slow_task(pool, tmp_path):
    """The first task ends only when the twentieth has run."""
    flag = str(tmp_path / "flag")
    tasks = [task(toys.wait_for, flag), *[task(toys.pid)] * 18, task(toys.touch, flag)]
    first, *rest = values(Crew(pool, 2), tasks)
    assert first not in rest


def test_the_budget_bounds_what_waits_behind_a_slow_task(pool, tmp_path):
    flag, drawn = tmp_path / "flag", []

    def tasks():
        yield task(toys.wait_for, str(flag), result_size=1000)
        for number in range(30):
            drawn.append(number)
            yield task(toys.echo, data=bytes(500), result_size=500)

    drawn_while_slow = []
    timer = threading.Timer(0.5, lambda: (drawn_while_slow.extend(drawn), flag.touch()))
    timer.start()
    assert len(values(Crew(pool, 2, memory=6000), tasks())) == 31
    timer.join()
    assert 1 <= len(drawn_while_slow) <= 5


def test_a_slow_caller_does_not_make_results_pile_up(pool):
    drawn = []
    tasks = (drawn.append(number) or task(toys.echo, number) for number in range(1000))
    crew = Crew(pool, 2)
    crew.eager = True
    values(crew, [task(toys.pid)] * 4)
    with crew.line() as line:
        for taken, _ in enumerate(line.run(tasks)):
            assert wait_until(lambda: not crew.unfinished)
            if taken == 100:
                break
    assert len(drawn) <= 100 + 2 * 16


def test_the_budget_decides_the_number_of_workers(pool):
    assert len(set(values(Crew(pool, 8, memory=250), [task(toys.pid, memory=100)] * 40))) <= 2
    assert len(pool.pids()) == 2
    too_large = [task(toys.pid, memory=100)] * 3
    assert values(Crew(pool, 8, memory=10), too_large) == [os.getpid()] * 3


def test_a_larger_task_sends_surplus_workers_away(pool):
    tasks = [task(toys.pid, memory=10)] * 6 + [task(toys.pid, memory=200)] * 6
    assert len(set(values(Crew(pool, 2, memory=250), tasks)[6:])) == 1
    assert wait_until(lambda: len(pool.pids()) == 1)


def test_exceptions_arrive_at_their_turn(pool):
    results = Crew(pool, 2).run([task(toys.echo, 1), task(toys.fail), task(toys.echo, 3)])
    assert next(results)[1].value == 1
    with pytest.raises(KeyError, match="toy"):
        next(results)
    with pytest.raises(RuntimeError, match="ValueError"):
        eager(pool).call(task(toys.fail_unpicklably))


def test_an_exception_from_the_tasks_comes_after_earlier_results(pool):
    def tasks():
        yield from (task(toys.echo, number) for number in range(3))
        raise OSError("source")

    seen = []
    with pytest.raises(OSError, match="source"):
        seen.extend(result.value for _, result in Crew(pool, 2).run(tasks()))
    assert seen == [0, 1, 2]


def test_names_that_are_not_utf8_reach_the_worker(pool):
    name = os.fsdecode(b"\xff\xfe")
    assert eager(pool).call(task(toys.echo, name)).value == name


def test_a_dead_workers_task_is_run_again(pool, tmp_path):
    result = eager(pool).call(task(toys.die_once, str(tmp_path / "died"), data=b"kept"))
    assert (result.value, bytes(result.data)) == ("second try", b"kept")


def test_a_second_death_is_an_error_that_names_the_signal(pool, tmp_path):
    log = tmp_path / "log"
    with pytest.raises(ChildProcessError, match="killed by SIGTERM"):
        eager(pool).call(task(toys.die, str(log), signal.SIGTERM.value))
    assert log.read_text() == "xx"
    assert eager(pool).call(task(toys.echo, "usable")).value == "usable"


def test_a_death_while_idle_does_not_use_up_the_retry(pool, tmp_path):
    crew = eager(pool)
    pid = crew.call(task(toys.pid)).value
    os.kill(pid, signal.SIGKILL)
    os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
    assert crew.call(task(toys.die_once, str(tmp_path / "died"))).value == "second try"


def test_leaving_a_line_stops_its_running_tasks(pool, tmp_path):
    started = tmp_path / "started"
    with eager(pool).line() as line:
        line.submit(task(toys.wait_for, str(tmp_path / "never"), str(started)))
        assert wait_until(lambda: started.exists() and started.read_text())
    assert wait_until(lambda: is_gone(int(started.read_text())), 10)


def test_workers_do_not_write_to_standard_output(pool, capfd):
    eager(pool).call(task(toys.chatter))
    assert capfd.readouterr().out == ""


def test_a_worker_does_not_import_the_parents_side(pool):
    names = eager(pool).call(task(toys.imported)).value
    ours = {name.partition(".")[2] for name in names if name.startswith("parcomp_scheduler.")}
    assert ours == {"_buffers", "_channel", "_cores", "_tasks", "_threads", "_worker", "_zeros"}


def test_idle_workers_leave(pool, monkeypatch):
    monkeypatch.setattr("parcomp_scheduler._pool._IDLE_SECONDS", 0.01)
    crew = eager(pool)
    first = crew.call(task(toys.pid)).value
    assert wait_until(lambda: is_gone(first))
    assert crew.call(task(toys.pid)).value not in (first, os.getpid())


def test_with_no_interpreter_to_start_tasks_run_here(pool, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/nowhere/python")
    assert values(Crew(pool, 2), [task(toys.pid)] * 3) == [os.getpid()] * 3


def test_with_no_thread_to_start_tasks_run_here(pool, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert values(Crew(pool, 2), [task(toys.pid)] * 5) == [os.getpid()] * 5


@pytest.mark.parametrize(
    ("limit", "room", "workers"),
    [("thread_room", 11, 3), ("descriptor_room", 30, 2), ("thread_room", 1, 0)],
)
def test_threads_and_descriptors_decide_the_number_of_workers(
    pool, monkeypatch, limit, room, workers
):
    monkeypatch.setattr(_limits, limit, lambda: room - 2 * len(pool.pids()))
    for _ in range(2):  # The second crew does not count the workers of the first against itself.
        crew = Crew(pool, 8)
        assert len(values(crew, [task(toys.pid)] * 40)) == 40
        assert (len(pool.pids()), crew.width) == (workers, max(workers, 1))


PARENT = """
import os, sys, time
from parcomp_scheduler import Crew, Pool
from tests.scheduler import toys
crew = Crew(Pool(["tests.scheduler.toys"]), 2)
crew.eager = True
line = crew.line()
line.submit(toys.task(toys.hold_the_interpreter_lock, sys.argv[1]))
while not os.path.exists(sys.argv[1]):
    time.sleep(0.01)
if os.fork() == 0:  # This child outlives the parent, and must not keep the worker alive.
    sys.stdin.read()
    os._exit(0)
print(flush=True)
time.sleep(60)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs F_SETSIG")
def test_a_busy_worker_dies_with_its_parent(tmp_path):
    started = tmp_path / "started"
    command = [sys.executable, "-c", PARENT, started]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        assert wait_until(started.read_text)
        run.kill()
        assert wait_until(lambda: is_gone(int(started.read_text())), 2)


@pytest.mark.parametrize("in_a_worker", [False, True])
def test_buffers_from_an_iterator_are_written_as_they_come(pool, tmp_path, in_a_worker):
    crew = eager(pool) if in_a_worker else Crew(pool, 1)
    with (path := tmp_path / "a").open("wb") as file:
        growing = task(toys.sizes_as_it_grows, str(path))
        assert crew.call(growing).data == bytes(3)
        assert crew.call(growing._replace(output=Extent(file.fileno(), 0, 3))).size == 3
    assert path.read_bytes() == bytes([0, 1, 2])
