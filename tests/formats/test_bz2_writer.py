import bz2
import random
import shutil
import subprocess

import pytest

from parcomp._errors import WorkerError
from parcomp._formats.bz2 import writer
from tests.formats.running import compress, decompress, noise, prose


def fibonacci_word(size):
    shorter, word = b"a", b"ab"
    while len(word) < size:
        shorter, word = word, word + shorter
    return word[:size]


SAMPLES = {
    "empty": b"",
    "one byte": b"x",
    "four equal": b"aaaa",
    "every run length": b"".join(bytes([n & 255]) * n for n in range(600)),
    "runs that expand": b"aaaabbbb" * 30_000,
    "count equals byte": (b"\5" * 9 + b"x") * 50 + b"\xfb" * 255 * 7,
    "zeros": bytes(7_000_000),
    "period 2": b"ab" * 150_000,
    "period 7 with a tail": b"banana!" * 30_000 + b"ban",
    "long period": noise(5000) * 16,
    "fibonacci": fibonacci_word(200_000),
    "exactly a block": bytes(range(250)) * 400,
    "prose": prose(350_000),
    "noise": noise(250_000),
}


def one_stream(archive):
    decoder = bz2.BZ2Decompressor()
    data = decoder.decompress(archive)
    assert decoder.eof
    assert not decoder.unused_data
    return data


@pytest.mark.parametrize("level", [1, 9])
@pytest.mark.parametrize("name", SAMPLES)
def test_it_is_one_stream_that_libbz2_and_we_read(name, level):
    archive = compress(SAMPLES[name], "bz2", level, verify=True)
    assert archive[:4] == b"BZh%d" % level
    assert one_stream(archive) == decompress(archive) == SAMPLES[name]


@pytest.mark.parametrize("peer", ["bzip2", "lbzip2", "pbzip2"])
def test_peers_read_ours_and_we_read_theirs(peer):
    if not shutil.which(peer):
        pytest.skip(f"{peer} is not installed")

    def run(flags, data):
        return subprocess.run([peer, flags], input=data, capture_output=True, check=True).stdout

    for data in SAMPLES.values():
        assert run("-dc", compress(data, "bz2", 2)) == data
    data = b"".join(SAMPLES.values())
    assert decompress(run("-1c", data), workers=2) == data


def test_short_texts_over_tiny_alphabets():
    rng = random.Random(5)
    for _ in range(1500):
        unit = bytes(rng.choices(b"\0\1a"[: rng.randint(1, 3)], k=rng.randint(1, 40)))
        data = unit * rng.choice([1, 1, 2, 3, 50, 400]) + unit[: rng.choice([0, 0, 1, 5])]
        assert one_stream(compress(data, "bz2", verify=True)) == data


@pytest.mark.parametrize("before", range(99_993, 100_001))
def test_a_run_at_the_end_of_a_block(before):
    data = (b"ab" * 50_000)[:before] + b"z" * 300 + b"end"
    assert one_stream(compress(data, "bz2", 1, verify=True)) == data


def test_bytes_do_not_depend_on_workers_or_source():
    data = prose(500_000)
    archive = compress(data, "bz2", window=70_000)
    assert compress(data, "bz2", window=70_000, workers=2, pipe=True) == archive
    assert one_stream(archive) == data


@pytest.mark.parametrize("name", ["prose", "noise"])
def test_it_is_as_small_as_libbz2(name):
    assert len(compress(SAMPLES[name], "bz2")) <= 1.002 * len(bz2.compress(SAMPLES[name]))


def test_verify_catches_a_wrong_block(monkeypatch):
    write = writer._writing.write_block
    monkeypatch.setattr(
        writer._writing, "write_block", lambda last, _, *rest: write(last, 0, *rest)
    )
    compress(b"some text", "bz2")
    with pytest.raises(WorkerError, match="did not decode"):
        compress(b"some text", "bz2", verify=True)
