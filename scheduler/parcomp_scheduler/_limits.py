"""The CPUs and memory that this process may use, by affinity and by cgroup v1 or v2."""

import os
import re

# Tests point this at a made-up tree.
ROOT = "/"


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


def _machine_memory(linux_name: str, psutil_name: str) -> int:
    _, found, rest = _read(ROOT, "proc/meminfo").partition(linux_name + ":")
    if found:
        return int(rest.split()[0]) * 1024
    import psutil  # Only here: it takes longer to import than a small file takes to compress.

    return int(getattr(psutil.virtual_memory(), psutil_name))


def _memory_limits() -> list[tuple[int, str]]:
    """Each limit with its cgroup. For no limit, v2 says "max" and v1 a number near 2**63."""
    return [
        (int(text), folder)
        for folder in _cgroups("memory")
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes")
        if (text := _read(folder, name).strip()).isdigit() and int(text) < 1 << 62
    ]


def _cgroups(controller: str) -> list[str]:
    """The folders of this process's cgroup and of its ancestors, whose limits apply too."""
    paths = {}
    for line in _read(ROOT, "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = path
    folders = []
    for line in _read(ROOT, "proc/self/mountinfo").splitlines():
        mount, _, filesystem = line.partition(" - ")
        kind, options = filesystem.partition(" ")[0], filesystem.rpartition(" ")[2]
        if kind not in paths or (kind == "cgroup" and controller not in options.split(",")):
            continue
        mounted, place = (field.replace("\\040", " ") for field in mount.split(" ")[3:5])
        # In a container, the part of the tree that is mounted is often our own cgroup.
        steps = os.path.relpath(paths[kind], mounted).split("/")
        steps = [] if steps[0] in (".", "..") else steps
        top = os.path.join(ROOT, place.lstrip("/"))
        folders += [os.path.join(top, *steps[:depth]) for depth in range(len(steps) + 1)]
    return folders


def _read(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
