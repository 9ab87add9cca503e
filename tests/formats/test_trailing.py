"""Padding and garbage after a member, in every format and for every reader."""

import bz2
import gzip
import io
import itertools

import pytest

import parcomp
from parcomp import CorruptError
from parcomp._formats import trailing
from tests.container.archives import Counting, Pipe, noise, overwrite, pack
from tests.formats.running import decompress

PACKERS = {"pcz": pack, "bz2": bz2.compress, "gz": gzip.compress}
ONE, TWO = noise(700, 1), noise(2000, 2)


@pytest.fixture(params=PACKERS)
def make(request):
    return PACKERS[request.param]


def read_backwards(archive):
    with parcomp.open(io.BytesIO(archive), workers=1) as file:
        size = file.seek(0, io.SEEK_END)
        file.seek(size // 2)
        end = file.read()
        file.seek(0)
        return file.read(size // 2) + end


@pytest.mark.parametrize("padding", [1, 3, 44, 512, 3 << 20])
def test_zeros_after_and_between_members_are_padding(make, padding):
    archive = make(ONE) + bytes(padding) + make(TWO) + bytes(padding)
    for pipe in (False, True):
        assert decompress(archive, pipe=pipe, ignore_trailing_garbage=False) == ONE + TWO
    assert read_backwards(archive) == ONE + TWO


@pytest.mark.parametrize("padding", [0, 1, 43, 1023, 1024, 2500])
def test_a_padded_pcz_is_listed_from_its_indexes_though_a_footer_ends_in_zero(padding):
    members = (pack(noise(3000, seed), 1000, "stored") for seed in itertools.count())
    member = next(member for member in members if member.endswith(b"\0"))
    archive = (member + bytes(padding)) * 2
    info = parcomp.info(file := Counting(archive))
    assert (info.size, info.members, info.compressed_size) == (6000, 2, len(archive))
    assert info.blocks[3].compressed_offset == len(member) + padding + 10
    assert not {0, 3} & set(file.touched())
    assert parcomp.info(Pipe(archive)) == info
    with pytest.raises(parcomp.TruncatedError):
        parcomp.info(io.BytesIO(member[:-1]))


def test_padding_at_a_url(make):
    import fsspec

    with fsspec.open(url := "memory://padded/a", "wb") as file:
        file.write(make(ONE) + bytes(9000) + make(TWO) + bytes(9000))
    with parcomp.open(url, workers=1) as file:
        assert (file.seek(-9, io.SEEK_END), file.read()) == (len(ONE + TWO) - 9, TWO[-9:])
    parcomp.decompress_file(url, output := io.BytesIO(), workers=1)
    assert output.getvalue() == ONE + TWO


@pytest.mark.parametrize("kept", [0, 1, 2, 3])
def test_a_member_whose_start_was_zeroed_is_damage(make, kept):
    archive = make(ONE) + overwrite(make(TWO), kept, bytes(512))
    for read in (decompress, read_backwards):
        with pytest.raises(CorruptError):
            read(archive)


@pytest.mark.parametrize("kept", [1, 2, 3, 4, 20, 1000])
def test_a_tail_that_was_zeroed_from_inside_a_member_is_damage(make, kept):
    second = make(TWO)
    with pytest.raises(CorruptError):
        decompress(make(ONE) + second[:kept].ljust(len(second), b"\0"))


@pytest.mark.parametrize("other", PACKERS.values(), ids=PACKERS)
@pytest.mark.parametrize("ignore", [None, True])
def test_garbage_that_holds_an_archive_is_damage(make, other, ignore, monkeypatch):
    monkeypatch.setattr(trailing, "_LONGEST_STEP", 16)
    for distance in range(other is make, 40):
        with pytest.raises(CorruptError, match="trailing garbage"):
            decompress(make(b"") + b"j" * distance + other(b""), ignore_trailing_garbage=ignore)


def test_zeros_and_then_garbage_can_be_waived(make):
    warnings, member = [], make(ONE)
    archive = member + bytes(9) + b"junk"
    assert decompress(archive, ignore_trailing_garbage=True, warn=warnings.append) == ONE
    assert warnings == [f"input: trailing garbage at byte {len(member)} ignored"]


@pytest.mark.parametrize("format", PACKERS)
def test_appending_takes_the_place_of_padding(tmp_path, format):
    first = PACKERS[format](ONE)
    (path := tmp_path / "a").write_bytes(first + bytes(5000))
    with parcomp.open(path, "a", level=1, format=format) as file:
        file.write(TWO)
    assert path.read_bytes() == first + parcomp.compress(TWO, 1, format=format)


@pytest.mark.parametrize("format", PACKERS)
def test_nothing_is_appended_where_it_could_not_be_read(tmp_path, format):
    whole = PACKERS[format](ONE)
    for old in (
        whole[:-1],
        whole[:300],
        whole + whole[:2],
        whole + b"junk",
        whole[:-9] + bytes(99),
    ):
        (path := tmp_path / "a").write_bytes(old)
        with pytest.raises(CorruptError):
            parcomp.open(path, "a", format=format, workers=1)
        assert path.read_bytes() == old


def test_a_truncated_archive_is_an_eof_error_as_in_the_standard_library(make):
    with pytest.raises(EOFError, match="truncated"):
        parcomp.decompress(make(ONE)[:-1])
