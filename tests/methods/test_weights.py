"""Noisy floats: the rule `weights` and the codec `ans`."""

import math
import os
import random
import struct
import subprocess
import sys
from collections import Counter

import pytest

from parcomp import CorruptError
from parcomp._methods import recipes
from parcomp._methods.codecs.ans import codec as ans
from parcomp._methods.interface import Stream
from parcomp._methods.rules.weights import rule
from parcomp._optimizer import blocks
from parcomp._optimizer.levels import Settings
from parcomp._optimizer.window import encode_window
from tests.methods.samples import make
from tests.methods.samples.numbers import pack, tone
from tests.methods.samples.weights import normal

SIZE = 200_000


def entropy(values):
    counts = Counter(values).values()
    return sum(count * math.log2(sum(counts) / count) for count in counts) / 8


def coded(data, level=6):
    """The size and the recipes."""
    payloads = []
    for size, parts in encode_window(memoryview(data), Settings(level)):
        payloads.append(b"".join(parts))
        assert bytes(recipes.decode(memoryview(payloads[-1]), size)) == data[:size]
        data = data[size:]
    return sum(map(len, payloads)), " ".join(map(recipes.describe, payloads))


def decode_segment(table, state):
    """32 bytes, from states that are all alike and need no words."""
    stream = struct.pack("<I", state) * 32 + b"\1" + bytes.fromhex(table) + bytes(16)
    return bytes(ans.decode([], memoryview(stream), 32))


def join_run(gap, length, width, *streams):
    run = struct.pack("<3I", gap, length, width)
    return bytes(rule.join([], list(map(memoryview, (run, *streams))), len(streams[0]) + length))


def test_the_examples_of_the_specification():
    assert decode_segment("00 61 80 18 80 08", 0x40C00) == b"b" * 32
    assert join_run(1, 2, 2, b"<>", b"\x7f", b"\xc0", b"", b"") == b"<\xc0\xbf>"


@pytest.mark.parametrize(
    ("table", "state"),
    [("00 61 80 18 80 08", 0x40C05), ("00 80 02 80 20", 1 << 16), ("01 80 20", 1 << 16)],
    ids=["states that end wrongly", "a value beyond a byte", "frequencies beyond 4096"],
)
def test_ans_refuses_a_forged_segment(table, state):
    with pytest.raises(CorruptError):
        decode_segment(table, state)


@pytest.mark.parametrize(
    "run", [(3, 2, 2), (0, 3, 2), (0, 3, 3)], ids=["a long gap", "half a float", "an odd width"]
)
def test_a_forged_run_is_refused(run):
    with pytest.raises(CorruptError):
        join_run(*run, b"<>", b"\x7f", b"\xc0", b"", b"")


def test_ans_follows_frequencies_that_change():
    chance = random.Random(0)
    parts = [bytes(int(chance.gauss(mean, 2)) for _ in range(65536)) for mean in (20, 22, 200)]
    assert len(ans.encode(Stream(b"".join(parts)), 6).data) < 1.01 * sum(map(entropy, parts))


@pytest.mark.parametrize("common", [0, 255])
@pytest.mark.parametrize("rare", [0, 1, 255])
def test_ans_restores_one_value_among_rare_ones(common, rare):
    data = bytes([common]) * 600_000 + bytes(value ^ common for value in range(rare + 1))
    data += bytes([common]) * 4000
    packed = ans.encode(Stream(data), 6).data
    assert len(packed) < 8000
    assert bytes(ans.decode([], memoryview(packed), len(data))) == data


def test_a_generic_cpu_writes_the_same():
    data = make("tensors", 30_000)
    program = (
        "import sys; from parcomp._methods.codecs.ans.codec import Stream, decode, encode\n"
        "data = sys.stdin.buffer.read(); coded = encode(Stream(data), 6).data\n"
        "sys.stdout.buffer.write(bytes(coded) + decode([], coded, len(data)))"
    )
    environment = os.environ | {"PARCOMP_CPU": "generic", "PARCOMP_KERNELS": ""}
    output = subprocess.check_output([sys.executable, "-c", program], input=data, env=environment)
    assert output == bytes(ans.encode(Stream(data), 6).data) + data


@pytest.mark.parametrize("level", [1, 6, 9])
@pytest.mark.parametrize(
    ("sample", "width", "raw_bits"),
    [("singles", 4, 24), ("brain-floats", 2, 8), ("halves", 2, 8), ("widened-halves", 4, 11)],
)
def test_weights_take_their_exponents_entropy_and_their_other_bits(sample, width, raw_bits, level):
    data = make(sample, SIZE)
    heads = memoryview(data).cast("H")[width // 2 - 1 :: width // 2]
    least = entropy(head >> 7 & 255 for head in heads) + len(heads) * raw_bits / 8
    assert coded(b"odd"[: level % 4] + data, level)[0] < 1.015 * least


def test_each_tensor_has_its_own_width_and_alignment():
    parts = [make(name, SIZE) for name in ("singles", "halves", "widened-halves", "brain-floats")]
    assert coded(b"\0".join(parts))[0] < 1.01 * sum(coded(part)[0] for part in parts)


def test_a_window_of_weights_is_not_surveyed(monkeypatch):
    monkeypatch.setattr(blocks, "Window", None)
    assert coded(make("brain-floats", SIZE))[1].startswith("weights(")


def test_weights_that_occur_twice_are_coded_once():
    data = make("singles", SIZE)
    assert coded(data + b"!" + data)[0] < 1.02 * coded(data)[0]


def like_rows(count, chance):
    row = normal(300, chance)
    return [row[at % 300] + change for at, change in enumerate(normal(count, chance, 0.005))]


BETTER_ELSEWHERE = {
    "smooth": tone,
    "like rows": like_rows,
    "alternating": lambda count, chance: [(-1) ** n * v for n, v in enumerate(tone(count, chance))],
    "columns of unlike sizes": lambda count, chance: [
        value * 0.5 ** (at % 12) for at, value in enumerate(normal(count, chance))
    ],
    "decimals": lambda count, chance: [round(value, 5) for value in normal(count, chance, 0.5)],
    "fixed point": lambda count, chance: [round(v * 2**19) / 2**19 for v in normal(count, chance)],
    "palette": lambda count, chance: chance.choices(normal(200, chance), k=count),
}


@pytest.mark.parametrize("kind", BETTER_ELSEWHERE)
def test_other_floats_are_left_to_other_methods(kind):
    others = pack("<f", BETTER_ELSEWHERE[kind](SIZE // 4, random.Random(0)))
    assert not rule.propose(memoryview(others), 6)
    streams = rule.split(memoryview(make("singles", SIZE) + b"!" + others), 6).streams
    assert len(streams[1].data) == pytest.approx(SIZE, rel=0.02)


def test_a_few_smooth_floats_are_taken_along():
    data = 10 * make("singles", SIZE) + b"!" + pack("<f", tone(5000, random.Random(0)))
    assert len(rule.split(memoryview(data), 6).streams[1].data) < 2000


@pytest.mark.parametrize("sample", ["stereo", "scattered-doubles", "records", "noise", "prose"])
def test_other_data_is_declined(sample):
    assert not rule.propose(memoryview(make(sample, SIZE)), 6)
