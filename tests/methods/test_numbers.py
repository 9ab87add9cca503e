"""What the rules for numbers find, and that floats of every kind come back exactly."""

import math
import random
import struct
from fractions import Fraction
from types import SimpleNamespace

import msgpack
import pytest
from pcodec import ModeSpec

from parcomp._errors import CorruptError
from parcomp._methods.codecs import pcodec
from parcomp._methods.codecs.linear import codec as linear
from parcomp._methods.codecs.linear import shape
from parcomp._methods.interface import NUMBERS, RESIDUALS, SYMBOLS, Stream
from parcomp._methods.rules.numbers import kinds, planes, rule
from parcomp._methods.rules.numbers.columns import Column, Reader
from parcomp._methods.rules.numbers.kinds import FLOAT, INTEGER
from parcomp._methods.rules.numbers.layout import Field, find_fields
from parcomp._methods.rules.numbers.rule import _find_element
from tests.methods.samples import make
from tests.methods.samples.numbers import RECORD, pack, terrain, tone


def split(data, effort=6, **options):
    """Return the description of each field and the last stream, having checked the way back."""
    params, streams = rule.split(memoryview(data), effort, **options)
    assert bytes(rule.join(params, [memoryview(s.data) for s in streams], len(data))) == data
    start, record = params
    notes = bytes(streams[0].data)[start + (len(data) - start) % record :]
    return msgpack.unpackb(notes)[1:], streams[-1]


def linear_size(data, width, stride=0):
    params, coded = linear.encode(Stream(data, NUMBERS, width, stride), 6)
    assert bytes(linear.decode(params, memoryview(coded), len(data))) == data
    return params, len(coded)


@pytest.mark.parametrize("module", [rule, planes])
def test_declines_text_and_noise(module):
    cyrillic = make("prose", 60_000).decode().translate({c: c + 0x3CF for c in range(97, 123)})
    for data in (*(make(name, 60_000) for name in ("prose", "noise", "zeros")), cyrillic.encode()):
        assert module.propose(memoryview(data), 6) == []


@pytest.mark.parametrize(
    ("sample", "width", "big_endian", "form"),
    [
        ("stereo", 2, 0, kinds.PLAIN),
        ("deep-audio", 3, 0, kinds.PLAIN),
        ("picture", 1, 0, kinds.PLAIN),
        ("elevations", 2, 1, kinds.PLAIN),
        ("timestamps", 8, 0, kinds.PLAIN),
        ("measured-singles", 4, 1, kinds.FIXED_POINT),
        ("widened-singles", 8, 0, kinds.FIXED_POINT),
        ("prices", 8, 0, kinds.QUOTIENT),
        ("scattered-doubles", 8, 0, kinds.LEADING_BITS),
    ],
)
def test_finds_the_elements_of_an_array_that_starts_anywhere(sample, width, big_endian, form):
    whole = make(sample, 40_000)
    for skipped in (0, 1, 2, 5):
        data = memoryview(whole)[skipped:]
        assert rule.propose(data, 6) == [{"array": width}]
        assert rule.split(data, 6, array=width).params == [-skipped % width, width]
        (field,), _ = split(bytes(data), array=width)
        assert (field[0], field[1], field[3]) == (width, big_endian, form)


def test_small_whole_numbers_in_doubles_are_not_taken_for_text():
    ages = pack("<d", random.Random(0).choices(range(18, 90), k=5000))
    assert rule.propose(memoryview(ages), 6) == [{"array": 8}]


@pytest.mark.parametrize("row", [37, 501, 20_011])
def test_finds_the_length_of_a_row(row):
    heights = terrain(max(6 * row, 30_000), row, random.Random(row))
    _, stream = split(pack("<h", (int(8000 * height) for height in heights)), array=2)
    assert stream.stride == row


def test_finds_a_loud_and_shrill_sound():
    chance = random.Random(0)
    swings = (math.sin(at / 9 + 3 * math.sin(at / 301)) for at in range(30_000))
    sound = pack("<h", (int(30_000 * swing + chance.gauss(0, 300)) for swing in swings))
    assert rule.propose(memoryview(sound), 6) == [{"array": 2}]


def test_a_pitch_is_neither_a_record_nor_a_row():
    noise = tone(40_000, random.Random(0))
    waves = (sum(math.sin(at * k / 17.06) for k in (1, 2, 5)) for at in range(40_000))
    sound = pack("<h", (int(7000 * wave + 100 * next(noise)) for wave in waves))
    assert rule.propose(memoryview(sound), 6) == [{"array": 2}]
    assert linear_size(sound, 2, stride=2 * 107)[1] < 1.02 * linear_size(sound, 2)[1]


def test_finds_the_fields_of_a_record_that_starts_anywhere():
    data = memoryview(make("records", 60_000))[7:]
    assert rule.propose(data, 6) == [{"record": RECORD.size}]
    offset, fields = find_fields(data, RECORD.size)
    found = set()
    for field in fields:
        found.add(((offset + 7) % RECORD.size, *field))
        offset += field.width
    assert {(4, 8, 0, FLOAT), (18, 4, 0, FLOAT), (22, 2, 0, INTEGER)} <= found


@pytest.mark.parametrize("effort", [2, 6, 9])
def test_records_of_an_odd_width_come_back(effort):
    chance = random.Random(0)
    rows = (struct.pack(">BIdH", 3, 9 * n, chance.random(), n % 7) for n in range(3000))
    data = b"".join(rows)
    assert rule.propose(memoryview(data), effort) == [{"record": 15}]
    assert [8, 1] in [field[:2] for field in split(data, effort, record=15)[0]]


def coefficients(count, columns, chance):
    scales = [10 ** (3 - column % 13) * (1 + column) for column in range(columns)]
    rows = ([32.0 * n, 16.0, *(chance.gauss(0, s) for s in scales[2:])] for n in range(count))
    return pack("<d", (value for row in rows for value in row))


def test_cuts_where_the_record_width_or_its_alignment_changes():
    chance = random.Random(0)
    tables = [coefficients(1500, 23, chance), coefficients(1200, 31, chance) + bytes(32)]
    data = b"".join([*tables, coefficients(1200, 31, chance)])
    first, second = rule.cuts(memoryview(data), 9)
    assert abs(first - len(tables[0])) < 6000
    assert abs(second - len(tables[0]) - len(tables[1])) < 6000
    assert rule.cuts(memoryview(make("stereo", 400_000)), 9) == []


@pytest.mark.parametrize("sample", ["measured-singles", "widened-singles", "prices"])
def test_odd_floats_among_ordinary_ones_come_back(sample):
    code = ">f" if sample == "measured-singles" else "<d"
    width, chance = struct.calcsize(code), random.Random(0)
    odd = [0.0, -0.0, math.inf, -math.inf, math.nan, 1e-40, -1e-45, 5e-324, 3e38, -9999.0, 2.0**53]
    data = bytearray(make(sample, 16_000))
    for at in chance.sample(range(0, len(data), width), 100):
        usual = struct.pack(code, chance.choice(odd))
        data[at : at + width] = chance.choice([usual, usual, chance.randbytes(width)])
    (field,), _ = split(bytes(data), array=width)
    assert field[3] in (kinds.FIXED_POINT, kinds.QUOTIENT)
    assert field[3 + kinds.PATCHES] > 0


@pytest.mark.parametrize("divisor", [1, 10, 1000, 10**9, 1 << 30, 255])
def test_a_quotient_is_the_nearest_double(divisor):
    chance = random.Random(divisor)
    codes = [chance.randrange(-(1 << bits), 1 << bits) for bits in range(54) for _ in range(20)]
    plan = [kinds.QUOTIENT, 8, divisor, 0, 0, 0, 0]
    reader = Reader([memoryview(b"")] * 3)
    values = reader.read(Column(plan, memoryview(pack("<q", codes))), 8, len(codes))
    assert bytes(values) == pack("<d", (float(Fraction(code, divisor)) for code in codes))


def test_sparse_values_become_ranks():
    levels = (257 * int(128 + 60 * value) for value in tone(9000, random.Random(0)))
    (field,), stream = split(pack("<H", levels), array=2)
    assert (field[3], stream.width) == (kinds.DICTIONARY, 1)


def test_linear_prediction_comes_close_to_the_entropy_of_the_innovations():
    sound = pack("<h", (round(10_000 * value) for value in tone(50_000, random.Random(0))))
    entropy = 50_000 * math.log2(100 * math.sqrt(2 * math.pi * math.e)) / 8
    assert entropy < linear_size(sound, 2)[1] < 1.04 * entropy


def test_linear_prediction_uses_channels_rows_holes_and_planes():
    assert linear_size(make("stereo", 40_000), 2)[0][shape.CHANNELS] == 2
    picture = make("picture", 60_000)
    assert linear_size(picture, 1, 210)[1] < 0.9 * linear_size(picture, 1)[1]
    heights = [int(3000 * h) if h > -0.1 else -32768 for h in terrain(900, 30, random.Random(0))]
    params, size = linear_size(pack("<h", heights * 40), 2, 30)
    assert (params[shape.HAS_HOLE], params[shape.HOLE]) == (1, -32768)
    assert params[shape.SIDE] % 900 == 0
    assert size < 0.3 * 40 * linear_size(pack("<h", heights), 2, 30)[1]


@pytest.mark.parametrize("width", [1, 2, 4, 8])
def test_linear_restores_extreme_values(width):
    chance, top = random.Random(width), 1 << 8 * width
    extremes = [0, 1, top - 1, top // 2, top // 2 - 1]
    values = [chance.choice(extremes) if n % 40 == 0 else n % top for n in range(6000)]
    data = b"".join(value.to_bytes(width, "little") for value in values)
    for stride in (0, 40, 1000):
        assert linear_size(data + b"x", width, stride)[0][shape.WIDTH] == width


@pytest.mark.parametrize("kind", [NUMBERS, RESIDUALS, SYMBOLS])
@pytest.mark.parametrize("width", [1, 2, 4, 8])
def test_pcodec_restores_several_chunks_from_an_unaligned_buffer(kind, width):
    data = memoryview(b"x" + make("timestamps", 4096) * (33 * width) + b"yz")[1:]
    params, coded = pcodec.encode(Stream(data, kind, width), 3)
    assert bytes(pcodec.decode(params, memoryview(coded), len(data))) == bytes(data)


@pytest.mark.parametrize("metadata", [0x1FFFFFF4, 0x1F20], ids=["dictionary", "window"])
def test_pcodec_refuses_a_huge_claim_before_the_library_sees_it(metadata):
    chunk = metadata.to_bytes(16, "little")
    coded = b"\4\1" + struct.pack("<I", len(chunk)) + chunk
    with pytest.raises(CorruptError) as caught:
        pcodec.decode([8, 0], memoryview(coded), 800)
    assert caught.value.__context__ is None


def test_pcodec_writes_no_mode_that_it_would_refuse(monkeypatch):
    monkeypatch.setattr(
        pcodec, "ModeSpec", SimpleNamespace(auto=ModeSpec.try_dict, classic=ModeSpec.classic)
    )
    data = struct.pack("<3Q", 5, 1 << 40, 1 << 60) * 1000
    params, coded = pcodec.encode(Stream(data, NUMBERS, 8), 6)
    assert bytes(pcodec.decode(params, memoryview(coded), len(data))) == data


@pytest.mark.parametrize(("order", "quiet"), [("<", 0.02), (">", 0.3)])
def test_a_mostly_loud_sound_is_aligned_wherever_it_starts(order, quiet):
    """Only its quiet passages tell the true reading from the other order, a byte further on."""
    chance = random.Random(7)
    loudness = [40 if chance.random() < quiet else 5000 for _ in range(300)]
    samples = [round(chance.gauss(0, level)) for level in loudness for _ in range(500)]
    data = struct.pack(f"{order}{len(samples)}h", *samples)
    for skipped in range(1000, 1012):
        found = _find_element(memoryview(data)[skipped:], 2, effort=6)
        assert found == (skipped % 2, Field(2, order == ">"))
