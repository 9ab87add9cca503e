"""The Burrows-Wheeler transform against a plain sort."""

import itertools
import random

import pytest

import parcomp
from parcomp._errors import CorruptError
from parcomp._methods.codecs.bwt import codec, prefixes, repeats, transform
from parcomp._methods.interface import Stream
from tests.golden.make import FOLDER
from tests.methods.samples import make


def check(data, phase=0):
    order = sorted(range(len(data)), key=lambda start: data[start:])
    last, rows = transform.forward(data, phase, 4)
    assert bytes(last) == bytes(data[start - 1] for start in order)
    assert [order[row] for row in rows] == list(range(phase, len(data), 16))
    assert transform.inverse(*transform.forward(data)) == data


def test_every_short_text():
    for length in range(8):
        for letters in itertools.product(b"\0a\xff", repeat=length):
            check(bytes(letters))


def test_texts_that_recurse_deeply():
    chance = random.Random(1)
    for _ in range(300):
        piece = bytes(chance.choices(b"abc"[: chance.randint(1, 3)], k=chance.randint(1, 90)))
        data = bytearray(piece * chance.randint(1, 9))
        data[chance.randrange(len(data))] = chance.choice(b"abc")
        check(bytes(data), chance.randrange(len(data)))


@pytest.mark.parametrize("name", ["prose", "noise", "zeros", "fibonacci-word", "near-repeats"])
def test_many_stretches(name):
    check(make(name, 9000))
    for size in (8191, 8192, 8193, 16384, 300_001):
        data = make(name, size)
        assert transform.inverse(*transform.forward(data)) == data


def test_naming_by_hash_agrees_with_induction(monkeypatch):
    """Long runs make pieces that share their first eight bytes, or begin one another."""
    chance = random.Random(2)
    hashed = []
    kernel = transform._pieces.reduce_by_hashing
    monkeypatch.setattr(transform, "_SMALLEST_HASHED", 0)
    monkeypatch.setattr(
        transform._pieces, "reduce_by_hashing", lambda *a: hashed.append(kernel(*a)) or hashed[-1]
    )
    for _ in range(150):
        runs = [
            bytes([chance.choice(b"\0\1\xfe\xff")]) * chance.choice([1, 1, 2, 7, 9])
            for _ in range(6)
        ]
        check(b"".join(chance.choices(runs, k=chance.randint(500, 700))))
    assert sum(reduction > 0 for reduction in hashed) > 100


@pytest.mark.parametrize("letters", [b"\0\1", b"\0a\xff", bytes(range(256))], ids=len)
def test_sorting_by_prefixes_agrees_with_a_plain_sort(letters, monkeypatch):
    """Repeats leave ties, runs outlast the first rounds, and zeros look like the text's end."""
    chance = random.Random(3)
    monkeypatch.setattr(prefixes, "_SIZES", range(16, 1 << 20))
    monkeypatch.setattr(prefixes, "_LEAST_UNIQUE", 0)
    monkeypatch.setattr(prefixes, "_PART", 50)
    monkeypatch.setattr(prefixes, "_DEALT", 7)
    for _ in range(100):
        runs = [
            bytes([chance.choice(letters)]) * chance.choice([1, 1, 1, 2, 7, 40]) for _ in range(9)
        ]
        phrases = [b"".join(chance.choices(runs, k=chance.randint(1, 20))) for _ in range(8)]
        text = b"".join(chance.choices(phrases, k=chance.randint(16, 40)))
        check(text + bytes(chance.choice([0, 3, 30])))


def test_only_a_text_with_few_long_repeats_is_sorted_by_prefixes(monkeypatch):
    chance, answers, suits = random.Random(4), [], prefixes.suits
    monkeypatch.setattr(prefixes, "suits", lambda *a: answers.append(suits(*a)) or answers[-1])
    new = bytes(chance.choices(b"abcdefgh", k=1_100_000))
    for data in (new + new[:50_000], new[:100_000] * 11):
        assert bytes(transform.inverse(*transform.forward(data))) == data
    assert answers == [True, False]


def test_rows_beyond_three_bytes():
    data = make("periodic", 1000) * 16_780
    assert len(data) > 1 << 24
    assert bytes(transform.inverse(*transform.forward(data))) == data


@pytest.mark.parametrize("rows", [[], [3], [-1], [0, 0]])
def test_impossible_rows_are_refused(rows):
    with pytest.raises(CorruptError):
        transform.inverse(b"abc", rows)


def test_a_size_beyond_31_bits_is_refused_before_the_kernels_run():
    with pytest.raises(CorruptError):
        repeats.decode([], memoryview(bytes(200)), 1 << 31, unsort=None)


@pytest.mark.parametrize("size", [(3 << 18) - 1, 3 << 18, (3 << 18) + 1, (3 << 18) + 130])
def test_many_pieces_and_walks(size, monkeypatch):
    monkeypatch.setattr(codec, "_PIECE_RUNS", 1)
    monkeypatch.setattr(codec, "_STRETCH_SHARE", 1)
    data = make("prose", size // 2) + make("noise", size - size // 2)
    params, coded = codec.encode(Stream(data), 6, repeat=1024)
    assert (params, coded[0], coded[1]) == ([], 18, 13)
    assert codec.decode(params, coded, size) == data


def test_damage_to_the_table_of_pieces_stays_in_bounds(monkeypatch):
    monkeypatch.setattr(codec, "_PIECE_RUNS", 1)
    data = make("prose", 300_000)
    params, coded = codec.encode(Stream(data), 6)
    refused = 0
    for at in range(2 + 4 * (19 + 3)):
        damaged = bytearray(coded)
        damaged[at] ^= 1 << at % 8
        try:
            assert codec.decode(params, memoryview(damaged), len(data)) != data
        except CorruptError:
            refused += 1
    assert refused > 40


def test_the_largest_piece_with_one_byte_throughout(monkeypatch):
    """The encoder stops a size short of it, but a link must hold its count."""
    monkeypatch.setattr(codec, "_choose_piece_bits", lambda last: codec._PIECE_BITS[-1])
    size = (1 << codec._PIECE_BITS[-1]) + 1
    data = b"b" + b"a" * (size - 1)
    assert bytes(codec._unsort(codec._sort(data), size)) == data


def test_the_golden_archive_of_pieces_has_several(monkeypatch):
    pieces, link = [], codec._link
    monkeypatch.setattr(codec, "_link", lambda *a: pieces.append(len(a[0]) // 2) or link(*a))
    (path,) = FOLDER.glob("bwt_three_pieces.*")
    parcomp.decompress(path.read_bytes(), workers=1)
    assert pieces == [3]
