"""What this process may use, by its affinity, its resource limits, and cgroup v1 or v2."""

import functools
import os
import re
import sys

# Tests point this at a made-up tree.
ROOT = "/"
# With room for this many threads, a rough count serves. Raising it reads all of /proc more often.
_AMPLE_THREADS = 1024
# For no limit on memory, v2 says "max" and v1 a number near 2**63.
_NO_MEMORY_LIMIT = 1 << 62


def cpu_count() -> int:
    """CPUs allowed by affinity, or fewer if a cgroup has a quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    count = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    for folder in _cgroups("cpu"):
        words = _read(folder, "cpu.max") or (
            _read(folder, "cpu.cfs_quota_us") + _read(folder, "cpu.cfs_period_us")
        )
        # No quota is "max" in v2, and -1 in v1.
        match words.split():
            case [quota, period] if quota.isdigit() and period.isdigit() and int(period):
                count = min(count, -(-int(quota) // int(period)))
    return max(count, 1)


def total_memory() -> int:
    """The most that this process and its children could ever have, swap aside."""
    return min([_machine_memory("MemTotal", "total"), *(limit for limit, _ in _memory_limits())])


def available_memory() -> int:
    """What can be had now without swapping."""
    available = _machine_memory("MemAvailable", "available")
    for limit, folder in _memory_limits():
        used = _read(folder, "memory.current") or _read(folder, "memory.usage_in_bytes") or "0"
        # Usage counts cached files, which the kernel drops on demand. In v1, the figures that
        # take in child groups, as usage does, have a prefix.
        stat = _read(folder, "memory.stat")
        prefix = "total_" if "total_inactive_file" in stat else ""
        cached = sum(map(int, re.findall(rf"(?m)^{prefix}(?:in)?active_file (\d+)", stat)))
        available = min(available, max(limit - max(int(used) - cached, 0), 0))
    return available


def thread_room() -> int:
    """How many more threads or processes can be started. Linux counts them together."""
    room = sys.maxsize
    if os.getuid() and (limit := os.sysconf("SC_CHILD_MAX")) >= 0:  # Root is exempt.
        of_all_users = re.search(r"/(\d+)", _read(ROOT, "proc/loadavg"))
        room = limit - int(of_all_users[1]) if of_all_users else 0
        if room < _AMPLE_THREADS:
            room = limit - _threads_of_user()
    for folder in _cgroups("pids"):
        if (most := _read(folder, "pids.max").strip()).isdigit():
            room = min(room, int(most) - int(_read(folder, "pids.current") or 0))
    return max(room, 0)


def descriptor_room() -> int:
    """How many more files can be opened."""
    limit = os.sysconf("SC_OPEN_MAX")
    return sys.maxsize if limit < 0 else max(limit - len(_list("dev/fd")), 0)


def _threads_of_user() -> int:
    statuses = (_read(ROOT, f"proc/{pid}/status") for pid in _list("proc") if pid.isdigit())
    ours = re.compile(rf"(?ms)^Uid:\s+{os.getuid()}\s.*^Threads:\s+(\d+)")
    return sum(int(found[1]) for found in map(ours.search, statuses) if found)


def _machine_memory(linux_name: str, psutil_name: str) -> int:
    _, found, rest = _read(ROOT, "proc/meminfo").partition(linux_name + ":")
    if found:
        return int(rest.split()[0]) * 1024
    import psutil  # Only here: it takes longer to import than a small file takes to compress.

    return int(getattr(psutil.virtual_memory(), psutil_name))


def _memory_limits() -> list[tuple[int, str]]:
    """Each limit with its cgroup."""
    limits = []
    for folder in _cgroups("memory"):
        texts = [_read(folder, name).strip() for name in ("memory.max", "memory.high")]
        if own := _read(folder, "memory.limit_in_bytes").strip():
            # v1 also tells the tightest limit of the ancestors, which a container cannot see.
            stat = _read(folder, "memory.stat")
            texts += [own, *re.findall(r"(?m)^hierarchical_memory_limit (\d+)", stat)]
        limits += [(int(text), folder) for text in texts if text.isdigit()]
    return [(limit, folder) for limit, folder in limits if limit < _NO_MEMORY_LIMIT]


def _cgroups(controller: str) -> list[str]:
    """The folders of this process's cgroup and of its ancestors, whose limits apply too."""
    return _folders(controller, ROOT, _read(ROOT, "proc/self/cgroup"))


@functools.cache  # A host of containers has thousands of mounts.
def _folders(controller: str, root: str, memberships: str) -> list[str]:
    paths = {}
    for line in memberships.splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = path
    folders = []
    for line in _read(root, "proc/self/mountinfo").splitlines():
        mount, _, filesystem = line.partition(" - ")
        kind, options = filesystem.partition(" ")[0], filesystem.rpartition(" ")[2]
        if kind not in paths or (kind == "cgroup" and controller not in options.split(",")):
            continue
        mounted, place = (field.replace("\\040", " ") for field in mount.split(" ")[3:5])
        # In a container, the part of the tree that is mounted is often our own cgroup.
        steps = os.path.relpath(paths[kind], mounted).split("/")
        steps = [] if steps[0] in (".", "..") else steps
        top = os.path.join(root, place.lstrip("/"))
        folders += [os.path.join(top, *steps[:depth]) for depth in range(len(steps) + 1)]
    return folders


def _list(folder: str) -> list[str]:
    try:
        return os.listdir(os.path.join(ROOT, folder))
    except OSError:
        return []


def _read(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
