"""Sizes on generated inputs, so that a change in ratio shows in a diff.

`python -m tests.optimizer.test_sizes` rewrites sizes.csv.
"""

import csv
from pathlib import Path

import pytest

import parcomp
from tests.methods.samples import SAMPLES, make

TABLE = Path(__file__).with_name("sizes.csv")
LEVELS = (1, 3, 6, 9)
SIZE = 200_000


def sizes(name):
    data = make(name, SIZE)
    archives = [parcomp.compress(data, level, workers=1) for level in LEVELS]
    assert all(parcomp.decompress(archive, workers=1) == data for archive in archives)
    return [len(archive) for archive in archives]


@pytest.mark.parametrize("name", sorted(SAMPLES))
def test_size(name):
    rows = {row[0]: row[1:] for row in csv.reader(TABLE.read_text().splitlines())}
    # The leeway is for other releases of zstd, liblzma and pcodec.
    assert sizes(name) == pytest.approx([int(size) for size in rows[name]], rel=0.02, abs=30)


if __name__ == "__main__":
    lines = [["sample", *(f"-{level}" for level in LEVELS)]]
    lines += [[name, *sizes(name)] for name in sorted(SAMPLES)]
    TABLE.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
