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
# Prints the CPU seconds spent inside kernels, over a round trip of the start of each file.
_TIME_IN_KERNELS = """
import sys, time, parcomp
from parcomp._kernel import loader

load, spent = loader.load, []

def load_timed(module, name):
    kernel = load(module, name)
    def timed(*arguments):
        start = time.thread_time()
        result = kernel(*arguments)
        spent.append(time.thread_time() - start)
        return result
    return timed

loader.load = load_timed
for path in sys.argv[1:]:
    data = open(path, "rb").read({size})
    parcomp.decompress(parcomp.compress(data, workers=1, {settings}), workers=1)
print(sum(spent))
"""
_WAYS = {
    "-6": ("level=6", 16_000_000),
    "--format bz2": ("format='bz2'", 16_000_000),
    "--method cm": ("method='cm'", 1_000_000),
}


def _environment(cache: Path, **settings: str) -> dict[str, str]:
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("PARCOMP_")}
    return inherited | settings | {"PARCOMP_CACHE_DIR": str(cache)}


def _seconds(command: list[str | Path], output: Path, cache: Path) -> float:
    with output.open("wb") as file:
        start = time.perf_counter()
        subprocess.run(command, stdout=file, env=_environment(cache), check=True)
        return time.perf_counter() - start


def install(folder: Path) -> Path:
    """Install with no cache of pip's or ours. Return the folder that has the programs."""
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    programs = folder / "venv/bin"
    command: list[str | Path] = [programs / "pip", "install", "--no-cache-dir", _ROOT]
    seconds = _seconds(command, folder / "log", folder / "cache of the build")
    commands.print_table(["", "s"], [["pip install .", f"{seconds:.0f}"]])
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
    def spent(program: str, cpu: str) -> float:
        command: list[str | Path] = [programs / "python", "-P", "-c", program, *files]
        environment = _environment(folder / "native", PARCOMP_CPU=cpu)
        return float(subprocess.check_output(command, env=environment))

    rows = []
    for way, (settings, size) in _WAYS.items():
        program = _TIME_IN_KERNELS.format(settings=settings, size=size)
        turns = [(spent(program, ""), spent(program, "native")) for _ in range(_RUNS)]
        shipped, native = map(min, zip(*turns, strict=True))
        rows.append([way, f"{shipped:.2f}", f"{shipped / native:.3f}"])
    commands.print_table(["shipped kernels, both ways", "CPU s", "x native ones"], rows)
