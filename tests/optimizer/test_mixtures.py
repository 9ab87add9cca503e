"""Content keeps its own method in company, and a higher level does no worse than a lower one."""

import functools
import io
import json
import random
import struct
import tarfile

import pytest

import parcomp
from tests.methods.samples import make

SIZE = 600_000
UNLIKE = ("prose", "csv", "stereo", "log", "x86-64", "timestamps")
TEXTS = ("csv", "log", "json-lines", "fixed-width", "prose")


@functools.cache
def sample(name):
    return make(name, SIZE)


@functools.cache
def size_of(data, level=6):
    archive = parcomp.compress(data, level, workers=1)
    assert parcomp.decompress(archive, workers=1) == data
    return len(archive)


def in_a_tar(members):
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w") as archive:
        for number, data in enumerate(members):
            member = tarfile.TarInfo(str(number))
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return out.getvalue()


@pytest.mark.parametrize(("level", "seed"), [(6, 0), (6, 1), (6, 2), (9, 3)])
@pytest.mark.parametrize(("names", "pack"), [(UNLIKE, b"".join), (TEXTS, in_a_tar)])
def test_members_cost_together_what_they_cost_apart(names, pack, level, seed):
    members = [sample(name) for name in random.Random(seed).sample(names, len(names))]
    assert size_of(pack(members), level) < 1.05 * sum(size_of(data, level) for data in members)


def test_long_records_get_a_sample_that_holds_enough_of_them():
    chance = random.Random(1)
    names = ["".join(chance.choices("abcdefghijklmnop", k=12)) for _ in range(300)]
    counts, records = {name: chance.randrange(10**8) for name in names}, []
    for _ in range(100):
        for name in names[::5]:
            counts[name] += chance.randrange(50)
        records.append({"host": {name: {"count": counts[name], "unit": "ms"} for name in names}})
    lines = "\n".join(map(json.dumps, records)).encode()
    indented = json.dumps(records, indent=2).encode()
    assert size_of(indented) < 1.15 * size_of(lines)
    assert size_of(indented) < 0.9 * len(parcomp.compress(indented, method="bwt", workers=1))


def half_floats():
    """Noisy weights, of which only the exponents shrink."""
    chance = random.Random(2)
    return b"".join(struct.pack("<f", chance.gauss(0, 0.05))[2:] for _ in range(SIZE // 2))


@pytest.mark.parametrize("data", [half_floats(), sample("timestamps")], ids=["weights", "times"])
def test_no_level_is_larger_than_a_lower_one(data):
    sizes = [size_of(data, level) for level in range(1, 10)]
    assert all(size <= 1.01 * min(sizes[: at + 1]) for at, size in enumerate(sizes)), sizes
