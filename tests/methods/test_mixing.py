"""What is particular to the context-mixing codec."""

import bz2
import lzma
import os
import pickle
import random
import subprocess
import sys

import pytest

from parcomp._errors import CorruptError
from parcomp._kernel import Kernels
from parcomp._methods.codecs.mixing import codec, shape
from parcomp._methods.interface import (
    BASES,
    BYTES,
    CODE,
    MAX_EFFORT,
    NUMBERS,
    RESIDUALS,
    SYMBOLS,
    Stream,
)
from parcomp._methods.registry import BY_NAME
from tests.methods.samples import make

SEGMENT = shape.SEGMENT
MIXED = b"".join(make(name, 2 * SEGMENT) for name in ("prose", "instructions", "stock-list"))
EVERY_LAYOUT = [
    Stream(MIXED + make("noise", SEGMENT) + make("near-repeats", SEGMENT) + make("csv", SEGMENT)),
    Stream(make("x86-64", 6000), CODE),
    Stream(make("arm64", 6000), CODE, 4),
    Stream(make("terraces", 6000), NUMBERS, 2, 12),
    Stream(make("timestamps", 6000), RESIDUALS, 8),
    Stream(make("stock-list", 6000), SYMBOLS, 1, 11),
]


def coded_size(stream):
    params, coded = codec.encode(stream, MAX_EFFORT)
    assert bytes(codec.decode(params, memoryview(coded), len(stream.data))) == stream.data
    return len(coded)


def test_a_generic_cpu_reads_what_this_one_wrote_and_writes_the_same():
    cases = []
    for stream in EVERY_LAYOUT:
        params, coded = codec.encode(stream, MAX_EFFORT)
        assert params, "it was stored, which proves nothing"
        cases.append((stream, params, bytes(coded)))
    program = """
import pickle, sys
from parcomp._methods.codecs.mixing import codec
from parcomp._kernel import options
results = [
    (bytes(codec.decode(params, memoryview(coded), len(stream.data))),
     bytes(codec.encode(stream, 10).data))
    for stream, params, coded in pickle.load(sys.stdin.buffer)
]
pickle.dump((options.CPU, results), sys.stdout.buffer)
"""
    # Without bounds checks too: the optimiser then takes other paths through the same arithmetic.
    environment = os.environ | {"PARCOMP_CPU": "generic", "PARCOMP_KERNELS": ""}
    output = subprocess.check_output(
        [sys.executable, "-c", program], input=pickle.dumps(cases), env=environment
    )
    assert pickle.loads(output) == ("generic", [(s.data, coded) for s, _, coded in cases])


@pytest.mark.parametrize("name", ["prose", "log", "json-lines", "csv", "x86-64", "stock-list"])
def test_is_clearly_smaller_than_bzip2_and_xz(name):
    data = make(name, 60_000)
    assert coded_size(Stream(data)) < 0.95 * min(len(bz2.compress(data)), len(lzma.compress(data)))


def test_finds_each_segments_layout_and_record_width():
    origin = shape.MARGIN + 2 * shape.SURVEYED_ROW
    plans = memoryview(bytearray(4 * 6)).cast("i")
    Kernels("parcomp._methods.codecs.mixing.survey").survey(bytes(origin) + MIXED, origin, plans)
    records = 11 << shape.LAYOUT_BITS | shape.RECORDS
    assert list(plans) == [shape.TEXT, shape.TEXT, shape.X86, shape.X86, records, records]


def test_hints_help():
    picture, code = make("picture", 40_000), make("arm64", 40_000)
    assert coded_size(Stream(picture, NUMBERS, 1, 210)) < 0.9 * coded_size(Stream(picture, NUMBERS))
    assert coded_size(Stream(code, CODE, 4)) < coded_size(Stream(code))


@pytest.mark.parametrize("kind", [BYTES, CODE, NUMBERS, RESIDUALS, SYMBOLS, BASES])
def test_takes_any_bytes_with_any_hints(kind):
    chance = random.Random(kind)
    extremes = [bytes(8), b"\xff" * 8, bytes(7) + b"\x80", b"\xff" * 7 + b"\x7f"]
    data = b"".join(chance.choices(extremes, k=100)) + b"odd"
    for width in (1, 2, 3, 4, 8):
        for stride in (0, 1, 2, 7, shape.MAX_ROW // width, 1 << 20):
            assert coded_size(Stream(data, kind, width, stride)) < len(data)
    assert coded_size(Stream(b"", kind, 4)) == 0


def test_noise_does_not_grow():
    assert coded_size(Stream(make("noise", 20_000))) == 20_000


@pytest.mark.parametrize("name", ["zeros", "periodic"])
def test_endless_repeats_cost_next_to_nothing(name):
    assert coded_size(Stream(make(name, 1 << 20))) < 100


def test_a_distant_copy_is_nearly_free():
    noise = make("noise", 50_000)
    assert coded_size(Stream(noise + noise)) < 1.02 * len(noise)


def test_the_most_lopsided_counts_still_give_a_valid_tree():
    counts = [1, 1]
    while sum(counts) < 150_000:
        counts.append(counts[-1] + counts[-2])
    data = bytes(range(256)) + b"".join(bytes([byte]) * n for byte, n in enumerate(counts))
    assert coded_size(Stream(data, SYMBOLS)) < 2000


def test_random_streams_stay_within_bounds():
    """Unlike a flipped bit, these reach every layout with every width, and odd trees."""
    chance = random.Random(4)
    refused = 0
    for _ in range(150):
        params = [chance.choice([1, 2, 4, 8]), chance.choice([0, 1, 5000])]
        try:
            assert len(codec.decode(params, memoryview(chance.randbytes(200)), 9000)) == 9000
        except CorruptError:
            refused += 1
    assert refused > 140


@pytest.mark.parametrize("params", [[1], [3, 0], [1, -1], [1, 1 << 16], [1, 0, 0]])
def test_refuses_invalid_parameters(params):
    with pytest.raises(CorruptError):
        codec.decode(params, memoryview(b"\0"), 1)


def test_refuses_bytes_after_the_end():
    params, coded = codec.encode(Stream(MIXED), MAX_EFFORT)
    with pytest.raises(CorruptError):
        codec.decode(params, memoryview(bytes(coded) + b"\0"), len(MIXED))


@pytest.mark.parametrize("size", [1 << 20, 1 << 21, 1 << 22, 1 << 25, 1 << 28])
def test_states_its_memory(size):
    """Beside the tables there are the stream's copy and the output."""
    needed = sum(codec.table_sizes(size)) + 2 * size
    assert needed <= BY_NAME["cm"].peak_memory(size) < 1.3 * needed
