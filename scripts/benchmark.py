"""Run parcomp beside whichever peers are on PATH, and print Markdown tables.

Tools take turns, so that a change in the machine's speed meets them all, and every round trip is
checked. The first round also watches memory; a time is the median of the later ones. A tool that
took over 18 s in the first round is not run again.
"""

import argparse
import filecmp
import math
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import commands
import plot
from commands import Cost, Tool

_TOO_SLOW_TO_REPEAT = 18


class Trip(NamedTuple):
    size: int
    there: Cost
    back: Cost


def round_trip(tool: Tool, source: Path, folder: Path, threads: int, watch: bool) -> Trip:
    archive, restored = folder / "archive.data", folder / "restored"
    there = commands.run(tool.compress, source, archive, threads, watch)
    back = commands.run(tool.decompress, archive, restored, threads, watch)
    filecmp.clear_cache()
    if not filecmp.cmp(source, restored, shallow=False):
        sys.exit(f"{tool.name} did not restore {source}")
    return Trip(archive.stat().st_size, there, back)


def _summarise(trips: list[Trip]) -> Trip:
    first, timed = trips[0], trips[1:] or trips
    there = first.there._replace(seconds=statistics.median(t.there.seconds for t in timed))
    back = first.back._replace(seconds=statistics.median(t.back.seconds for t in timed))
    return Trip(first.size, there, back)


def measure(tools: list[Tool], source: Path, runs: int, threads: int) -> dict[str, Trip]:
    trips: dict[str, list[Trip]] = {tool.name: [] for tool in tools}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(1 + runs):
            for tool in tools:
                done = trips[tool.name]
                if not done or done[0].there.seconds + done[0].back.seconds < _TOO_SLOW_TO_REPEAT:
                    done.append(round_trip(tool, source, Path(folder), threads, watch=not done))
    return {name: _summarise(done) for name, done in trips.items()}


def print_file(source: Path, results: dict[str, Trip]) -> None:
    size = source.stat().st_size
    print(f"{source.name}, {size:,} bytes\n")
    head = ["tool", "bytes", "ratio", "compress s", "decompress s", "compress MB", "decompress MB"]
    rows = [
        [name, f"{trip.size:,}", f"{size / trip.size:.2f}"]
        + [f"{cost.seconds:.2f}" for cost in (trip.there, trip.back)]
        + [round(cost.memory / 1e6) for cost in (trip.there, trip.back)]
        for name, trip in results.items()
    ]
    commands.print_table(head, rows)


def print_sizes(results: dict[Path, dict[str, Trip]]) -> None:
    names = list(next(iter(results.values())))
    rows = [[path.name, *(f"{row[n].size:,}" for n in names)] for path, row in results.items()]
    shares = [[row[n].size / row[names[-1]].size for row in results.values()] for n in names]
    means = (math.exp(statistics.fmean(map(math.log, column))) for column in shares)
    rows.append([f"geometric mean against {names[-1]}", *(f"{mean:.3f}" for mean in means)])
    rows.append([f"worst against {names[-1]}", *(f"{max(column):.3f}" for column in shares)])
    commands.print_table(["file", *names], rows)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="files or folders")
    parser.add_argument("--levels", default="1,3,6,9", help="of 1..9, max, bz2 and gz")
    parser.add_argument("--peers", help="starts of names, such as zstd,bsc (default: all)")
    parser.add_argument("--runs", type=int, default=3, help="rounds after the first")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--plot", type=Path, metavar="OUT.svg", help="of the first file")
    return parser.parse_args()


def main() -> None:
    arguments = _arguments()
    special = {"max": "--max", "bz2": "--format bz2 -9", "gz": "--format gz -6"}
    tools = [commands.parcomp(special.get(n, f"-{n}")) for n in arguments.levels.split(",")]
    for start in (arguments.peers or "").split(","):
        tools += [p for p in commands.PEERS if p.name.startswith(start) and p.is_installed()]
    subprocess.run([commands.PARCOMP, "--warm-up", "-q"], check=True)
    found = (sorted(path.rglob("*")) if path.is_dir() else [path] for path in arguments.paths)
    results = {}
    for source in (path for paths in found for path in paths if not path.is_dir()):
        results[source] = measure(tools, source, arguments.runs, arguments.workers)
        print_file(source, results[source])
    if len(results) > 1:
        print_sizes(results)
    if arguments.plot and results:
        source, first = next(iter(results.items()))
        points = [plot.Point(n, t.size, t.there.seconds, t.back.seconds) for n, t in first.items()]
        arguments.plot.write_text(plot.draw(f"{source.name}, {arguments.workers} threads", points))


if __name__ == "__main__":
    main()
