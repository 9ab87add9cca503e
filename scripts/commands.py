"""The compressors that the benchmarks run, and how a command is measured."""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

from parcomp._kernel import warm_up

PARCOMP = str(Path(sys.executable).with_name("parcomp"))
_SAMPLING_SECONDS, _SAMPLES = 0.02, 50


class Tool(NamedTuple):
    """In the commands, {n} is the thread count and {in} the input; without {out}, stdout is."""

    name: str
    compress: str
    decompress: str

    def is_installed(self) -> bool:
        program = self.compress.split()[0]
        return program == "parcomp" or shutil.which(program) is not None


def _filter(name: str, threads: str) -> Tool:
    return Tool(name, f"{name} {threads} -c {{in}}", f"{name.split()[0]} {threads} -dc {{in}}")


def parcomp(flags: str) -> Tool:
    return _filter(f"parcomp {flags}", "-p{n}")


def _kanzi(level: int) -> Tool:
    common = "-j {n} -v 0 -f -i {in} -o {out}"
    return Tool(f"kanzi -l{level}", f"kanzi -c -l {level} {common}", f"kanzi -d {common}")


PEERS = [
    _filter("zstd -3", "-T{n}"),
    _filter("zstd -9", "-T{n}"),
    Tool("zstd -9 --long", "zstd -9 --long=31 -T{n} -c {in}", "zstd --long=31 -dc {in}"),
    Tool("lrzip", "lrzip -Q -p {n} -o {out} {in}", "lrzip -Q -d -p {n} -o {out} {in}"),
    _filter("pigz -6", "-p{n}"),
    _filter("lbzip2 -9", "-n{n}"),
    _filter("pbzip2 -9", "-p{n}"),
    _filter("xz -6", "-T{n}"),
    _filter("bzip3", "-j{n}"),
    Tool("bsc -b16", "bsc e {in} {out} -b16", "bsc d {in} {out}"),
    _kanzi(7),
    _kanzi(9),
    # zpaq stores names, so the input is added, and extracted, under one that we choose.
    Tool("zpaq -m5", "zpaq a {out} {in} -to data -m5 -t{n}", "zpaq x {in} data -to {out} -t{n}"),
]


class Cost(NamedTuple):
    seconds: float
    memory: int = 0  # The peak over time of the resident bytes of the whole process tree.
    largest: int = 0  # The peak of any one process.


def watch_memory(process: subprocess.Popen[bytes]) -> tuple[int, int]:
    root, total, largest = psutil.Process(process.pid), 0, 0
    start = time.perf_counter()
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            sizes = [each.memory_info().rss for each in (root, *root.children(recursive=True))]
            total, largest = max(total, sum(sizes)), max(largest, *sizes)
        # Looking takes a few milliseconds, so a long run is looked at less and less often.
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(max(_SAMPLING_SECONDS, (time.perf_counter() - start) / _SAMPLES))
    return total, largest


@contextlib.contextmanager
def piped(
    command: Sequence[str], pieces: Iterable[bytes], take: Callable[[bytes], object]
) -> Iterator[subprocess.Popen[bytes]]:
    """Run a command between two pipes, which threads fill and drain while the caller watches."""
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def feed() -> None:
            assert process.stdin
            with process.stdin:
                process.stdin.writelines(pieces)

        def drain() -> None:
            assert process.stdout
            while piece := process.stdout.read(1 << 20):
                take(piece)

        threads = [threading.Thread(target=target) for target in (feed, drain)]
        for thread in threads:
            thread.start()
        yield process
        for thread in threads:
            thread.join()


def run(template: str, source: Path, target: Path, threads: int, watch: bool = False) -> Cost:
    """Run one whole command. Watching its memory takes CPU time from it."""
    words = {"in": source, "out": target, "n": threads}
    program, *arguments = (word.format_map(words) for word in template.split())
    command: Sequence[str] = [PARCOMP if program == "parcomp" else program, *arguments]
    target.unlink(missing_ok=True)
    environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
    with open(os.devnull if "{out}" in template else target, "wb") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=output, stderr=subprocess.DEVNULL, env=environment
        )
        memory = watch_memory(process) if watch else (0, 0)
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, command)
        return Cost(time.perf_counter() - start, *memory)


def print_table(head: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print Markdown, with all columns but the first aligned right."""
    for row in (head, ["---", *["--:"] * (len(head) - 1)], *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def print_figure(usage: str, *figures: Callable[[list[Path], Path], None]) -> None:
    """Call the figure that the command line names, with its files and a temporary folder."""
    by_name = {figure.__name__: figure for figure in figures}
    parser = argparse.ArgumentParser(
        description=usage, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("figure", choices=by_name)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    arguments = parser.parse_args()
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        by_name[arguments.figure](arguments.files, Path(folder))
