import collections
import math
from array import array

import pytest

from parcomp._methods.registry import METHODS
from parcomp._methods.research.classic import huffman, prefix, shannon_fano
from tests.methods.samples import make
from tests.research.helpers import encode, size

RESEARCH = [method.name for method in METHODS if method.module.startswith("_research")]


def lengths(coder, counts):
    return list(coder.code_lengths(memoryview(array("q", counts))))


def test_shannon_fano_is_not_huffman():
    counts = [15, 7, 6, 6, 5]
    assert lengths(shannon_fano, counts) == [2, 2, 2, 3, 3]
    assert lengths(huffman, counts) == [1, 3, 3, 3, 3]


@pytest.mark.parametrize("coder", [huffman, shannon_fano])
def test_codes_stay_complete_at_the_length_limit(coder):
    found = lengths(coder, [1 << n for n in range(40)] + [1] * 216)
    assert max(found) == prefix.LONGEST_CODE
    assert sum(2.0**-length for length in found) == 1


@pytest.mark.parametrize(
    ("method", "excess"), [("arithmetic", 0.03), ("huffman", 0.06), ("shannon-fano", 0.12)]
)
def test_comes_close_to_the_entropy(method, excess):
    data = make("prose", 100_000)
    shares = [count / len(data) for count in collections.Counter(data).values()]
    entropy = -sum(share * math.log2(share) for share in shares)
    assert 8 * size(method, data) / len(data) < entropy + excess


def test_runs_and_literals():
    assert encode("rle", b"abccc" + b"x" * 200 + b"y")[1] == b"\x08abccc" + b"\x8f\x03x" + b"\x00y"


@pytest.mark.parametrize("literals", [1, 64, 65, 8193])
def test_rle_has_room_for_its_worst_case(literals):
    encode("rle", ((b"ab" * literals)[:literals] + bytes(4)) * 200 + b"ab" * 10_000)


def test_sorting_helps_both_chains():
    data = make("prose", 100_000)
    assert size("bwt-mtf-huffman", data) < 0.6 * size("huffman", data)
    assert size("bwt-lzw", data) < size("lzw", data)


@pytest.mark.parametrize("method", RESEARCH)
def test_restores_nothing_and_noise(method):
    encode(method, b"")
    encode(method, make("noise", 20_000))
