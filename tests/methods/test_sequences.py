"""FASTA, FASTQ and the codec for their bases."""

import random

import pytest

from parcomp._methods.rules.sequences import rule
from tests.methods.samples import make
from tests.methods.samples.text import coded_size

BASES = "".join(random.Random(0).choices("ACGT", k=60_000))
TWO_BITS_EACH = len(BASES) // 4


def fasta(sequence, ending="\n"):
    lines = (sequence[at : at + 70] for at in range(0, len(sequence), 70))
    return ending.join((">one sequence", *lines)).encode()


@pytest.mark.parametrize("level", [1, 6])
@pytest.mark.parametrize(
    "data",
    [
        pytest.param(fasta(BASES), id="plain"),
        pytest.param(fasta(BASES, "\r\n"), id="crlf"),
        pytest.param(fasta(BASES.replace("T", "U")), id="rna"),
        pytest.param(fasta(BASES[:999].lower() + BASES[999:-50] + BASES[-50:].lower()), id="case"),
        pytest.param(fasta("N" * 999 + BASES[:5000] + "n" * 3000 + "R" + BASES[5000:]), id="gaps"),
        pytest.param(BASES.encode(), id="one line"),
    ],
)
def test_layout_costs_next_to_nothing(data, level):
    assert rule.propose(memoryview(data), level) == [{}]
    assert coded_size(data, "sequences", level) < 1.02 * TWO_BITS_EACH


@pytest.mark.parametrize(
    "copy",
    [
        BASES[1:],
        BASES[::-1].translate(str.maketrans("ACGT", "TGCA")),
        BASES.replace("ACGT", "ACCT"),
    ],
    ids=["same strand", "other strand", "substitutions"],
)
def test_a_repeat_is_nearly_free(copy):
    codes = (BASES + copy).encode().translate(bytes.maketrans(b"ACGT", bytes(range(4))))
    assert coded_size(codes, "bases") < 1.1 * TWO_BITS_EACH


def test_fastq_parts_into_names_qualities_and_bases():
    data = b"@r1\nACGTN\n+\n@+III\n@r2 x\r\nacgt\r\n+r2 x\r\n+#AC\r\n" + b"@r3\nTTTT\n+\nACGT"
    params, streams = rule.split(memoryview(data), 6)
    _, names, qualities, _, _, bases = (bytes(stream.data) for stream in streams)
    assert (names, qualities) == (b"@r1\n@r2 x\n@r3\n", b"@+III+#ACACGT")
    assert bases == bytes([0, 1, 2, 3, 0, 1, 2, 3, 3, 3, 3, 3])
    assert rule.join(params, [memoryview(stream.data) for stream in streams], len(data)) == data


@pytest.mark.parametrize("size", [2997, 2998, 2999, 3000])
def test_packed_bases_may_end_inside_a_byte(size):
    assert coded_size(BASES[:size].encode(), "sequences", 1) < size // 3


@pytest.mark.parametrize("name", ["prose", "noise", "zeros", "csv", "log"])
def test_declines_other_data(name):
    assert rule.propose(memoryview(make(name, 50_000)), 9) == []


def test_the_first_of_four_packed_bases_is_in_the_lowest_bits():
    params, streams = rule.split(memoryview(b"ACGT"), 1)
    assert (params, bytes(streams[-1].data)) == ([1, 4], bytes([0b11_10_01_00]))
