"""What every registered method must do."""

import random

import pytest

from parcomp._errors import CorruptError, UnsupportedError
from parcomp._methods import recipes
from parcomp._methods.registry import METHODS
from parcomp._optimizer.levels import Settings
from parcomp._optimizer.window import encode_window
from tests.methods.samples import SAMPLES, SUITED, make

every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
every_suited = pytest.mark.parametrize(
    ("method", "sample"), [(method, name) for method, names in SUITED.items() for name in names]
)


def round_trip(data, method, level=6):
    (block,) = encode_window(memoryview(data), Settings(level, method))
    payload = b"".join(block.payload)
    assert recipes.describe(payload).partition("(")[0] == method.partition(":")[0]
    assert bytes(recipes.decode(memoryview(payload), len(data))) == data
    return payload


def test_ids_and_names_are_unique():
    assert len({m.id for m in METHODS}) == len({m.name for m in METHODS}) == len(METHODS)


@every_method
def test_has_a_sample_that_suits_it(method):
    assert method.name in {text.partition(":")[0] for text in SUITED}


@every_method
def test_restores_every_kind_of_data(method):
    sizes = random.Random(method.id)
    for name in SAMPLES:
        round_trip(make(name, sizes.randrange(1, 6000)), method.name)


@every_method
def test_restores_tiny_inputs(method):
    for size in range(1, 20):
        for name in ("noise", "zeros", "prose"):
            round_trip(make(name, size), method.name)


@every_suited
def test_shrinks_what_suits_it(method, sample):
    data = make(sample, 100_000)
    assert len(round_trip(data, method)) < len(data) + 20 * (method == "stored")


@every_suited
def test_restores_suitable_data_that_is_cut_and_dented(method, sample):
    source = make(sample, 8000)
    for seed in range(12):
        chance = random.Random(seed)
        data = bytearray(source[chance.randrange(500) : chance.randrange(600, len(source))])
        for _ in range(chance.choice([0, 1, 5, 50])):
            at = chance.randrange(len(data))
            filler = chance.choice([chance.randbytes(3), b"\n", b'"', b"\0", b"-0", b"\r", b"\xff"])
            data[at : at + chance.randrange(3)] = filler
        round_trip(bytes(data), method, level=chance.choice([1, 3, 6, 9]))


@every_suited
def test_survives_every_truncation_and_bit_flip_of_a_payload(method, sample):
    """No checksum shields the decoder here: it may give wrong bytes, but only `size` of them."""
    data = make(sample, 300)
    payload = round_trip(data, method)
    for length in range(len(payload)):
        with pytest.raises(CorruptError):
            recipes.decode(memoryview(payload[:length]), len(data))
    for bit in range(8 * len(payload)):
        damaged = bytearray(payload)
        damaged[bit // 8] ^= 1 << bit % 8
        try:
            assert len(recipes.decode(memoryview(damaged), len(data))) == len(data)
        except (CorruptError, UnsupportedError):
            continue
