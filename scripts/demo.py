"""The body of scripts/demo: one round trip through the command, with sizes and speeds."""

import filecmp
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import time
from pathlib import Path

PARCOMP = [sys.executable, "-m", "parcomp"]
NOT_THE_LIBRARY = {"site-packages", "dist-packages", "__pycache__"}


def pack_standard_library(path: Path) -> Path:
    def keep(member: tarfile.TarInfo) -> tarfile.TarInfo | None:
        return None if Path(member.name).name in NOT_THE_LIBRARY else member

    with tarfile.open(path, "w") as archive:
        archive.add(sysconfig.get_path("stdlib"), "lib", filter=keep)
    return path


def timed(flag: str, source: Path, target: Path) -> float:
    with source.open("rb") as reading, target.open("wb") as writing:
        start = time.perf_counter()
        subprocess.run([*PARCOMP, flag], stdin=reading, stdout=writing, check=True)
        return time.perf_counter() - start


def main() -> int:
    subprocess.run([*PARCOMP, "--warm-up"], check=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = Path(sys.argv[1]) if sys.argv[1:] else pack_standard_library(folder / "stdlib.tar")
        archive, restored = folder / "archive.pcz", folder / "restored"
        there, back = timed("-z", source, archive), timed("-d", archive, restored)
        size, packed = source.stat().st_size, archive.stat().st_size
        print(f"{source.name}: {size:,} bytes -> {packed:,} bytes ({size / packed:.2f} to 1)")
        print(f"compressed in {there:.2f} s ({size / there / 1e6:.1f} MB/s)")
        print(f"restored in {back:.2f} s ({size / back / 1e6:.1f} MB/s)")
        same = filecmp.cmp(source, restored, shallow=False)
        print("the restored file is identical" if same else "THE RESTORED FILE DIFFERS")
        return 0 if same else 1


if __name__ == "__main__":
    sys.exit(main())
