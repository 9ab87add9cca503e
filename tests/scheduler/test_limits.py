import os

import psutil
import pytest

from parcomp_scheduler import _limits

GIB = 1 << 30
MEMINFO = f"MemTotal: {64 << 20} kB\nMemFree: 1 kB\nMemAvailable: {32 << 20} kB\n"
V2_MOUNT = "30 24 0:26 {} /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1_MOUNTS = (
    "31 24 0:27 {0} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "32 24 0:28 {0} /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "33 24 0:29 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A machine of 16 CPUs and 64 GiB, with these files."""
    monkeypatch.setattr(_limits, "ROOT", str(tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)

    def make(cgroup, mounts, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        files |= {
            "proc/self/cgroup": cgroup,
            "proc/self/mountinfo": mounts,
            "proc/meminfo": MEMINFO,
        }
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return _limits.cpu_count(), _limits.total_memory() / GIB, _limits.available_memory() / GIB

    return make


def test_v2_without_limits(machine):
    files = {"a/cpu.max": "max 100000", "a/memory.max": "max"}
    assert machine("0::/a", V2_MOUNT.format("/"), files) == (16, 64, 32)


def test_v2_takes_the_tightest_ancestor_and_discounts_cached_files(machine):
    files = {
        "a/cpu.max": "250000 100000",
        "a/b/cpu.max": "800000 100000",
        "a/memory.max": 4 * GIB,
        "a/memory.current": 3 * GIB,
        "a/memory.stat": f"anon 5\nactive_file {GIB}\ninactive_file {GIB}\nactive_anon 7",
        "a/b/memory.max": "max",
    }
    assert machine("0::/a/b", V2_MOUNT.format("/"), files) == (3, 4, 3)


def test_the_mounts_are_read_again_only_after_a_move(machine):
    files = {"a/cpu.max": "200000 100000", "b/cpu.max": "300000 100000"}
    assert machine("0::/a", V2_MOUNT.format("/"), files)[0] == 2
    assert machine("0::/a", "", {"a/cpu.max": "400000 100000"})[0] == 4
    assert machine("0::/b", V2_MOUNT.format("/"), {})[0] == 3


def test_v2_in_a_cgroup_namespace(machine):
    files = {"cpu.max": "50000 100000", "memory.high": GIB}
    assert machine("0::/", V2_MOUNT.format("/"), files) == (1, 1, 1)


def test_v1_in_a_container_that_mounts_only_its_own_group(machine):
    files = {
        "cpu,cpuacct/cpu.cfs_quota_us": 200000,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": 2 * GIB,
        "memory/memory.usage_in_bytes": 2 * GIB,
        "memory/memory.stat": f"inactive_file 1\ntotal_inactive_file {GIB}",
    }
    cgroup = "5:cpuset:/box/7\n4:memory:/box/7\n3:cpu,cpuacct:/box/7\n0::/"
    assert machine(cgroup, V1_MOUNTS.format("/box/7"), files) == (2, 2, 1)


def test_v1_with_the_limit_on_an_ancestor_that_is_out_of_sight(machine):
    files = {
        "memory/memory.limit_in_bytes": 9223372036854771712,
        "memory/memory.usage_in_bytes": GIB,
        "memory/memory.stat": f"cache 0\nhierarchical_memory_limit {3 * GIB}",
    }
    assert machine("4:memory:/box/7", V1_MOUNTS.format("/box/7"), files) == (16, 3, 2)


def test_threads_are_limited_by_the_fullest_cgroup(machine):
    files = {"a/pids.max": 100, "a/pids.current": 93, "a/b/pids.max": 20, "a/b/pids.current": 2}
    machine("0::/a/b/c", V2_MOUNT.format("/"), files | {"a/b/c/pids.max": "max"})
    assert _limits.thread_room() == 7


def test_threads_are_limited_by_what_the_user_already_runs(machine, tmp_path, monkeypatch):
    machine("0::/", "", {})
    (tmp_path / "proc/loadavg").write_text("0.1 0.1 0.1 1/107 30\n")
    for pid, user, threads in [(10, 500, 3), (20, 5000, 100), (30, 500, 4)]:
        (tmp_path / f"proc/{pid}").mkdir()
        status = f"Name:\tx\nUid:\t{user}\t500\t500\t500\nThreads:\t{threads}\n"
        (tmp_path / f"proc/{pid}/status").write_text(status)
    monkeypatch.setattr(os, "getuid", lambda: 500)
    monkeypatch.setattr(os, "sysconf", {"SC_CHILD_MAX": 20}.get)
    assert _limits.thread_room() == 13


def test_open_files_use_up_descriptors():
    before = _limits.descriptor_room()
    with open(os.devnull), open(os.devnull):
        assert _limits.descriptor_room() == before - 2


def test_v1_without_limits(machine):
    files = {
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": 9223372036854771712,
    }
    assert machine("4:memory:/\n3:cpu,cpuacct:/", V1_MOUNTS.format("/"), files) == (16, 64, 32)


def test_without_proc_or_affinity(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "ROOT", str(tmp_path))
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    assert _limits.cpu_count() == os.cpu_count()
    assert 0 < _limits.available_memory() <= _limits.total_memory() == psutil.virtual_memory().total
