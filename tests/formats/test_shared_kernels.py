import heapq
import random
from array import array

import pytest

from parcomp._kernel import Kernels

kernels = Kernels("tests.formats.shared_kernels")


def huffman_cost(counts):
    heap = sorted(count for count in counts if count)
    cost = 0
    while len(heap) > 1:
        merged = heapq.heappop(heap) + heapq.heappop(heap)
        heapq.heappush(heap, merged)
        cost += merged
    return cost


def round_trip(counts, limit):
    symbols = bytes(symbol for symbol, count in enumerate(counts) if count)
    lengths, coded, restored = bytearray(len(counts)), bytearray(1000), bytearray(len(symbols))
    bits = kernels.write(array("i", counts), limit, lengths, symbols, coded)
    assert kernels.read(lengths, coded[: (bits + 7) // 8], restored) == bits
    assert restored == symbols
    return lengths


def test_lengths_are_optimal():
    rng = random.Random(1)
    for size in range(2, 257):
        counts = [1, 1] + [rng.choice((0, 1, rng.randrange(1000))) for _ in range(size - 2)]
        lengths = round_trip(counts, 24)
        assert sum(map(int.__mul__, counts, lengths)) == huffman_cost(counts)


@pytest.mark.parametrize("limit", [5, 6, 11, 17, 24])
def test_limited_lengths_form_a_complete_code(limit):
    lengths = round_trip([1 << symbol for symbol in range(30)], limit)
    assert max(lengths) == limit
    assert sum(2.0**-length for length in lengths) == 1


def test_a_lone_symbol_gets_one_bit():
    assert round_trip([0, 5, 0], 8) == b"\0\1\0"


@pytest.mark.parametrize(
    ("lengths", "coded", "status"),
    [(b"\1\1\1", b"\0", -1), (b"\1\x19", b"\0", -1), (b"\1\2", b"\xc0", -2), (b"\1\1", b"", -3)],
)
def test_bad_codes_are_refused(lengths, coded, status):
    assert kernels.read(lengths, coded, bytearray(1)) == status


@pytest.mark.parametrize("alphabet", [1, 17, 128, 129, 256])
def test_move_to_front_matches_a_list(alphabet):
    symbols = bytes(random.Random(2).choices(range(alphabet), k=3000))
    order, expected = list(range(256)), []
    for symbol in symbols:
        expected.append(order.index(symbol))
        order.insert(0, order.pop(expected[-1]))
    coded, restored = bytearray(len(symbols)), bytearray(len(symbols))
    kernels.there_and_back(symbols, alphabet, coded, restored)
    assert (list(coded), restored) == (expected, symbols)
