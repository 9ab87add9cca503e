"""The body of scripts/demo: a round trip through parcomp and one through bzip2, side by side."""

import compileall
import filecmp
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from ticker import ticking

PARCOMP = [sys.executable, "-m", "parcomp"]
PYTHONS_BZ2 = """
import bz2, shutil, sys
if sys.argv[1] == "-z":
    with bz2.open(sys.stdout.buffer, "wb") as archive:
        shutil.copyfileobj(sys.stdin.buffer, archive)
else:
    shutil.copyfileobj(bz2.open(sys.stdin.buffer), sys.stdout.buffer)
"""
NOT_THE_LIBRARY = {"site-packages", "dist-packages", "__pycache__"}


class Trip(NamedTuple):
    packed: int
    seconds_there: float
    seconds_back: float
    identical: bool


def pack_standard_library(path: Path) -> Path:
    def keep(member: tarfile.TarInfo) -> tarfile.TarInfo | None:
        return None if Path(member.name).name in NOT_THE_LIBRARY else member

    with ticking("Packing Python's standard library"), tarfile.open(path, "w") as archive:
        archive.add(sysconfig.get_path("stdlib"), "lib", filter=keep)
    return path


def timed(command: list[str], source: Path, target: Path) -> float:
    with source.open("rb") as reading, target.open("wb") as writing:
        start = time.perf_counter()
        subprocess.run(command, stdin=reading, stdout=writing, check=True)
        return time.perf_counter() - start


def tools() -> dict[str, list[str]]:
    if shutil.which("lbzip2"):
        return {"parcomp": PARCOMP, "lbzip2": ["lbzip2"]}
    return {"parcomp": PARCOMP, "Python's bz2, one core": [sys.executable, "-c", PYTHONS_BZ2]}


def round_trip(name: str, command: list[str], source: Path, folder: Path) -> Trip:
    archive, restored = folder / "archive", folder / "restored"
    with ticking(f"Compressing and restoring with {name}"):
        there = timed([*command, "-z"], source, archive)
        back = timed([*command, "-d"], archive, restored)
        filecmp.clear_cache()
        return Trip(archive.stat().st_size, there, back, filecmp.cmp(source, restored, False))


def show(source: Path, trips: dict[str, Trip]) -> None:
    size, width = source.stat().st_size, max(map(len, trips))
    print(f"\n{source.name}: {size:,} bytes\n")
    print(f"{'':{width}} {'bytes':>15} {'ratio':>7} {'compress':>10} {'restore':>10}")
    for name, (packed, there, back, identical) in trips.items():
        figures = f"{packed:15,} {size / packed:7.2f} {there:8.2f} s {back:8.2f} s"
        print(f"{name:{width}} {figures}  {'identical' if identical else 'DIFFERENT'}")


def prepare() -> None:
    """A checkout lacks what `pip install .` makes, and that should not be timed."""
    with ticking("Compiling what is missing; the first time, this takes about half a minute"):
        for package in ("parcomp", "scheduler"):
            compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
        subprocess.run([*PARCOMP, "--warm-up"], stdout=subprocess.DEVNULL, check=True)


def main() -> int:
    prepare()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        source = Path(sys.argv[1]) if sys.argv[1:] else pack_standard_library(folder / "stdlib.tar")
        trips = {name: round_trip(name, tool, source, folder) for name, tool in tools().items()}
        show(source, trips)
    return 0 if all(trip.identical for trip in trips.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
