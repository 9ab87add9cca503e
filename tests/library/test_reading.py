"""Lines, and what a read that fails leaves behind."""

import gzip
import io
import os
import pickle
import random
import subprocess
import sys
import tarfile

import pytest

import parcomp
from tests.container.archives import Pipe, blocks, flip, pack, text

DATA = text(3000)


def test_lines_mix_with_every_other_call():
    data = text(60_000) + b"x" * 40_000 + b"\n\n\nlast"
    calls = [
        lambda file, size: next(file, None),
        lambda file, size: file.readline(),
        lambda file, size: file.readline(size % 9),
        lambda file, size: file.readlines(size),
        lambda file, size: file.read(size),
        lambda file, size: (file.readinto(buffer := bytearray(size)), buffer),
        lambda file, size: file.seek(-min(size, file.tell()), os.SEEK_CUR),
        lambda file, size: file.seek(size * 347),
    ]
    chance, model = random.Random(0), io.BufferedReader(io.BytesIO(data))
    with parcomp.open(io.BytesIO(pack(data, 25_000)), workers=1) as file:
        assert iter(file) is file
        for _ in range(3000):
            call, size = chance.choice(calls), chance.randrange(288)
            assert (call(file, size), file.tell()) == (call(model, size), model.tell())
        file.seek(0)
        next(file)
    for call in calls:
        with pytest.raises(ValueError, match="closed"):
            call(file, 1)


@pytest.mark.parametrize("kind", [io.BytesIO, Pipe])
@pytest.mark.parametrize(
    "read",
    [
        lambda file: file.read(),
        lambda file: file.readinto(bytearray(5000)),
        lambda file: file.readline(),
        lambda file: file.readlines(),
        next,
    ],
)
def test_a_read_that_fails_has_read_nothing(kind, read):
    data = b"first\n" + b"x" * 2994
    archive = b"".join(pack(data[at : at + 1000], method="stored") for at in (0, 1000, 2000))
    archive = flip(archive, blocks(archive)[2].compressed_offset + 100)
    with parcomp.open(kind(archive), workers=1) as file:
        assert file.readline() == b"first\n"
        for _ in range(2):
            with pytest.raises(parcomp.CorruptError):
                read(file)
            assert file.tell() == 6
        assert file.read(1994) == data[6:2000]
        with pytest.raises(parcomp.CorruptError):
            file.read(1)


def test_readlines_gives_back_the_whole_lines_too():
    with parcomp.open(Pipe(gzip.compress(DATA)[:-4]), workers=1) as file:
        with pytest.raises(parcomp.TruncatedError):
            file.readlines()
        assert file.read(len(DATA)) == DATA


def test_tarfile_and_pickle_do_not_take_truncation_for_the_end():
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as tar:
        for name in "abcd":
            tar.addfile(tarfile.TarInfo(name))
    archive = pack(packed.getvalue(), 512)
    archive = archive[: blocks(archive)[2].compressed_offset]
    for mode in ("r", "r|"):
        with (
            pytest.raises(parcomp.TruncatedError),
            parcomp.open(io.BytesIO(archive), workers=1) as file,
            tarfile.open(fileobj=file, mode=mode) as tar,
        ):
            tar.getnames()
    with parcomp.open(io.BytesIO(pack(pickle.dumps(1))[:-1]), workers=1) as file:
        assert pickle.load(file) == 1
        with pytest.raises(parcomp.TruncatedError):
            pickle.load(file)


def test_the_pure_python_msgpack_serves_as_well():
    script = """
import io, msgpack, parcomp, sys
assert msgpack.Unpacker.__module__ == "msgpack.fallback"
data = bytes(range(256)) * 12_000
archive = parcomp.compress(data, 1, workers=2, block_size=1 << 20)
assert parcomp.decompress(archive, workers=2) == data
assert parcomp.info(io.BytesIO(archive)).size == len(data)
from tests.container.archives import build
for recipe in (b"\\x91" * 100_000, b"\\xdd\\xff\\xff\\xff\\xff", b"\\xc7\\x00\\xff", b"\\x94"):
    try:
        parcomp.decompress(build((recipe, b"x")))
    except parcomp.CorruptError:
        continue
    sys.exit(1)
"""
    root = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
    environment = os.environ | {"MSGPACK_PUREPYTHON": "1"}
    subprocess.run([sys.executable, "-c", script], env=environment, cwd=root, check=True)
