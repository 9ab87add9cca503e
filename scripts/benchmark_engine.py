"""Measure parcomp against itself: installing, start-up, scaling, hard inputs and its choices.

install FILE...  `pip install .` into a new venv; first runs against later; shipped kernels
startup FILE...  its first 50 kB, against starting Python
scaling FILE     2 workers against 1, and FILE against ten variants of it
hard FILE        inputs that trouble compressors, against FILE, which should be English text
trials FILE      the share of CPU time that goes into analysis and trials
exhaustive FILE...   -9 against -9 --exhaustive
"""

import random
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import commands
import installed
import unrepeated

from parcomp import compress
from parcomp._methods import recipes
from parcomp._optimizer import window as optimizer
from parcomp._optimizer.levels import LEVELS, Settings
from parcomp._optimizer.search import Search

_SMALL = 50_000


def _median_seconds(runs: int, *commands_: list[str]) -> list[float]:
    """Time whole commands, taking turns."""
    times: list[list[float]] = [[] for _ in commands_]
    for _ in range(runs):
        for command, own in zip(commands_, times, strict=True):
            start = time.perf_counter()
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]


def install(files: list[Path], folder: Path) -> None:
    programs = installed.install(folder)
    installed.first_runs(programs, files, folder)
    installed.kernels(programs, files, folder)


def startup(files: list[Path], folder: Path) -> None:
    rows = []
    for file in files:
        small = folder / "small"
        with file.open("rb") as source:
            small.write_bytes(source.read(_SMALL))
        command = [commands.PARCOMP, "-c", str(small)]
        python, warm = _median_seconds(21, [sys.executable, "-c", "import argparse, json"], command)
        rows.append([file.name, f"{warm * 1e3:.0f}", f"{warm / python:.1f}"])
    commands.print_table(["50 kB of", "ms", "x importing argparse, json"], rows)


def scaling(files: list[Path], folder: Path) -> None:
    tool, (file, *_), larger = commands.parcomp("-6"), files, folder / "larger"
    with larger.open("wb") as output:
        output.writelines(unrepeated.variants(file.read_bytes(), 0, 10 * file.stat().st_size))
    archive, restored, rows = folder / "archive", folder / "restored", []
    for source, workers, runs in ((file, 1, 3), (file, 2, 3), (larger, 2, 1)):
        row: list[object] = [f"{source.stat().st_size / 1e6:.0f} MB, {workers} workers"]
        for command, *ends in (
            (tool.compress, source, archive),
            (tool.decompress, archive, restored),
        ):
            watched = commands.run(command, ends[0], ends[1], workers, watch=True)
            timed = [commands.run(command, ends[0], ends[1], workers) for _ in range(runs)]
            seconds = statistics.median(cost.seconds for cost in timed)
            row += [f"{seconds:.2f}", round(watched.largest / 1e6)]
        rows.append(row)
    head = ["input", "compress s", "largest process MB", "decompress s", "largest process MB"]
    commands.print_table(head, rows)


def _hard_inputs(size: int) -> dict[str, bytes]:
    chance = random.Random(0)
    shorter, fibonacci = b"a", b"ab"
    while len(fibonacci) < size:
        shorter, fibonacci = fibonacci, fibonacci + shorter

    def dented(period: int) -> bytes:
        block, copies = bytearray(chance.randbytes(period)), []
        for _ in range(size // period + 1):
            block[chance.randrange(period)] ^= 1
            copies.append(bytes(block))
        return b"".join(copies)

    inputs = {
        "zeros": bytes(size),
        "period 2": b"ab" * size,
        "period 7": b"abcabcd" * (size // 7 + 1),
        "Fibonacci word": fibonacci,
        "100 B repeated with changes": dented(100),
        "100 kB repeated with changes": dented(100_000),
        "random": chance.randbytes(size),
    }
    return {name: data[:size] for name, data in inputs.items()}


def _cpu_seconds(function: Callable[..., object], *arguments: Any, **keywords: Any) -> float:
    start = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - start


def hard(files: list[Path], folder: Path) -> None:
    text = files[0].read_bytes()
    ways: dict[str, dict[str, Any]] = {f"-{level}": {"level": level} for level in (1, 3, 6, 9)}
    ways |= {"--max": {"level": "max"}, "bz2": {"level": 9, "format": "bz2"}}

    def times(data: bytes) -> list[float]:
        return [_cpu_seconds(compress, data, workers=1, **way) for way in ways.values()]

    usual = times(text)
    rows = [
        [name, *(f"{own / base:.2f}" for own, base in zip(times(data), usual, strict=True))]
        for name, data in _hard_inputs(len(text)).items()
    ]
    commands.print_table([f"time against {files[0].name}", *ways], rows)


def _trial_share(data: memoryview, level: int) -> float:
    """All CPU time, less that of the very runs whose output is in the archive."""
    own_seconds: dict[int, tuple[recipes.Node, float]] = {}
    below = [0.0]
    kept: list[float] = []
    run, pack = Search.run, recipes.pack

    def timed_run(*arguments: Any) -> recipes.Node:
        below.append(0)
        start = time.process_time()
        node = run(*arguments)
        seconds = time.process_time() - start
        own_seconds[id(node)] = node, seconds - below.pop()
        below[-1] += seconds
        return node

    def noting_pack(root: recipes.Node) -> object:
        kept.extend(own_seconds.pop(id(n))[1] for n in root.walk() if id(n) in own_seconds)
        return pack(root)

    total, window = 0.0, LEVELS[level].window
    with (
        mock.patch.object(Search, "run", timed_run),
        mock.patch.object(optimizer, "pack", noting_pack),
    ):
        for start in range(0, len(data), window):
            total += _cpu_seconds(optimizer.encode_window, data[start:][:window], Settings(level))
            own_seconds.clear()
    return 1 - sum(kept) / total


def trials(files: list[Path], folder: Path) -> None:
    levels = (1, 3, 6, 9)
    rows = [
        [file.name, *(f"{_trial_share(memoryview(file.read_bytes()), n):.0%}" for n in levels)]
        for file in files
    ]
    commands.print_table(["analysis and trials", *(f"-{level}" for level in levels)], rows)


def exhaustive(files: list[Path], folder: Path) -> None:
    def size(file: Path, *flags: str) -> int:
        command = [commands.PARCOMP, "-9c", *flags, str(file)]
        return len(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)

    excess = {file.name: size(file) / size(file, "--exhaustive") - 1 for file in files}
    excess |= {"mean": statistics.fmean(excess.values()), "worst": max(excess.values())}
    commands.print_table(
        ["file", "-9 above exhaustive"], [[n, f"{e:.2%}"] for n, e in excess.items()]
    )


if __name__ == "__main__":
    commands.print_figure(__doc__, install, startup, scaling, hard, trials, exhaustive)
