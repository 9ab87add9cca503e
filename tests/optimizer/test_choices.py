"""The optimizer finds what is there, cuts where it should, and never loses a byte."""

import random

import pytest

from parcomp._methods import recipes
from parcomp._optimizer import grouping
from parcomp._optimizer.levels import LEVELS, Settings
from parcomp._optimizer.objective import Objective
from parcomp._optimizer.regions import Window, find_regions
from parcomp._optimizer.search import Search
from parcomp._optimizer.window import encode_window
from tests.methods.samples import SAMPLES, make
from tests.methods.samples.numbers import pack
from tests.methods.samples.weights import normal


def encode(data, level=6, exhaustive=False):
    """Return each block's size, payload length and recipe, having checked that it decodes."""
    found, position = [], 0
    for block in encode_window(memoryview(data), Settings(level, None, exhaustive)):
        payload = b"".join(block.payload)
        restored = recipes.decode(memoryview(payload), block.size)
        assert bytes(restored) == data[position : position + block.size]
        found.append((block.size, len(payload), recipes.describe(payload)))
        position += block.size
    assert position == len(data)
    return found


def total(blocks):
    return sum(length for _, length, _ in blocks)


def ramp(count):
    chance, value, values = random.Random(1), 0, []
    for _ in range(count):
        value += chance.randrange(200)
        values.append(value.to_bytes(4, "little"))
    return b"".join(values)


@pytest.fixture
def runs(monkeypatch):
    """The name of each method that runs, and the bytes that it is given."""
    log, run = [], Search.run

    def logged(self, candidate, stream):
        log.append((candidate.method.name, len(stream.data)))
        return run(self, candidate, stream)

    monkeypatch.setattr(Search, "run", logged)
    return log


def test_uniform_text_is_one_block_and_only_the_winner_runs_in_full(runs):
    text = make("prose", 2_000_000)
    ((size, _, recipe),) = encode(text)
    assert (size, recipe) == (len(text), "words(bwt)")
    assert [name for name, size in runs if size > 200_000 and name != "stored"] == ["words", "bwt"]


def test_a_cut_falls_where_the_content_changes():
    text, numbers = make("prose", 700_001), ramp(150_000)
    first, second = encode(text + numbers)
    assert abs(first[0] - len(text)) < 100
    assert (first[2], second[2].partition("(")[0]) == ("words(bwt)", "numbers")


def test_text_around_noise_stays_one_stream(runs):
    text, noise = make("prose", 1_400_000), make("noise", 600_000)
    blocks = encode(text[:700_000] + noise + text[700_000:])
    assert sum(size for name, size in runs if name == "bwt") < 1.2 * len(text)
    assert [recipe.partition("(")[0] for _, _, recipe in blocks] == ["gather"]
    assert total(blocks) < total(encode(text)) + len(noise) + 500


def test_many_small_files_are_not_shredded():
    text, chance = make("prose", 1_500_000), random.Random(2)
    files = [text[at : at + 5000] for at in range(0, len(text), 5000)]
    files = [file.upper() if chance.random() < 0.3 else file for file in files]
    data = b"".join(b"name".ljust(512, b"\0") + file + bytes(120) for file in files)
    assert [recipe for _, _, recipe in encode(data)] in (["bwt"], ["words(bwt)"])


def test_a_rule_is_not_given_a_like_region_that_only_others_were_proposed_for(monkeypatch):
    monkeypatch.setattr(grouping, "_RESEMBLANCE", float("inf"))
    data, level = memoryview(make("x86-64", 400_000) + make("periodic", 40_000)), LEVELS[7]
    window = Window(data, Search(level, level.candidates, Objective(level.price)))
    code = grouping.Grouping(window).groups()[0]
    assert (code.ranking.leader.method.name, code.ranges) == ("code", ((0, 400_000),))


def test_noise_is_stored_without_a_slow_trial(runs):
    assert [recipe for _, _, recipe in encode(make("noise", 1_000_000))] == ["stored"]
    assert {name for name, _ in runs} <= {"stored", "zstd"}


def test_what_only_looks_like_noise_is_compressed():
    """Every byte is equally frequent, but each rules out most of its successors."""
    chance, data = random.Random(3), bytearray(1)
    for _ in range(1_000_000):
        data.append((data[-1] * 37 + chance.randrange(100)) % 256)
    assert total(encode(bytes(data))) < 0.92 * len(data)


def test_a_small_table_gets_its_rule_only_above_the_default_level():
    small, larger = make("csv", 50_000), make("csv", 66_000)
    cases = [(small, 6), (small, 7), (larger, 6)]
    assert ["table" in encode(*case)[0][2] for case in cases] == [False, True, True]


def test_a_distant_duplicate_is_found_in_noise():
    noise = make("noise", 1_500_000)
    assert total(encode(noise + noise)) < len(noise) + 500


def test_short_repeats_far_apart_are_not_lost_to_a_rule():
    """A walk that a sample shows to be smooth, but that retraces earlier stretches backwards."""
    chance, point, edges = random.Random(5), [1 << 60, 1 << 59], []
    for _ in range(1500):
        edges.append([])
        for _ in range(20):
            point = [axis + chance.randrange(1 << 44) for axis in point]
            edges[-1].append(b"".join(axis.to_bytes(8, "little") for axis in point))
    retraced = [edge[::-1] for edge in chance.sample(edges, len(edges))]
    data = b"".join(point for edge in edges + retraced for point in edge)
    assert total(encode(data)) < 0.62 * len(data)


def test_floats_from_a_large_palette_are_not_taken_for_weights():
    chance = random.Random(0)
    data = pack("<f", chance.choices(normal(4096, chance), k=250_000))
    assert sum(length for _, length, _ in encode(data)) < 0.5 * len(data)


def test_a_sorted_list_is_not_left_to_block_sorting():
    chance, words = random.Random(4), [""]
    for _ in range(40_000):
        stem = words[-1][: chance.randint(0, 3) and chance.randint(8, 30)]
        words.append(stem + "".join(chance.choices("aeioubcdlmnrst", k=chance.randint(3, 9))))
    words.sort()
    data = "\n".join(words).encode()
    (sorted_block,) = encode_window(memoryview(data), Settings(6, "bwt"))
    assert total(encode(data)) < 0.85 * sum(map(len, sorted_block.payload))
    assert [recipe for _, _, recipe in encode(data, 9)] == ["lzma"]


@pytest.mark.parametrize("level", LEVELS)
def test_any_mixture_is_restored(level):
    chance = random.Random(str(level))
    largest = 40_000 if level == "max" else 150_000
    names = chance.sample(sorted(SAMPLES), 7)
    parts = [make(name, chance.randrange(1, largest)) for name in names]
    data = b"".join(parts + chance.sample(parts, 3))
    assert total(encode(data, level)) < len(data)


def test_exhaustive_is_never_larger():
    data = make("prose", 60_000) + ramp(15_000) + make("noise", 20_000)
    assert total(encode(data, 9, exhaustive=True)) <= total(encode(data, 9))


def test_exhaustive_tries_the_codecs_that_no_level_uses(runs):
    encode(make("prose", 3000), exhaustive=True)
    assert {(name, 3000) for name in ("lzma", "lzw", "fibonacci", "bit-chains")} <= set(runs)


def test_exhaustive_runs_every_candidate_in_full_on_every_region(runs):
    """Also on those that are too small to lead a group, and those that resemble another."""
    names = ("prose", "csv", "noise", "stereo", "prose", "x86-64")
    data = b"".join(make(name, 60_000 + 3000 * at) for at, name in enumerate(names))
    encode(data, exhaustive=True)
    ran = set(runs)
    free = Search(LEVELS[6], LEVELS[6].candidates, Objective(price=0))
    regions = find_regions(Window(memoryview(data), free))
    assert len(regions) >= len(names)
    for region in regions:
        for candidate in free.codecs() + region.proposals:
            assert (candidate.method.name, region.stretch.size) in ran


def test_duplicates_in_noise_that_no_sample_shows_are_found():
    chance = random.Random(6)
    files = [chance.randbytes(600) for _ in range(3000)]
    for at in chance.sample(range(400, len(files)), 300):
        files[at] = files[at - chance.randrange(100, 400)]
    assert total(encode(b"".join(files))) < 0.96 * 600 * len(files)
