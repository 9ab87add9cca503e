"""The LZW kernels against the published example, and against a slow model of the rules."""

import pytest

from parcomp._errors import CorruptError
from tests.methods.samples import make
from tests.research.helpers import as_bits, decode, encode, from_bits, size

VARIANTS = ["lzw", "lzw-flush", "lzw-lru", "lzw-aging", "lzw-two-entry"]


def codes(method, data, bits):
    """Read the codes of a table that gains one entry for each, and never flushes."""
    text, found = as_bits(encode(f"{method}:bits={bits}", data)[1]), []
    at = 0
    while at + (width := min((255 + len(found)).bit_length(), bits)) <= len(text):
        found.append(int(text[at : at + width], 2))
        at += width
    return found


@pytest.mark.parametrize("method", VARIANTS[:4])
def test_published_example(method):
    published = [0, 1, 0, 2, 5, 0, 3, 9, 8, 6, 4]
    # Its alphabet has 5 letters and ours 256, so the new entries are numbered from there.
    expected = [code + (ord("a") if code < 5 else 256 - 5) for code in published]
    assert codes(method, b"abacabadabacabae", 16) == expected


def test_two_entries_join_the_previous_phrase():
    # a b a c: the second step adds "ba" (257) and "aba" (258), which one code then covers.
    expected = from_bits(f"{97:08b}" + "".join(f"{code:09b}" for code in [98, 97, 99, 258]))
    assert encode("lzw-two-entry", b"abacaba")[1] == expected


def least_recently_used(data, limit):
    table = {bytes([byte]): byte for byte in range(256)}
    last_use, start = {}, 0
    while start < len(data):
        end = start + 1
        while end < len(data) and data[start : end + 1] in table:
            end += 1
        phrase = data[start:end]
        yield table[phrase]
        # Of equally old entries, only the longest can be replaced.
        last_use |= {phrase[:n]: (end, 0) for n in range(2, len(phrase) + 1)}
        code = len(table)
        if code == limit:
            leaves = last_use.keys() - {entry[:-1] for entry in last_use} - {phrase}
            oldest = min(leaves, key=last_use.get)
            code = table.pop(oldest)
            del last_use[oldest]
        table[data[start : end + 1]] = code
        last_use[data[start : end + 1]] = (end, 1)
        start = end


def test_lru_replaces_the_entry_unused_for_longest():
    data = make("prose", 6000)
    assert codes("lzw-lru", data, 9) == list(least_recently_used(data, 512))


def test_aging_keeps_entries_that_were_used_through_a_stretch_of_noise():
    text = make("changing-words", 5000)
    data = (text + make("noise", 3000)) * 10
    assert size("lzw-aging:bits=11", data) < 0.95 * size("lzw-lru:bits=11", data)


@pytest.mark.parametrize("method", VARIANTS[1:])
def test_a_managed_table_follows_changing_data(method):
    data = make("changing-words", 300_000)
    assert size(f"{method}:bits=10", data) < 0.95 * size("lzw:bits=10", data)


@pytest.mark.parametrize("method", VARIANTS)
def test_full_tables_restore(method):
    # Zeros make the whole table one chain, which has no entry to spare.
    encode(f"{method}:bits=9", bytes(100_000) + make("prose", 30_000) + bytes(50_000))
    # Over 256 ticks, so that the aging queues wrap around.
    encode(f"{method}:bits=12", make("noise", 1_200_000) + make("fibonacci-word", 100_000))
    encode(method, make("noise", 200_000) * 2)


def test_refuses_a_code_that_is_not_yet_in_the_table():
    assert bytes(decode("lzw", [16], from_bits(f"{97:08b}{256:09b}"), 3)) == b"aaa"
    with pytest.raises(CorruptError):
        decode("lzw", [16], from_bits(f"{97:08b}{257:09b}"), 3)
