import itertools
import random

import pytest

from parcomp._errors import CorruptError
from parcomp._methods.research.fibonacci import blocks, forms
from tests.methods.samples import make
from tests.research.helpers import decode, encode, size

F = forms.sequence()


@pytest.mark.parametrize(
    ("number", "form"),
    [(100, (6, 4, 6)), (1_000_000, (154, 144, 18)), (2**64, (1390539564, 46405034, 50))],
)
def test_published_linear_forms(number, form):
    assert forms.linear(number) == form


def test_zero_is_j_alone_and_one_has_no_form():
    assert encode("fibonacci:base=256", bytes(128))[1] == bytes([blocks.LINEAR, 0, 0])
    assert forms.linear(1) is None


def test_j_is_as_large_as_possible():
    best = {}
    for j in range(1, 18):
        for q1, q2 in itertools.product(range(1, 120), repeat=2):
            best[q1 * F[j] + q2 * F[j + 1]] = j
    for number in range(2, 2000):
        form = forms.linear(number)
        assert (forms.value(form), form.j) == (number, best[number])


def test_factors_of_random_numbers_save_less_than_j_costs():
    chance = random.Random(0)
    saved = []
    for _ in range(300):
        number = chance.getrandbits(2048)
        form = forms.linear(number)
        assert forms.value(form) == number and form.q1 >= form.q2 > 0
        saved.append(number.bit_length() - form.q1.bit_length() - form.q2.bit_length())
    assert 0 < sum(saved) / len(saved) < 5


def test_published_count_of_bases():
    block = bytes([117, 45, 67, 136])
    choices = blocks.Choices(base=blocks.ANY_BASE, order=blocks.FIRST)
    rules = list(blocks.rules_for(min(block), max(block), choices))
    assert [rule.base for rule in rules if rule.offset == 0] == list(range(137, 257))
    assert [rule.base for rule in rules if rule.offset == 45] == list(range(92, 257))


def test_both_orders():
    assert blocks.to_number(b"123", blocks.Rule(ord("0"), 10, big_endian=1)) == 123
    assert blocks.to_number(b"123", blocks.Rule(ord("0"), 10, big_endian=0)) == 321


def test_sixteen_numeric_rules_give_sixteen_codings():
    data = make("prose", 700)
    choices = [(0, 3), ("none", "minimum"), ("256", "smallest"), ("little", "big")]
    codings = {
        encode("fibonacci:steps={},offset={},base={},order={}".format(*rule), data)[1]
        for rule in itertools.product(*choices)
    }
    assert len(codings) == 16


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize(
    ("number", "form", "length"),
    [
        (7 * F[1400] + 5 * F[1401], blocks.LINEAR, 1 + 6 + 2),
        (7 * F[1400] + 5 * F[1401] + 2**79, blocks.SHORTENED, 1 + 6 + 2 + 2 + 10),
        (random.Random(0).getrandbits(1024), blocks.UNTRANSFORMED, 1 + 128),
    ],
    ids=["linear", "shortened", "untransformed"],
)
def test_each_block_gets_its_shortest_form(number, form, length, order):
    coded = encode("fibonacci", number.to_bytes(128, order))[1]
    assert (coded[0] & 3, len(coded)) == (form, length)


def test_any_base_finds_a_form_that_the_smallest_and_256_miss():
    number = F[1303]
    block = bytes(number // 251**place % 251 for place in range(114))
    assert max(block) < 250
    assert size("fibonacci:base=any", block) < 12 < 100 < size("fibonacci", block)


def test_passes():
    def passes(method, data):
        return len(encode(method, data)[0]) - 1

    noise, zeros = make("noise", 2000), bytes(30_000)
    assert passes("fibonacci:mode=one", zeros) == 1
    assert passes("fibonacci:mode=fixed", noise) == 2
    assert passes("fibonacci:mode=fixed,passes=6,length=16,base=smallest", noise) == 6
    assert passes("fibonacci:mode=variable", noise) == 1
    assert passes("fibonacci:mode=variable", zeros) > 1


def test_unequal_blocks_follow_the_data():
    data = b"".join(bytes([n]) * length for n, length in enumerate([128, 192, 160, 128, 192], 1))
    assert size("fibonacci:mode=unequal", data) == 5 * 3 < size("fibonacci:steps=2", data)


@pytest.mark.parametrize(
    ("params", "coded"),
    [
        ([16, 1], b"\x01\xff\xff\x01\x00\x01\x00\x01\x01"),  # j is beyond any block.
        ([16, 1], b"\x01\x00\x10\x01\x00\x01\x00\x01\x01"),  # The number is beyond this block.
        ([16, 1], b"\x04\xff" + b"\x01" * 16),  # A digit and the offset exceed a byte.
        ([16, 1, 1 << 40], b"\x08\x00"),  # A pass that claims to be enormous.
        ([16, 1, *[2] * 6], b"\x08\x00"),
    ],
)
def test_refuses_impossible_claims(params, coded):
    with pytest.raises(CorruptError):
        decode("fibonacci", params, coded, 16)


@pytest.mark.parametrize("length", [40, 128, 512])
def test_finds_a_gap_that_pays_wherever_it_lies(length):
    chance = random.Random(length)
    for _ in range(60):
        number = chance.getrandbits(8 * length)
        low = chance.randrange(2, 11 * length - 170)
        number += forms.part_below(number, low) - forms.part_below(number, low + 140)
        assert size(f"fibonacci:length={length}", number.to_bytes(length, "little")) < length
