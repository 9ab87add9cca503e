"""Archives that earlier releases wrote must open for ever. These tests only decode."""

import pytest

import parcomp
from parcomp._formats.pcz.records import HEAD_SIZE
from parcomp._methods import recipes
from parcomp._methods.registry import METHODS
from tests.golden.make import FOLDER, digest, methods_in

ARCHIVES = sorted(FOLDER.glob("*.pcz"))


@pytest.mark.parametrize("path", ARCHIVES, ids=lambda path: path.name.partition(".")[0])
def test_opens(path):
    assert digest(parcomp.decompress(path.read_bytes(), workers=1)) == path.name.split(".")[1]


def test_every_id_has_an_archive():
    used = set()
    for path in ARCHIVES:
        for block in (block for block in parcomp.info(path).blocks if not block.copied):
            root, _ = recipes.parse(path.read_bytes()[block.compressed_offset + HEAD_SIZE :])
            used |= {node.method.name for node in root.walk() if node.size}
    assert used == {method.name for method in METHODS}


# What each level added, and what it gave up, when its archive was written.
CHANGES = {
    1: "zstd planes calls sequences utf16 gather",
    2: "linear numbers table planes",
    3: "code repeats calls",
    4: "bwt pcodec bases records words",
    6: "lzma",
    "max": "cm words",
}


def test_the_archive_of_a_level_holds_all_its_methods():
    expected = set()
    for level in [*range(1, 10), "max"]:
        expected ^= set(CHANGES.get(level, "").split())
        (path,) = FOLDER.glob(f"every_method_of_level_{level}.*")
        assert methods_in(path.read_bytes()) - {"stored"} == expected
