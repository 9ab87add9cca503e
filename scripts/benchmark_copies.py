"""Measure copies and holes, and print each figure beside its target.

FOLDER holds mixed.bin, and field/ with releases.tar, image.tar and disk.img. All runs are at the
default level unless named, with 2 workers. Variants are mixed.bin again and again, with its byte
values rotated. `far` and `long` need about 7 GB of temporary space, and `long` takes ten minutes.
"""

import argparse
import compileall
import contextlib
import filecmp
import os
import random
import select
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import commands
import psutil
import unrepeated
from xxhash import xxh3_128

import parcomp
import parcomp_scheduler

_PARCOMP = f"{commands.PARCOMP} -p2"
_MB, _GB = 10**6, 10**9
_BUDGET = 1000 * _MB
_READ, _SEEKS = 4096, 20
_SAMPLING_SECONDS = 0.2

_Row = tuple[str, str, str]


def _shell(command: str) -> float:
    start = time.perf_counter()
    subprocess.run(["bash", "-o", "pipefail", "-c", command], check=True)
    return time.perf_counter() - start


def _ratio(ours: str, theirs: str, runs: int = 3) -> str:
    """Of the median times. The commands take turns."""
    rounds = [(_shell(ours), _shell(theirs)) for _ in range(runs)]
    own, other = map(statistics.median, zip(*rounds, strict=True))
    return f"{own / other:.2f} ({own:.2f} s, {other:.2f} s)"


def _check(condition: bool) -> None:
    if not condition:
        raise SystemExit("the data did not come back")


class Stage(NamedTuple):
    """What one command took."""

    seconds: float
    memory: int
    parent_share: str


def _memory(process: psutil.Process) -> int:
    """With its shared memory in full, as a page that only workers use is in no resident size."""
    files = {}
    for link in Path(f"/proc/{process.pid}/fd").iterdir():
        if "memfd:" in os.readlink(link):
            files[link.stat().st_ino] = link.stat().st_blocks * 512
    mapped = sum(part.rss for part in process.memory_maps() if "memfd:" in part.path)
    workers = sum(each.memory_info().rss for each in process.children(recursive=True))
    return int(process.memory_info().rss - mapped + sum(files.values()) + workers)


def _watch(process: subprocess.Popen[bytes]) -> Stage:
    root, memory, start = psutil.Process(process.pid), 0, time.perf_counter()
    ending = os.pidfd_open(process.pid)
    while not select.select([ending], [], [], _SAMPLING_SECONDS)[0]:
        with contextlib.suppress(psutil.Error, OSError):
            memory = max(memory, _memory(root))
    os.close(ending)
    # Until it is waited for, its times can be read. They hold those of the workers that it ended.
    seconds, times = time.perf_counter() - start, root.cpu_times()
    _check(process.wait() == 0)
    own, total = sum(times[:2]), sum(times[:4])
    return Stage(seconds, memory, f"{own / total:.1%} ({own:.2f} s of {total:.2f} s)")


def _through_pipes(flags: str, pieces: Iterable[bytes], take: Callable[[bytes], object]) -> Stage:
    command = f"{_PARCOMP} --memory {_BUDGET} {flags}".split()
    with commands.piped(command, pieces, take) as process:
        return _watch(process)


def _between_files(flags: str, source: Path, target: Path) -> Stage:
    target.unlink(missing_ok=True)
    return _watch(subprocess.Popen([*f"{_PARCOMP} {flags}".split(), source, "-o", target]))


def _growth(name: str, short: Stage, long: Stage) -> Iterator[_Row]:
    figure = f"{long.seconds / short.seconds:.2f} ({long.seconds:.1f} s, {short.seconds:.1f} s)"
    yield f"{name}: time, x a tenth of it", figure, "11"
    yield "the same: MB, all processes", str(long.memory // _MB), str(_BUDGET // _MB)
    yield "the same: the parent's share of CPU", long.parent_share, "3%"


class Benchmark:
    def __init__(self, corpus: Path, folder: Path, scale: float) -> None:
        self._mixed, self._releases = corpus / "mixed.bin", corpus / "field/releases.tar"
        self._folder = folder
        self._ours, self._theirs = folder / "ours", folder / "theirs"
        self._scale = scale

    def _sizes(self) -> str:
        own, other = self._ours.stat().st_size, self._theirs.stat().st_size
        return f"{own / other:.4f} ({own:,}, {other:,})"

    def sizes(self) -> Iterator[_Row]:
        for name in ("releases.tar", "image.tar", "disk.img"):
            file = self._releases.with_name(name)
            _shell(f"{_PARCOMP} -c {file} >{self._ours}")
            _shell(f"{_PARCOMP} -dc {self._ours} | cmp - {file}")
            _shell(f"zstd -q -9 --long=31 -T2 -c {file} >{self._theirs}")
            yield f"{name}: size, x zstd -9 --long=31", self._sizes(), "0.95"

    def speed(self) -> Iterator[_Row]:
        tools = {self._ours: _PARCOMP, self._theirs: "lbzip2 -n2"}
        ours, theirs = (f"{tool} -c {self._releases} >{out}" for out, tool in tools.items())
        yield "releases.tar: compress, x lbzip2", _ratio(ours, theirs), "0.85"
        ours, theirs = (f"cat {out} | {tool} -d | cat >/dev/null" for out, tool in tools.items())
        yield "releases.tar: decode from pipe to pipe, x lbzip2", _ratio(ours, theirs), "0.8"

    def seek(self) -> Iterator[_Row]:
        data, chance = self._releases.read_bytes(), random.Random(0)
        seconds = dict.fromkeys((self._ours, self._theirs), 0.0)
        for archive, reach in zip(seconds, (None, 0), strict=True):
            parcomp.compress_file(self._releases, archive, workers=2, reach=reach)
        for offset in (chance.randrange(len(data) - _READ) for _ in range(_SEEKS)):
            for archive in seconds:
                start = time.perf_counter()
                with parcomp.open(archive, workers=2) as file:
                    file.seek(offset)
                    _check(file.read(_READ) == data[offset : offset + _READ])
                seconds[archive] += (time.perf_counter() - start) / _SEEKS
        own, other = seconds.values()
        figure = f"{own / other:.2f} ({own:.2f} s, {other:.2f} s)"
        yield "releases.tar: 4 kB at random offsets, x --reach 0", figure, "3"

    def far(self) -> Iterator[_Row]:
        twice, between = int(200 * _MB * self._scale), int(3 * _GB * self._scale)
        parts = (twice, 1), (between, 2), (twice, 1)
        _, stage = self._both_ways(piece for part in parts for piece in unrepeated.noise(*part))
        times = (self._ours.stat().st_size - between) / twice
        name = f"{twice / _MB:g} MB, again {between / _GB:g} GB later, through pipes"
        yield f"{name}: times stored", f"{times:.3f}", "once"
        yield "the same: MB to decode, all processes", str(stage.memory // _MB), str(_BUDGET // _MB)

    def sparse(self) -> Iterator[_Row]:
        file, restored = self._folder / "sparse", self._folder / "restored"
        size, chance = 1 << 40, random.Random(0)
        islands = {chance.randrange(size - _MB): chance.randbytes(_READ) for _ in range(256)}
        with file.open("wb") as output:
            output.truncate(size)
            for offset, data in islands.items():
                os.pwrite(output.fileno(), data, offset)
        there = _shell(f"{_PARCOMP} -f {file} -o {self._ours}")
        back = _shell(f"{_PARCOMP} -df {self._ours} -o {restored}")
        with restored.open("rb") as found:
            _check(all(os.pread(found.fileno(), len(d), at) == d for at, d in islands.items()))
        _check(restored.stat().st_size == size)
        yield "1 TiB that holds 1 MB in 256 places: s each way", f"{there:.1f}, {back:.1f}", "20"
        on_disk = restored.stat().st_blocks * 512
        yield "the same: bytes on disk when restored", f"{on_disk:,}", "still sparse"

    def mixed(self) -> Iterator[_Row]:
        ours = f"{_PARCOMP} -c {self._mixed} >{self._ours}"
        theirs = f"{_PARCOMP} --reach 0 -c {self._mixed} >{self._theirs}"
        yield "mixed.bin: compress, x --reach 0", _ratio(ours, theirs), "1.05"
        yield "mixed.bin: size, x --reach 0", self._sizes(), "1"
        restored = self._folder / "restored"
        ours, theirs = (f"{_PARCOMP} -df {a} -o {restored}" for a in (self._ours, self._theirs))
        yield "mixed.bin: decompress, x --reach 0", _ratio(ours, theirs), "1.05"
        _shell(ours)
        _check(filecmp.cmp(restored, self._mixed, shallow=False))

    def _both_ways(self, pieces: Iterable[bytes]) -> tuple[Stage, Stage]:
        """Through pipes, with the archive kept in a file between."""
        expected, found = xxh3_128(), xxh3_128()

        def hashed() -> Iterator[bytes]:
            for piece in pieces:
                expected.update(piece)
                yield piece

        with self._ours.open("wb") as output:
            there = _through_pipes("", hashed(), output.write)
        with self._ours.open("rb") as file:
            back = _through_pipes("-d", iter(lambda: file.read(_MB), b""), found.update)
        _check(found.digest() == expected.digest())
        return there, back

    def long(self) -> Iterator[_Row]:
        data, size = self._mixed.read_bytes(), int(2 * _GB * self._scale)
        # Only the first variant has the syntax that rules know, so the runs start after it.
        inputs = (unrepeated.variants(data, len(data), len(data) + n) for n in (size, 10 * size))
        short, long = map(self._both_ways, inputs)
        name = f"{10 * size / _GB:g} GB of variants through pipes"
        yield from _growth(f"{name}, compressing", short[0], long[0])
        yield from _growth(f"{name}, decompressing", short[1], long[1])

    def noise(self) -> Iterator[_Row]:
        size = int(2 * _GB * self._scale)
        short, long = (_through_pipes("", unrepeated.noise(n), len) for n in (size, 10 * size))
        return _growth(f"{10 * size / _GB:g} GB of noise through pipes, compressing", short, long)

    def files(self) -> Iterator[_Row]:
        file, restored = self._folder / "variants", self._folder / "restored"
        size = int(2 * _GB * self._scale)
        with file.open("wb") as output:
            output.writelines(unrepeated.variants(self._mixed.read_bytes(), 0, size))
        there = _between_files("-1", file, self._ours)
        back = _between_files("-d", self._ours, restored)
        _check(filecmp.cmp(restored, file, shallow=False))
        name = f"{size / _GB:g} GB of variants between files at -1"
        yield f"{name}: the parent's share of CPU", there.parent_share, "3%"
        yield "the same, decompressing", back.parent_share, "3%"


def main() -> None:
    figures = ["sizes", "speed", "seek", "far", "sparse", "mixed", "files", "noise", "long"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, metavar="FOLDER")
    parser.add_argument("--only", action="append", choices=figures)
    parser.add_argument("--scale", type=float, default=1, help="of the generated inputs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(arguments.corpus, Path(folder), arguments.scale)
        for package in (parcomp, parcomp_scheduler):  # As installing does, and an editable may not.
            compileall.compile_dir(package.__path__[0], quiet=1)
        _shell(f"{_PARCOMP} --warm-up >/dev/null")
        print("| figure | measured | target, at most |\n| --- | --: | --: |")
        for figure in arguments.only or figures:
            for row in getattr(benchmark, figure)():
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
