import errno
import io

import pytest

import parcomp
from parcomp._engine.crew import make_crew
from parcomp._engine.options import Options
from parcomp._engine.recover import recover
from parcomp._formats.pcz import records
from parcomp._io.opening import open_source
from tests.container.archives import Pipe, blocks, flip, noise, overwrite, pack, text

DATA = noise(10_000)
SECTOR = 512


@pytest.fixture(scope="module")
def archive():
    return pack(DATA, 1000, "stored")


def salvage(archive, warn=lambda message: None):
    output = io.BytesIO()
    source = open_source(io.BytesIO(archive) if isinstance(archive, bytes) else archive)
    report = recover(source, output, make_crew(1, 1 << 30), Options(warn=warn))
    assert report.size == len(output.getvalue())
    return output.getvalue(), report


def without(data, archive, start, stop):
    """`data` with zeros for the blocks that touch this range of the archive."""
    for block in blocks(archive):
        if (
            block.compressed_offset < stop
            and start < block.compressed_offset + block.compressed_size
        ):
            data = overwrite(data, block.offset, bytes(block.size))
    return data


def test_a_sound_archive_is_not_called_damaged(archive):
    joined = archive + pack(b"") + archive
    assert salvage(joined) == (DATA * 2, (20_000, 20_000, [], False))
    assert salvage(Pipe(joined))[0] == DATA * 2


def test_padding_is_no_damage_and_no_loss(archive):
    padded = archive + bytes(3000)
    assert salvage(padded * 2) == (DATA * 2, (20_000, 20_000, [], False))
    data, report = salvage(padded + overwrite(padded, 0, bytes(SECTOR)))
    assert (data, report.lost) == (DATA + bytes(1000) + DATA[1000:], [(10_000, 1000)])


def test_a_bad_sector_anywhere_costs_only_the_blocks_that_it_touches(archive):
    for start in range(0, len(archive), 61):
        data, report = salvage(overwrite(archive, start, b"\xff" * SECTOR)[: len(archive)])
        expected = without(DATA, archive, start, start + SECTOR)
        assert report.damaged
        if len(data) < len(DATA):  # The footer and the last head are gone, and the size with them.
            assert report.lost[-1] == (len(data), None)
        assert data.ljust(len(DATA), b"\0") == expected


def test_lost_ranges_are_listed_and_neighbours_joined(archive):
    for number in (2, 3, 9):
        archive = flip(archive, blocks(pack(DATA, 1000, "stored"))[number].compressed_offset + 99)
    assert salvage(archive)[1] == (10_000, 7000, [(2000, 2000), (9000, 1000)], True)


def test_every_truncation_gives_the_whole_blocks_before_it(archive):
    ends = [block.compressed_offset + block.compressed_size for block in blocks(archive)]
    for length in [*range(58, len(archive), 53), *ends]:
        data, report = salvage(archive[:length])
        whole = 1000 * sum(end <= length for end in ends)
        assert (data.rstrip(b"\0"), report.damaged) == (DATA[:whole], True)


def test_header_index_and_footer_are_not_needed(archive):
    last = blocks(archive)[-1]
    data, report = salvage(archive[10 : last.compressed_offset + last.compressed_size])
    assert (data, report.lost) == (DATA, [(10_000, None)])
    assert salvage(archive[1500:])[0] == bytes(2000) + DATA[2000:]


@pytest.mark.parametrize("inserted", [b"", bytes(2000)])
def test_blocks_keep_their_offsets_when_bytes_are_lost_or_put_in(archive, inserted):
    moved = archive[:4400] + inserted + archive[4500:]
    assert salvage(moved)[0] == without(DATA, archive, 4400, 4500)


def test_a_bad_sector_between_members(archive):
    second = pack(text(4000), 1000, "stored")
    for lost in (20, 44, 150):  # The footer, and with the last of these the index too.
        broken = overwrite(archive + second, len(archive) - lost, bytes(lost + 100))
        assert salvage(broken)[0] == DATA + bytes(1000) + text(4000)[1000:]


def test_a_member_after_a_killed_writers(archive):
    data, report = salvage(archive[:2500] + archive)
    assert data == DATA[:2000] + bytes(1000) + DATA
    assert report.lost == [(2000, 1000), (3000, None)]


@pytest.mark.parametrize("block_size", [1500, 4000, 100_000])
def test_inner_archives_are_never_taken_for_members(block_size):
    inner = pack(text(3000), 300, "stored")
    data = noise(100) + inner + inner + noise(300, seed=1)
    outer = pack(data, block_size, "stored")
    assert salvage(outer) == (data, (len(data), len(data), [], False))
    for block in blocks(outer):
        start = block.compressed_offset
        headless = overwrite(outer, start, bytes(48))
        expected = without(data, outer, start, start + 48)
        assert salvage(headless)[0] == expected
        for length in [*range(start + 60, len(outer), 211), start + block.compressed_size]:
            for broken in (outer[:length], headless[:length]):
                try:
                    found = salvage(broken)[0].rstrip(b"\0")
                except parcomp.CorruptError:
                    found = b""
                assert found in (data[: len(found)], expected[: len(found)])


def test_a_cut_at_the_end_of_an_inner_archive_is_mentioned():
    inner, warnings = pack(text(3000)), []
    outer = pack(inner + noise(100), method="stored")
    start = outer.index(inner)
    assert salvage(outer[: start + len(inner)], warnings.append)[1].recovered == 0
    assert [f"byte {start}:" in warning for warning in warnings] == [True]


def test_sectors_that_cannot_be_read(archive):
    class BadDisk(io.BytesIO):
        def read(self, size):
            if self.tell() < 10 * SECTOR and self.tell() + size > 9 * SECTOR:
                raise OSError(errno.EIO, "Input/output error")
            return super().read(size)

    assert salvage(BadDisk(archive))[0] == without(DATA, archive, 9 * SECTOR, 10 * SECTOR)


def test_files_on_several_workers(tmp_path):
    data = noise(300_000)
    archive = pack(data, 50_000, "stored")
    (tmp_path / "in").write_bytes(flip(flip(archive, 120_000), 299_000))
    with open_source(tmp_path / "in") as source, open(tmp_path / "out", "wb") as output:
        report = recover(source, output, make_crew(2), Options())
    assert report.lost == [(100_000, 50_000), (250_000, 50_000)]
    expected = data[:100_000] + bytes(50_000) + data[150_000:250_000] + bytes(50_000)
    assert (tmp_path / "out").read_bytes() == expected


def test_a_file_with_no_blocks():
    with pytest.raises(parcomp.CorruptError, match=r"no \.pcz blocks"):
        salvage(noise(5000))


@pytest.mark.parametrize(
    "record",
    [
        records.Head(1, 1 << 63, 1 << 63, 100, 10, 1, 1),
        records.Footer(1, 200, 100, 1 << 46, records.MAX_BLOCKS, 0),
    ],
    ids=["head", "footer"],
)
def test_a_record_that_claims_the_impossible_is_not_believed(archive, record):
    output, report = salvage(archive + record.pack())
    assert (output, report.damaged) == (DATA, True)
