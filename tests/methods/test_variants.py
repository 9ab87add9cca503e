"""VCF: the rule `variants`."""

import bz2
import io
import random

import pytest

import parcomp
from parcomp._methods.rules.variants import rule
from parcomp._methods.rules.variants.shapes import (
    ALLELES,
    FIELDS,
    FORMS,
    GROUPS,
    MOST_SAMPLES,
    OTHERS,
    SITES,
)
from tests.methods.samples import make
from tests.methods.samples.variants import phased, unphased, vcf

SITE = b"1\t5\ta;b\tA\tC\t.\t.\tAC=1;DB\t"


def streams_of(data):
    streams = [bytes(stream.data) for stream in rule.split(memoryview(data), 6).streams]
    assert bytes(rule.join([], list(map(memoryview, streams)), len(data))) == data
    return streams


def test_the_example_of_the_specification():
    streams = streams_of(b"#\n" + SITE + b"GT\t0|1\t1|0\n" + SITE + b"GT:DP\t0|1:7\t1|0:9\n")
    assert streams[GROUPS] == bytes([2, 2, 2])
    assert streams[SITES].splitlines()[0] == b"1\t5\ta;b\tA\tC\t.\t.\tAC=1\tDB\tGT"
    assert (streams[FORMS], streams[ALLELES]) == (bytes([0, 0]), bytes([3, 4, 0, 4, 0]))
    assert streams[FIELDS:] == [b"", b"7\n9\n", b"", b""]


@pytest.mark.parametrize(
    "tail",
    [
        b"GT\t0|0\t1/1\t./.\t.|1\t2/.\t.\t1\t10|254\n",
        b"GT\t0|0\t0|1\r\n",
        b"GT:AD:DP\t0/1:3,4:7\t./.\t1/1::\t0:\0:1\r\r\n",
        b"GT\t0|0\t0|1\t \n",
    ],
)
def test_every_form_of_call_is_a_row(tail):
    assert not streams_of(3 * (SITE + tail))[OTHERS]


@pytest.mark.parametrize(
    "tail",
    [
        b"GT\t0|0\t%s\n" % call
        for call in (b"0|0|1", b"255|0", b"01|0", b"0|", b"\t0|0", b"0|0:1", b"A")
    ]
    + [b"GT:DP\t0|0:1\t0|0:\n", b"DP\t1\t1\n", b"GT\r\t0|0\t0|0\n", b"GT\n", b"GT\t0|0\t0|0"],
)
def test_any_other_line_is_kept_as_it_is(tail):
    streams = streams_of(SITE + b"GT\t0|0\t0|1\n" + SITE + tail)
    assert streams[OTHERS] == SITE + tail
    assert not any(streams[FIELDS:])


def test_the_densest_alleles_have_room():
    data = SITE + b"GT" + b"\t1|2\t3|4" * 500 + b"\n"
    assert len(streams_of(data)[ALLELES]) > 1.4 * len(data)


@pytest.mark.parametrize("samples", [MOST_SAMPLES, MOST_SAMPLES + 1])
def test_a_line_with_too_many_samples_is_kept_as_it_is(samples):
    streams = streams_of(SITE + b"GT" + b"\t0" * samples + b"\n")
    assert bool(streams[OTHERS]) == (samples > MOST_SAMPLES)


DEFECTS = {
    "more samples than could fit": (GROUPS, b"\0\x7f\1"),
    "a group of no rows": (GROUPS, b"\0\1\1\0\1\0"),
    "a value beyond a byte": (ALLELES, b"\1\x80\2\3\0"),
    "a run that leaves no column": (ALLELES, b"\4\0"),
    "a row that is not used": (ALLELES, b"\3\0\0"),
    "fields beyond the end": (FIELDS + 1, b"7" * 100 + b"\n"),
}


@pytest.mark.parametrize("defect", DEFECTS)
def test_forged_streams_are_refused(defect):
    data = SITE + b"GT:DP\t0|1:7\n"
    streams = streams_of(data)
    number, forged = DEFECTS[defect]
    streams[number] = forged
    with pytest.raises(parcomp.CorruptError):
        rule.join([], list(map(memoryview, streams)), len(data))


def test_one_ragged_line_leaves_the_order_of_the_samples():
    lines = make("phased-vcf", 60_000).splitlines(keepends=True)
    ragged = b"".join([*lines[:20], SITE + b"GT\t0|1\n", *lines[20:]])
    assert streams_of(ragged)[ALLELES] == streams_of(b"".join(lines))[ALLELES]


@pytest.mark.parametrize(("call", "share"), [(phased, 0.5), (unphased, 0.8)])
@pytest.mark.parametrize("company", [b"", make("prose", 300_000)], ids=["alone", "among text"])
def test_it_is_chosen_and_beats_block_sorting(call, share, company):
    data = vcf(1_500_000, random.Random(0), 400, call)[777:]
    archive = parcomp.compress(company + data + company[::-1], workers=1)
    assert any("variants" in block.recipe for block in parcomp.info(io.BytesIO(archive)).blocks)
    others = len(parcomp.compress(company + company[::-1], workers=1))
    assert len(archive) - others < share * len(bz2.compress(data))


def test_copies_do_not_break_the_lines_of_thousands_of_samples():
    chance, lines = random.Random(0), []
    for position in range(120):
        calls = [b"0|0"] * 8000
        calls[chance.randrange(len(calls))] = b"0|1"
        lines.append(b"1\t%d\t.\tA\tC\t.\t.\t.\tGT\t%s\n" % (position, b"\t".join(calls)))
    data = b"".join(lines)
    archive = parcomp.compress(data, workers=1, block_size=1 << 20)
    assert {block.recipe[:9] for block in parcomp.info(io.BytesIO(archive)).blocks} == {"variants("}


@pytest.mark.parametrize("call", [b"0|1", b"./.", b"0/1:31", b"0", b".", b"1:31"])
def test_it_is_proposed_where_most_probes_see_only_calls(call):
    line = SITE + (b"GT:DP" if b":" in call else b"GT") + (b"\t" + call) * 40_000 + b"\n"
    assert rule.propose(memoryview(5 * line), 6)


@pytest.mark.parametrize(
    "data",
    [make("csv", 50_000), make("prose", 50_000), b"pipe\t1/2\t3/4\t5\n" * 3000, b"0\t1\t" * 9000],
    ids=["csv", "prose", "fractions", "digits"],
)
def test_other_text_is_declined(data):
    assert not rule.propose(memoryview(data), 6)
