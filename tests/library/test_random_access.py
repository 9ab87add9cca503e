import io
import random

import pytest

import parcomp
from parcomp._engine import pipeline, seeking
from parcomp._engine.crew import make_crew
from parcomp._engine.options import Options
from parcomp._io.opening import open_source
from tests.container.archives import Counting, Pipe, blocks, flip, noise, pack, text

BLOCK = 100_000
DATA = text(60 * BLOCK)


@pytest.fixture(scope="module")
def archive():
    return pack(DATA[: 25 * BLOCK], BLOCK) + pack(b"") + pack(DATA[25 * BLOCK :], BLOCK)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("cache", [1, 64 << 20])
def test_any_mix_of_calls_behaves_as_on_the_plain_data(
    tmp_path, archive, workers, cache, monkeypatch
):
    monkeypatch.setattr(seeking, "_CACHE_BYTES", cache)
    (tmp_path / "a").write_bytes(archive)
    plain, choose = io.BytesIO(DATA), random.Random(workers)
    with parcomp.open(tmp_path / "a", workers=workers) as file:
        for _ in range(300):
            size = choose.choice([0, 1, 70, 4096, BLOCK, 15 * BLOCK])
            match choose.randrange(6):
                case 0:
                    position = choose.randrange(len(DATA) + 1)
                    whence = choose.randrange(3)
                    offset = position - (0, plain.tell(), len(DATA))[whence]
                    assert file.seek(offset, whence) == plain.seek(offset, whence)
                case 1:
                    assert file.readline(size) == plain.readline(size)
                case 2:
                    ours, theirs = bytearray(size), bytearray(size)
                    assert (file.readinto(ours), ours) == (plain.readinto(theirs), theirs)
                case 3:
                    peeked, data = file.peek(), file.read1(size)
                    assert DATA.startswith(peeked, plain.tell())
                    assert data == plain.read(len(data) or size)
                case _:
                    assert file.read(size) == plain.read(size)
            assert file.tell() == plain.tell()


def test_seeks_stop_at_the_ends_and_lines_cross_blocks():
    with parcomp.open(io.BytesIO(pack(DATA[:5000], 7))) as file:
        assert list(file) == DATA[:5000].splitlines(keepends=True)
        assert (file.seek(9999), file.read(1), file.seek(-9999, io.SEEK_CUR)) == (5000, b"", 0)


def test_a_read_touches_only_its_own_blocks(archive):
    with parcomp.open(counting := Counting(archive)) as file:
        for position in (41 * BLOCK + 5, 25 * BLOCK - 100, 7 * BLOCK - 4096):
            file.seek(position)
            assert file.read(4096) == DATA[position : position + 4096]
    assert counting.touched() == [6, 24, 25, 41]


def test_info_reads_only_the_indexes(archive):
    info = parcomp.info(counting := Counting(archive))
    assert counting.touched() == []
    assert (info.size, info.members, len(info.blocks)) == (len(DATA), 3, 60)
    assert {block.recipe for block in info.blocks} == {"zstd"}


def test_the_cache_serves_nearby_reads_and_is_bounded(archive, monkeypatch):
    monkeypatch.setattr(seeking, "_CACHE_BYTES", 3.5 * BLOCK)
    with parcomp.open(counting := Counting(archive)) as file:

        def visit(*numbers):
            counting.ranges.clear()
            for number in numbers:
                file.seek(number * BLOCK + 9)
                file.read(10)
            return counting.touched()

        assert visit(1, 5, 9) == [1, 5, 9]
        assert visit(9, 5, 1) == []
        assert visit(20, 1, 5, 9) == [9, 20]


def test_read_ahead_grows_in_sequence_and_stops_after_a_seek(archive):
    with parcomp.open(counting := Counting(archive), workers=2) as file:
        ahead = []
        for number in range(8):
            file.read(BLOCK)
            ahead.append(max(counting.touched()) - number)
        assert ahead[0] == 0 < ahead[1] < max(ahead)
        counting.ranges.clear()
        file.seek(58 * BLOCK)
        file.read(10)
        assert counting.touched() == [58]


@pytest.mark.parametrize("workers", [1, 2])
def test_damage_shows_only_where_it_is_read(archive, workers):
    broken = flip(archive, blocks(archive)[30].compressed_offset + 70)
    with parcomp.open(io.BytesIO(broken), workers=workers) as file:
        assert b"".join(file.read(BLOCK) for _ in range(29)) == DATA[: 29 * BLOCK]
        with pytest.raises(parcomp.CorruptError, match="damaged at byte"):
            file.read(2 * BLOCK)
        assert file.read(BLOCK) == DATA[29 * BLOCK : 30 * BLOCK]
        file.seek(31 * BLOCK)
        assert file.read() == DATA[31 * BLOCK :]


def test_a_truncated_archive_gives_its_whole_blocks_and_then_the_error(archive):
    with parcomp.open(io.BytesIO(archive[: blocks(archive)[30].compressed_offset + 70])) as file:
        file.seek(29 * BLOCK)
        assert file.read(BLOCK) == DATA[29 * BLOCK : 30 * BLOCK]
        for use in (lambda: file.read(1), lambda: file.seek(0, io.SEEK_END)):
            with pytest.raises(parcomp.TruncatedError):
                use()


@pytest.mark.parametrize("kind", [io.BytesIO, Pipe])
@pytest.mark.parametrize(
    ("start", "length"), [(0, None), (999, 2), (2500, None), (4000, 9000), (9000, 5), (7, 0)]
)
def test_ranges(kind, start, length):
    data, output = noise(5000), io.BytesIO()
    source = open_source(kind(pack(data, 1000)))
    pipeline.decompress_range(source, output, make_crew(1), Options(), start, length)
    assert output.getvalue() == data[start:][:length]
