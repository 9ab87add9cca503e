import pytest

from parcomp._errors import CorruptError
from parcomp._kernel import Kernels
from parcomp._methods.research.hierarchical import rounds
from tests.methods.samples import make
from tests.research.helpers import as_bits, decode, encode, from_bits, size


def test_published_table_of_triads():
    params, coded = encode(
        "triads:adaptive=off,rounds=0", from_bits("000 001 010 011 100 101 110 111")
    )
    assert params == [0, 12]
    assert coded == from_bits("00 01 0 0 1 1 10 11") + from_bits("1 1 00 01 00 01 1 1")


def test_windows_without_000_and_111_get_the_shorter_code():
    coded = encode("triads:rounds=0", from_bits("001 010 011 100 101 110 010 101"))[1]
    assert coded == from_bits("0 0 0 1 1 1 0 1") + from_bits("1  00 1 01 00 1 01 1 1")


def test_a_set_becomes_its_minimum_and_differences_only_when_that_is_shorter():
    close, spread = "101 110 101 101 110 110 101 101", "000 111 000 111 000 111 000 111"
    counts, packed = rounds.pack(memoryview(from_bits(close + spread)), 48, 1)
    assert bytes(packed) == from_bits("1 101 01 01001100" + "0" + spread)
    assert counts == [48, 39]


def test_rounds_repeat_while_they_help():
    assert len(encode("triads", bytes(3000))[0]) > 2
    assert len(encode("triads", make("noise", 3000))[0]) == 2
    assert len(encode("triads:rounds=8", make("noise", 3000))[0]) == 10


def test_published_bit_chains():
    data = from_bits("101" + "100101000110101100010")  # A chain of three fills the first byte.
    lengths = bytearray(8)
    count = Kernels("tests.research.chain_lengths").chain_lengths(data, lengths)
    assert list(lengths[1:count]) == [7, 7 + 1, 7 - 1]
    params, coded = encode("bit-chains:rounds=0", data)
    assert as_bits(coded)[: params[1]] == "1" + "10" + "001" + "100"


@pytest.mark.parametrize("method", ["triads", "bit-chains"])
def test_wins_on_alternating_bits_and_loses_on_noise(method):
    assert size(method, b"\x55" * 10_000) < 7000
    assert 10_000 < size(method, make("noise", 10_000)) < 13_000


@pytest.mark.parametrize("method", ["triads", "bit-chains"])
def test_refuses_a_round_that_claims_to_be_enormous(method):
    with pytest.raises(CorruptError):
        decode(method, [1, 1 << 50, 8], bytes(40), 100)
