"""What `benchmark_engine.py install` measures: the checkout as `pip install .` leaves it."""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import commands

_ROOT = Path(__file__).parents[1]
_RUNS = 5


def _environment(cache: Path) -> dict[str, str]:
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("PARCOMP_")}
    return inherited | {"PARCOMP_CACHE_DIR": str(cache)}


def _seconds(command: list[str | Path], output: Path, cache: Path) -> float:
    with output.open("wb") as file:
        start = time.perf_counter()
        subprocess.run(command, stdout=file, env=_environment(cache), check=True)
        return time.perf_counter() - start


def _cpu_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def install(folder: Path) -> Path:
    """Install with no cache of pip's or ours. Return the folder that has the programs."""
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    programs = folder / "venv/bin"
    command: list[str | Path] = [programs / "pip", "install", "--no-cache-dir", _ROOT]
    before = _cpu_of_children()
    seconds = _seconds(command, folder / "log", folder / "cache of the build")
    row = ["pip install .", f"{seconds:.0f}", f"{_cpu_of_children() - before:.0f}"]
    commands.print_table(["", "s", "CPU s"], [row])
    return programs


def first_runs(programs: Path, files: list[Path], folder: Path) -> None:
    archive, restored, rows = folder / "archive", folder / "restored", []
    for number, file in enumerate(files):
        with file.open("rb") as source:  # The first run must not be the one that waits for a disk.
            while source.read(1 << 24):
                pass
        row = [file.name]
        for flags, given, output in (("-c", file, archive), ("-dc", archive, restored)):
            command: list[str | Path] = [programs / "parcomp", "-p2", flags, given]
            cache = folder / f"cache{number}{flags}"
            first, *later = (_seconds(command, output, cache) for _ in range(1 + _RUNS))
            row += [f"{first:.2f}", f"{first / statistics.median(later):.2f}"]
        rows.append(row)
    head = ["first run", "compress s", "x later runs", "decompress s", "x later runs"]
    commands.print_table(head, rows)


def kernels(programs: Path, files: list[Path], folder: Path) -> None:
    command = [programs / "python", _ROOT / "scripts/kernel_times.py", *files]
    subprocess.run(command, env=_environment(folder / "native"), check=True)
