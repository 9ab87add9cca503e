"""The other tests run kernels with bounds checks. Users run them without, and must get the same."""

import os
import subprocess
import sys
from pathlib import Path

import parcomp
from tests.golden.make import FOLDER, digest
from tests.methods.samples import SUITED, make

# Context mixing has a test like this of its own, and takes long to compile.
METHODS = "bwt linear bases numbers code table records sequences words repeats"


def outcome():
    lines = []
    for method, samples in SUITED.items():
        if method.partition(":")[0] in METHODS.split():
            for sample in samples:
                data = make(sample, 30_000)
                archive = parcomp.compress(data, method=method, workers=1)
                assert parcomp.decompress(archive, workers=1) == data
                lines.append(f"{method} {sample} {digest(archive)}")
    for name in METHODS.split():
        for path in sorted(FOLDER.glob(f"{name}_*")):
            lines.append(f"{path.name} {digest(parcomp.decompress(path.read_bytes(), workers=1))}")
    return lines


def test_the_same_bytes_without_bounds_checks():
    program = "from tests.golden.test_unchecked import outcome; print(*outcome(), sep='\\n')"
    unchecked = subprocess.run(
        [sys.executable, "-c", program],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PARCOMP_KERNELS": ""},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    assert unchecked.stdout.splitlines() == outcome()
