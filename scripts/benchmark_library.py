"""Measure the library, random access and scale, on FILE.

seek        4 kB at a random offset: an archive of ten times FILE against one of FILE
block       the same with 1 MiB blocks, no copies and the file open, against decoding one block
sequential  reading through `open`, against `decompress_file`
lines       CPU time of `for line in open(...)`, against lzma.open: FILE's lines, and short ones
dask        two local Dask workers against the pool
serial      the parent's share of all CPU time, and the number of cores that it can feed
sizes       what the block size costs and saves
huge        5 GiB through pipes both ways, and a seek past 4 GiB, all under -m500
"""

import argparse
import filecmp
import hashlib
import lzma
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import commands
import local_dask
import psutil
import unrepeated

import parcomp
from parcomp._engine.crew import connect
from parcomp._formats.pcz.records import HEAD_SIZE
from parcomp._methods import recipes

_MIB = 1 << 20
_READ = 4096
_SEEKS = 40
_SHORT_LINES = 2_000_000
_WORKERS = 2
_BUDGET = "-m500"


def _seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _check(same: bool) -> None:
    if not same:
        sys.exit("wrong bytes")


def _compare(what: str, ours: float, against: str, theirs: float) -> None:
    rows = [
        [what, f"{ours * 1e3:.1f}", f"{ours / theirs:.2f}"],
        [against, f"{theirs * 1e3:.1f}", ""],
    ]
    commands.print_table(["", "ms", "ratio"], rows)


class Benchmark:
    def __init__(self, arguments: argparse.Namespace, folder: Path) -> None:
        self._file: Path = arguments.file
        self._level: Any = arguments.level
        self._runs: int = arguments.runs
        self._huge_size = int(arguments.gibibytes * (1 << 30))
        self._folder = folder
        self._data = self._file.read_bytes()
        chance = random.Random(0)
        self._offsets = [chance.randrange(len(self._data) - _READ) for _ in range(_SEEKS)]

    def _compress(self, name: str, **keywords: Any) -> Path:
        target = self._folder / name
        parcomp.compress_file(self._file, target, self._level, workers=_WORKERS, **keywords)
        return target

    @cached_property
    def _archive(self) -> Path:
        return self._compress("archive")

    def _medians(self, *calls: Callable[[], object]) -> list[float]:
        """Calls take turns. The first round only warms up."""
        rounds = [[_seconds(call) for call in calls] for _ in range(1 + self._runs)]
        return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]

    def _read(self, file: Any, offset: int) -> None:
        file.seek(offset)
        _check(file.read(_READ) == b"".join(self._variants(offset, offset + _READ)))

    def _open_and_read(self, archive: Path, offset: int) -> float:
        start = time.perf_counter()
        with parcomp.open(archive) as file:
            self._read(file, offset)
        return time.perf_counter() - start

    def seek(self) -> None:
        larger, size = self._folder / "larger", len(self._data)
        with parcomp.open(larger, "wb", level=self._level, workers=_WORKERS) as file:
            file.writelines(self._variants(0, 10 * size))
        for _ in range(2):  # The first round loads the kernels.
            pairs = [
                (
                    self._open_and_read(larger, n % 10 * size + at),
                    self._open_and_read(self._archive, at),
                )
                for n, at in enumerate(self._offsets)
            ]
        large, small = map(statistics.fmean, zip(*pairs, strict=True))
        _compare(f"open, read 4 kB of {size // 10**5} MB", large, f"of {size // 10**6} MB", small)

    def block(self) -> None:
        archive = self._compress("small-blocks", block_size=_MIB, reach=0)
        blocks, coded = parcomp.info(archive).blocks, memoryview(bytearray(archive.read_bytes()))
        for _ in range(2):
            reading = decoding = 0.0
            for offset in self._offsets:
                block = next(block for block in blocks if offset < block.offset + block.size)
                payload = coded[block.compressed_offset :][HEAD_SIZE : block.compressed_size]
                decoding += _seconds(partial(recipes.decode, payload, block.size))
                with parcomp.open(archive) as file:  # Afresh, so that nothing is in its cache.
                    file.seek(0, os.SEEK_END)
                    reading += _seconds(partial(self._read, file, offset))
        _compare("read 4 kB, file open", reading / _SEEKS, "decode that block", decoding / _SEEKS)

    def sequential(self) -> None:
        def read(step: int) -> None:
            with parcomp.open(self._archive, workers=_WORKERS) as file:
                _check(sum(map(len, iter(lambda: file.read(step), b""))) == len(self._data))

        def whole() -> None:
            parcomp.decompress_file(self._archive, self._folder / "restored", workers=_WORKERS)

        steps = {"read(64 KiB)": 1 << 16, "read(1 MiB)": _MIB, "read()": -1}
        base, *times = self._medians(whole, *(partial(read, step) for step in steps.values()))
        rows = zip(["decompress_file", *steps], [base, *times], strict=True)
        table = [[name, f"{seconds:.2f}", f"{seconds / base:.2f}"] for name, seconds in rows]
        commands.print_table(["", "s", "ratio"], table)

    def lines(self) -> None:
        def cpu(opener: Callable[[], Any], by_line: bool = True) -> float:
            times = []
            for _ in range(1 + self._runs):
                start = time.process_time()
                with opener() as file:
                    for _ in file if by_line else iter(partial(file.read, _MIB), b""):
                        pass
                times.append(time.process_time() - start)
            return statistics.median(times[1:])

        ours, theirs, rows = self._folder / "lines.pcz", self._folder / "lines.xz", []
        short = b"".join(b"%d\n" % (number * number % 9973) for number in range(_SHORT_LINES))
        for name, data in (("FILE", self._data), ("short", short)):
            ours.write_bytes(parcomp.compress(data, self._level, workers=_WORKERS))
            theirs.write_bytes(lzma.compress(data))
            # With one worker, all the decoding is in this process.
            own, other = partial(parcomp.open, ours, workers=1), partial(lzma.open, theirs)
            text: dict[str, Any] = {"mode": "rt", "encoding": "latin-1"}
            for how, pair in (
                ("binary", [cpu(opener) for opener in (own, other)]),
                ("text", [cpu(partial(opener, **text)) for opener in (own, other)]),
                ("decoding alone", [cpu(opener, by_line=False) for opener in (own, other)]),
            ):
                rows.append([f"{name}, {how}", *(f"{n:.3f}" for n in (*pair, pair[0] / pair[1]))])
        commands.print_table(["", "CPU s", "lzma", "ratio"], rows)

    def dask(self) -> None:
        with (
            local_dask.cluster(self._folder, _WORKERS) as (address, _),
            connect(address) as executor,
        ):
            pool, cluster = self._medians(
                partial(self._compress, "pool"), partial(self._compress, "dask", executor=executor)
            )
        _check(filecmp.cmp(self._folder / "pool", self._folder / "dask", shallow=False))
        _compare("compress on Dask", cluster, "on the pool", pool)

    def _parent_share(self, flags: str, source: Path, target: Path, piped: bool) -> list[str]:
        command = [commands.PARCOMP, f"-p{_WORKERS}", flags]
        with source.open("rb") as given, target.open("wb") as made:
            feeder = (
                subprocess.Popen(["cat"], stdin=given, stdout=subprocess.PIPE) if piped else None
            )
            drain = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=made) if piped else None
            process = subprocess.Popen(
                command,
                stdin=feeder.stdout if feeder else given,
                stdout=drain.stdin if drain else made,
            )
            # Until it is reaped, a process still has its own times apart from its children's.
            os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
            times = psutil.Process(process.pid).cpu_times()
            _check(process.wait() == 0)
            for other in filter(None, (feeder, drain)):
                other.communicate()
        own, workers = times.user + times.system, times.children_user + times.children_system
        return [f"{own / (own + workers):.1%}", f"{workers / own:.0f}"]

    def serial(self) -> None:
        archive, restored, rows = self._folder / "serial", self._folder / "restored", []
        for level in sorted({1, self._level}):
            for piped in (False, True):
                row = [f"-{level}, {'pipes' if piped else 'files'}"]
                row += self._parent_share(f"-{level}", self._file, archive, piped)
                rows.append(row + self._parent_share("-d", archive, restored, piped))
        commands.print_table(["", "compress", "cores", "decompress", "cores"], rows)

    def sizes(self) -> None:
        rows = []
        for kibibytes in (256, 1024, 4096, 16384, 32768):
            seconds = _seconds(partial(self._compress, "sized", block_size=kibibytes << 10))
            archive = self._folder / "sized"
            read = statistics.fmean(self._open_and_read(archive, at) for at in self._offsets)
            size = archive.stat().st_size
            rows.append(
                [f"{kibibytes / 1024:g} MiB", f"{size:,}", f"{seconds:.1f}", f"{read * 1e3:.0f}"]
            )
        commands.print_table(["block size", "bytes", "compress s", "4 kB read ms"], rows)

    def _variants(self, start: int, stop: int) -> Iterator[bytes]:
        return unrepeated.variants(self._data, start, stop)

    def _through_pipes(
        self, name: str, flags: list[str], pieces: Iterator[bytes], take: Callable[[bytes], object]
    ) -> list[object]:
        command, start = [commands.PARCOMP, _BUDGET, *flags], time.perf_counter()
        with commands.piped(command, pieces, take) as process:
            peak = commands.watch_memory(process)[0]
        _check(process.returncode == 0)
        return [name, f"{time.perf_counter() - start:.1f}", round(peak / 1e6)]

    def huge(self) -> None:
        archive, size = self._folder / "huge", self._huge_size
        restored, expected, found = hashlib.sha1(), hashlib.sha1(), bytearray()
        with archive.open("wb") as file:
            flags = [f"-{self._level}"]
            rows = [self._through_pipes("compress", flags, self._variants(0, size), file.write)]
        with archive.open("rb") as file:
            pieces = iter(partial(file.read, _MIB), b"")
            rows.append(self._through_pipes("decompress", ["-d"], pieces, restored.update))
        for piece in self._variants(0, size):
            expected.update(piece)
        _check(restored.digest() == expected.digest())
        offset = size * 9 // 10
        flags = ["-d", f"--range={offset}:{_READ}", str(archive)]
        rows.append(self._through_pipes(f"read at {offset:,}", flags, iter(()), found.extend))
        _check(found == b"".join(self._variants(offset, offset + _READ)))
        commands.print_table([f"{size:,} bytes, {_BUDGET}", "s", "all processes MB"], rows)


def main() -> None:
    figures = [name for name in vars(Benchmark) if not name.startswith("_")]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("figures", nargs="+", choices=["all", *figures], metavar="FIGURE")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--level", type=int, default=6)
    parser.add_argument("--runs", type=int, default=3, help="timed rounds")
    parser.add_argument("--gibibytes", type=float, default=5, help="for huge")
    arguments = parser.parse_args()
    subprocess.run([commands.PARCOMP, "--warm-up", "-q"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(arguments, Path(folder))
        for figure in figures if "all" in arguments.figures else arguments.figures:
            getattr(benchmark, figure)()


if __name__ == "__main__":
    main()
