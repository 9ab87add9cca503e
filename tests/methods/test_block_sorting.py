"""The Burrows-Wheeler transform against a plain sort."""

import itertools
import random

import pytest

from parcomp._errors import CorruptError
from parcomp._methods.codecs.bwt import codec, sorting, transform, whole
from parcomp._methods.interface import Stream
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


@pytest.mark.parametrize("pieces", [2, 3, 64])
def test_pieces_may_begin_and_end_at_any_row(pieces):
    texts = [
        bytes(text) for length in range(1, 6) for text in itertools.product(b"ab", repeat=length)
    ]
    for text in [*texts, make("prose", 8193), make("prose", 600_001)]:
        count, coded = sorting.encode(text, pieces)
        assert count == min(pieces, len(text))
        assert sorting.decode(coded, len(text), count) == text


def test_pieces_are_chosen_by_runs_and_not_by_bytes(monkeypatch):
    monkeypatch.setattr(sorting, "_RUNS_IN_A_PIECE", 10_000)
    assert sorting._borders(memoryview(bytes(400_000))) == [0]
    borders = sorting._borders(memoryview(bytes(350_000) + make("noise", 50_000)))
    assert [round(border, -3) for border in borders] == pytest.approx(
        [0, 362_500, 375_000, 387_500], abs=1000
    )
    text = make("prose", 300_000)
    count, coded = sorting.encode(text)
    assert count > 1 and sorting.decode(coded, len(text), count) == text


def test_the_id_for_one_piece_takes_no_more():
    params, coded = codec.encode(Stream(make("prose", 3000)), 6, pieces=2)
    with pytest.raises(CorruptError):
        whole.decode(params, coded, 3000)


def test_rows_beyond_three_bytes():
    data = make("periodic", 1000) * 16_780
    assert len(data) > 1 << 24
    assert bytes(transform.inverse(*transform.forward(data))) == data


@pytest.mark.parametrize("rows", [[], [3], [-1], [0, 0]])
def test_impossible_rows_are_refused(rows):
    with pytest.raises(CorruptError):
        transform.inverse(b"abc", rows)


def test_a_size_beyond_31_bits_is_refused_before_the_kernels_run(monkeypatch):
    monkeypatch.setattr(codec, "sorting", None)
    with pytest.raises(CorruptError):
        codec.decode([], memoryview(bytes(200)), 1 << 31)
