"""Runs every level and every method on one file, and checks that each restores it."""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any, BinaryIO, NamedTuple

import parcomp
from parcomp._inspect import words
from parcomp._methods.registry import METHODS
from parcomp._optimizer.levels import LEVELS

# The slowest methods take several seconds on this much. Less would sell block sorting short.
SAMPLE = 4 << 20
_PIECES = 4
_ALIGNMENT = 4096  # Of each piece, so that arrays of numbers stay in step.
_WARM_UP = 16 << 10
# A run shorter than this is repeated, since it may have spent a good part on loading kernels.
_STEADY_SECONDS = 0.3

COLUMNS = ("method", "bytes", "saving", "bits/byte", "compress MB/s", "decompress MB/s", "restored")


class Result(NamedTuple):
    """One whole archive of the sample. Speeds are in MB for each second of one core's time."""

    name: str  # The flag of a level, or what `--method` takes.
    kind: str  # "level", "rule" or "codec".
    size: int
    saving: float | None  # As a fraction. The figures are None for empty input.
    bits_per_byte: float | None
    compress_speed: float | None
    decompress_speed: float | None
    ok: bool

    def cells(self) -> list[str]:
        return [
            self.name,
            f"{self.size:,}",
            words.figure(self.saving, "z.1%"),
            words.figure(self.bits_per_byte, ".3f"),
            words.speed(self.compress_speed),
            words.speed(self.decompress_speed),
            "yes" if self.ok else "FAILED",
        ]


class Comparison(NamedTuple):
    name: str
    size: int | None  # None for a pipe that was not read to its end.
    pieces: tuple[tuple[int, int], ...]  # The offsets and lengths that were compressed.
    results: tuple[Result, ...]  # Smallest first.

    @property
    def ok(self) -> bool:
        return all(result.ok for result in self.results)

    @property
    def sample_size(self) -> int:
        return sum(length for _, length in self.pieces)

    def scope(self) -> str:
        if self.sample_size == self.size:
            return f"all {self.size:,} bytes"
        if self.size is None:
            return f"a sample, the first {self.sample_size:,} bytes"
        return (
            f"a sample of {self.sample_size:,} of {self.size:,} bytes, "
            f"in {len(self.pieces)} evenly spaced pieces"
        )


def _read(file: BinaryIO, count: int) -> bytes:
    data = bytearray()
    while len(data) < count and (more := file.read(count - len(data))):
        data += more
    return bytes(data)


def _remaining(file: BinaryIO) -> int:
    """The bytes that a file has left, or 0 if it cannot say."""
    try:
        start = file.tell()
        end = file.seek(0, os.SEEK_END)
        file.seek(start)
    except (OSError, ValueError):
        return 0
    return end - start


def _take_sample(file: BinaryIO) -> tuple[int | None, dict[int, bytes]]:
    """Return the size, if it can be known, and pieces by their offsets."""
    size = _remaining(file)
    if size <= SAMPLE:
        data = _read(file, SAMPLE + 1)
        return len(data) if len(data) <= SAMPLE else None, {0: data[:SAMPLE]}
    start, pieces = file.tell(), {}
    part, length = size // _PIECES, SAMPLE // _PIECES
    for number in range(_PIECES):
        offset = (number * part + (part - length) // 2) // _ALIGNMENT * _ALIGNMENT
        file.seek(start + offset)
        pieces[offset] = _read(file, length)
    return size, pieces


def _timed(work: Callable[[], bytes]) -> tuple[bytes, float]:
    """Take CPU time, which leaves out the compiler's process and whatever else the machine does."""

    def once() -> tuple[bytes, float]:
        start = time.process_time()
        return work(), time.process_time() - start

    modules = len(sys.modules)
    output, seconds = once()
    if seconds < _STEADY_SECONDS or len(sys.modules) > modules:
        seconds = min(seconds, once()[1])
    return output, seconds


def measure(data: bytes, name: str, kind: str, level: Any = 6) -> Result:
    """Compress and restore `data` in this process, with a level or else the method `name`."""

    def compress(part: bytes) -> bytes:
        return parcomp.compress(part, level, workers=1, method=None if kind == "level" else name)

    def restore(archive: bytes) -> bytes:
        try:
            return parcomp.decompress(archive, workers=1)
        except parcomp.CorruptError:
            return b""

    if len(data) > _WARM_UP:
        restore(compress(data[:_WARM_UP]))
    archive, there = _timed(lambda: compress(data))
    restored, back = _timed(lambda: restore(archive))
    ok = restored == data
    if not data:
        return Result(name, kind, len(archive), None, None, None, None, ok)
    left, megabytes = len(archive) / len(data), len(data) / 1e6
    tick = time.get_clock_info("process_time").resolution
    speeds = megabytes / max(there, tick), megabytes / max(back, tick) if ok else None
    return Result(name, kind, len(archive), 1 - left, 8 * left, *speeds, ok)


def compare(file: str | os.PathLike[str] | BinaryIO, name: str) -> Comparison:
    if isinstance(file, str | os.PathLike):
        with open(file, "rb") as opened:
            return compare(opened, name)
    size, pieces = _take_sample(file)
    data = b"".join(pieces.values())
    results = [measure(data, "--max" if n == "max" else f"-{n}", "level", n) for n in LEVELS]
    results += [measure(data, m.name, "rule" if m.is_rule else "codec") for m in METHODS]
    places = tuple((offset, len(piece)) for offset, piece in pieces.items())
    return Comparison(name, size, places, tuple(sorted(results, key=lambda result: result.size)))


def as_text(comparison: Comparison) -> str:
    rows = [list(COLUMNS), *(result.cells() for result in comparison.results)]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [f"{words.printable(comparison.name)}: {comparison.scope()}; speeds on one core", ""]
    lines += ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
    return "\n".join(lines) + "\n"


def as_json(comparison: Comparison) -> str:
    record = {
        "name": comparison.name,
        "size": comparison.size,
        "sample_size": comparison.sample_size,
        "sample": [{"offset": offset, "length": length} for offset, length in comparison.pieces],
        "ok": comparison.ok,
        "results": [result._asdict() for result in comparison.results],
    }
    return json.dumps(record, indent=2) + "\n"
