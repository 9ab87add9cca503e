"""Format 2's blocks, as the specification has them: sound, damaged and forged."""

import io

import msgpack
import pytest

import parcomp
from parcomp import CorruptError, TruncatedError, UnsupportedError
from parcomp._formats.interface import MAX_SOURCES
from parcomp._formats.pcz import records
from tests.container.archives import flip, noise
from tests.container.versions import (
    COPY,
    EXAMPLE_BLOCKS,
    EXAMPLE_DATA,
    OWN,
    READERS,
    ZEROS,
    archive,
    at_once,
    by_the_index,
    coded,
    entry,
    hole,
    mapped,
    member,
    stock,
    through_a_pipe,
    versions,
)

EXAMPLE = member(*EXAMPLE_BLOCKS)
FIRST = coded(b"abcdefgh")


@pytest.mark.parametrize("read", READERS)
def test_the_example_and_both_formats_end_to_end(read):
    old = member(coded(b"old"), version=1)
    joined = old + EXAMPLE + bytes(9) + archive() + old + archive()
    assert read(joined) == b"old" + EXAMPLE_DATA + versions() + b"old" + versions()


def test_appending_to_format_1(tmp_path):
    (path := tmp_path / "a.pcz").write_bytes(member(coded(b"old"), version=1))
    with parcomp.open(path, "ab", level=2, method="stored", block_size=1 << 18, workers=1) as file:
        file.write(versions())
    assert parcomp.info(path).copied
    assert at_once(path.read_bytes()) == b"old" + versions()


def test_a_listing_tiles_the_data_and_stays_a_tuple():
    info = parcomp.info(io.BytesIO(EXAMPLE))
    found = [(offset, size) for offset, size, _, _, _ in info.blocks]
    assert found == [(0, 8), (8, 5), (13, 10)]
    assert ([block.copied for block in info.blocks], info.copied, len(info)) == ([0, 5, 8], 13, 5)
    assert EXAMPLE[info.blocks[2].compressed_offset :].startswith(b"\x89PCS")


@pytest.mark.parametrize("read", [at_once, through_a_pipe, by_the_index])
def test_every_truncation(read):
    for length in range(len(EXAMPLE)):
        with pytest.raises(TruncatedError, match=f"truncated at byte {length}:"):
            read(EXAMPLE[:length], memory=1 << 30)


@pytest.mark.parametrize("read", [at_once, through_a_pipe, by_the_index])
def test_every_bit_flip(read):
    """A seek reads no note and no hole, so damage to those costs it nothing."""
    unread = range(EXAMPLE.index(b"\x89PCH"), EXAMPLE.index(b"\x89PCS"))
    for offset in range(len(EXAMPLE)):
        for bit in range(8):
            if offset in unread and read is by_the_index:
                assert read(flip(EXAMPLE, offset, bit), memory=1 << 30) == EXAMPLE_DATA
                continue
            with pytest.raises(CorruptError, match="damaged at byte"):
                read(flip(EXAMPLE, offset, bit), memory=1 << 30)


def many_sources(count):
    entries = [entry(COPY, 1, -count), *[entry(COPY, 1, 0)] * (count - 1), entry(ZEROS, 70_000)]
    return [*[coded(b"a")] * count, mapped(b"a" * count + bytes(70_000), *entries)]


COPY_OF_FIRST = mapped(b"abcd", entry(COPY, 4, -8))
FORGED = {
    "forwards": ("no sense", [FIRST, mapped(b"abcd", entry(COPY, 4, 4)), FIRST]),
    "at itself": ("no sense", [FIRST, mapped(b"abcd", entry(COPY, 4, 0))]),
    "into itself": ("no sense", [FIRST, mapped(b"ghgh", entry(COPY, 4, -2))]),
    "before the start": ("no coded", [FIRST, mapped(b"abcd", entry(COPY, 4, -99))]),
    "at a copy": ("no coded", [FIRST, COPY_OF_FIRST, mapped(b"abcd", entry(COPY, 4, -4))]),
    "at a hole": ("no coded", [hole(8), mapped(bytes(4), entry(COPY, 4, -8))]),
    "at missing stock": ("no coded", [FIRST, mapped(b"abcd", entry(OWN, 4)), FIRST]),
    "too long": ("no sense", [FIRST, mapped(b"abcd", entry(COPY, 5, -8))]),
    "too short": ("no sense", [FIRST, mapped(b"abcd", entry(COPY, 3, -8))]),
    "empty entry": ("no sense", [mapped(bytes(4), entry(ZEROS, 0), entry(ZEROS, 4))]),
    "unknown entry": ("no sense", [mapped(bytes(4), entry(3, 4))]),
    "endless number": ("no sense", [mapped(bytes(4), b"\x80" * 99)]),
    "too many entries": ("no sense", [stock(b"abc"), mapped(b"abc", entry(OWN, 1) * 3)]),
    "other bytes": ("fail their checksum", [FIRST, mapped(b"abcd", entry(COPY, 4, -7))]),
    "too many sources": ("limits", many_sources(MAX_SOURCES + 1)),
    "too large a source": ("limits", [coded(b"a" * 257), mapped(b"aaaa", entry(COPY, 4, -4))]),
    "stock with no map": ("no block", [FIRST, stock(b"abc")]),
}


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("name", FORGED)
def test_a_forged_copy_is_refused(name, read):
    why, blocks = FORGED[name]
    with pytest.raises(CorruptError, match=why):
        read(member(*blocks))


@pytest.mark.parametrize("read", READERS)
def test_copies_at_the_limits_are_read(read):
    assert read(member(*many_sources(MAX_SOURCES))).count(b"a") == 2 * MAX_SOURCES
    assert read(member(coded(b"a" * 256), mapped(b"aaaa", entry(COPY, 4, -4)))) == b"a" * 260


def test_one_pass_keeps_only_what_the_reach_promises():
    blocks = [FIRST, hole(64), mapped(b"gh", entry(COPY, 2, -66))]
    assert through_a_pipe(member(*blocks, reach_bits=7)).endswith(b"\0gh")
    with pytest.raises(CorruptError, match="no coded"):
        through_a_pipe(member(*blocks, reach_bits=6))


@pytest.mark.parametrize("read", READERS)
def test_an_unknown_kind_of_block_is_newer_and_format_1_has_no_kinds(read):
    with pytest.raises(UnsupportedError, match=r"newer version.*kind of block D"):
        read(member(FIRST, coded(noise(9), ord("D"))))
    with pytest.raises(CorruptError, match="only plain blocks"):
        read(member(FIRST, hole(5), version=1))


@pytest.mark.parametrize("read", READERS)
def test_further_values_in_an_index_are_skipped(read, monkeypatch):
    pack = msgpack.packb
    with monkeypatch.context() as patch:
        patch.setattr(records.msgpack, "packb", lambda values: pack([*values, b"for later"]))
        longer = member(*EXAMPLE_BLOCKS)
    assert len(longer) > len(EXAMPLE)
    assert read(longer) == EXAMPLE_DATA


def test_max_length_counts_holes_and_copies():
    with pytest.raises(parcomp.ParcompError, match="max_length"):
        at_once(member(*[hole(records.MAX_HOLE)] * 99), max_length=1 << 20)
    with pytest.raises(parcomp.ParcompError, match="max_length"):
        at_once(archive(), max_length=len(versions()) - 1)
    assert at_once(archive(), max_length=len(versions())) == versions()
