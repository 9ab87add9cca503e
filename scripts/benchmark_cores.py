"""Measure the use of cores and of a link. Times are of whole commands, with 2 workers.

small FILE...   files of less than a window, each way, against lbzip2
adapt FILE      --adapt against the best fixed level, behind links of 3, 20 and 100 MB/s
"""

import os
import statistics
import subprocess
import time
from pathlib import Path

import commands

_WORKERS = 2
_SMALL_RUNS = 11
# Links in MB/s, each with the runs that are timed, and the levels that have a chance there.
_LINKS = {3: (1, (3, 4, 5, 6, 7, 9)), 20: (3, (1, 2, 3, 4, 5, 6)), 100: (5, (1, 2, 3))}
_PACKET = 64 << 10
# A link cannot make up for time in which it had nothing to send, beyond a buffer's worth.
_BURST_SECONDS = 0.005


def small(files: list[Path], folder: Path) -> None:
    peer = next(tool for tool in commands.PEERS if tool.name.startswith("lbzip2"))
    archive, restored, rows = folder / "archive", folder / "restored", []

    def round_trip(tool: commands.Tool, file: Path) -> tuple[float, float]:
        there = commands.run(tool.compress, file, archive, _WORKERS)
        back = commands.run(tool.decompress, archive, restored, _WORKERS)
        assert restored.read_bytes() == file.read_bytes()
        return there.seconds, back.seconds

    for file in files:
        runs = [
            (*round_trip(commands.parcomp("-6"), file), *round_trip(peer, file))
            for _ in range(_SMALL_RUNS)
        ]
        there, back, peer_there, peer_back = map(statistics.median, zip(*runs, strict=True))
        figures = (there, there / peer_there, back, back / peer_back)
        rows.append([file.name, *(f"{figure:.2f}" for figure in figures)])
    commands.print_table(["file", "compress s", "x lbzip2", "decompress s", "x lbzip2"], rows)


def _send(flag: str, file: Path, rate: float) -> float:
    """Seconds until the archive's last byte has passed a link of `rate` bytes a second."""
    command = [commands.PARCOMP, flag, f"-p{_WORKERS}", "-c", str(file)]
    start = free_at = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        while packet := os.read(process.stdout.fileno(), _PACKET):
            now = time.perf_counter()
            free_at = max(free_at, now - _BURST_SECONDS) + len(packet) / rate
            time.sleep(max(free_at - now, 0))
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start


def adapt(files: list[Path], folder: Path) -> None:
    rows = []
    for link, (count, levels) in _LINKS.items():
        flags = ["--adapt", *(f"-{level}" for level in levels)]
        runs = [[_send(flag, files[0], link * 1e6) for flag in flags] for _ in range(count)]
        seconds = dict(zip(flags, map(statistics.median, zip(*runs, strict=True)), strict=True))
        own = seconds.pop("--adapt")
        best = min(seconds, key=seconds.__getitem__)
        figures = (seconds[best], own, own / seconds[best])
        rows.append([link, best, *(f"{figure:.2f}" for figure in figures)])
    commands.print_table(["MB/s", "best level", "its s", "--adapt s", "ratio"], rows)


if __name__ == "__main__":
    commands.print_figure(__doc__, small, adapt)
