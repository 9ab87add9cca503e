import io
from contextlib import closing

import pytest

from parcomp import CorruptError, TruncatedError
from parcomp._engine import pipeline, restorer
from parcomp._engine.crew import make_crew
from parcomp._engine.options import Options
from parcomp._formats.pcz.decoder import PczDecoder
from parcomp._formats.trailing import Trailing
from parcomp._io.opening import open_source
from parcomp._io.sink import Sink
from parcomp._io.source import FileSource
from tests.container.archives import Pipe, blocks, flip, noise, pack

DATA = noise(9000)
FIRST = pack(DATA[:5000], 1000, "stored")
ARCHIVE = FIRST + bytes(7) + pack(DATA[5000:], 1000, "stored")


@pytest.fixture(autouse=True)
def two_blocks_a_task(monkeypatch):
    monkeypatch.setattr(restorer, "_TASK_BLOCKS", 2)


def restoring(file, workers=1):
    decoder = PczDecoder(open_source(file), Trailing())
    return decoder, closing(restorer.Restorer(decoder, make_crew(workers)))


def starts(pieces):
    found = []
    for piece in pieces:
        assert piece.data == DATA[piece.start : piece.stop]
        found.append(piece.start)
    return found


@pytest.mark.parametrize("workers", [1, 2])
def test_a_scan_and_a_range_are_batched_alike_and_never_across_members(workers):
    with restoring(Pipe(ARCHIVE), workers)[1] as pieces:
        pieces.want_all()
        assert starts(pieces) == [0, 2000, 4000, 5000, 7000]
    decoder, opened = restoring(io.BytesIO(ARCHIVE), workers)
    with opened as pieces:
        pieces.want_range(decoder.table(), 999, 7001)
        assert starts(pieces) == [0, 2000, 4000, 5000, 7000]


@pytest.mark.parametrize(
    ("lone", "stops"), [(9000, [5000]), (2000, [1000, 2000, 3000, 4000, 5000])]
)
def test_a_small_archive_of_large_blocks_is_one_task(lone, stops, monkeypatch):
    for name, value in (("_TASK_BLOCKS", 9), ("_TASK_BYTES", 1000), ("_LONE_TASK_BYTES", lone)):
        monkeypatch.setattr(restorer, name, value)
    with restoring(io.BytesIO(FIRST))[1] as pieces:
        pieces.want_all(Sink(io.BytesIO()))
        assert [piece.stop for piece in pieces] == stops


def test_the_end_of_a_member_is_given_out_before_a_pipe_is_read_further():
    decoder, opened = restoring(Pipe(ARCHIVE))
    with opened as pieces:
        pieces.want_all()
        assert [next(pieces).stop for _ in range(3)] == [2000, 4000, 5000]
        assert decoder.source.position == len(FIRST)


@pytest.mark.parametrize("workers", [1, 2])
def test_errors_come_in_their_turn_and_cost_only_their_task(workers):
    offsets = [block.compressed_offset for block in blocks(ARCHIVE)]
    broken = flip(ARCHIVE, offsets[2] + 100)[: offsets[6] + 100]
    with restoring(Pipe(broken), workers)[1] as pieces:
        pieces.want_all()
        assert next(pieces).stop == 2000
        with pytest.raises(CorruptError, match="checksum"):
            next(pieces)
        assert starts([next(pieces), next(pieces)]) == [4000, 5000]
        with pytest.raises(TruncatedError):
            next(pieces)


@pytest.fixture
def large_tasks(monkeypatch):
    """An archive of 90 blocks, of which tasks that write to a file take up to 10."""
    sizes = {"_TASK_BLOCKS": 99, "_TASK_BYTES": 100, "_PLACED_TASK_BYTES": 1000}
    for name, value in (sizes | {"_LONE_TASK_BYTES": 0}).items():
        monkeypatch.setattr(restorer, name, value)
    return pack(DATA, 100, "stored")


def test_tasks_between_files_are_large_but_shrink_towards_the_end(large_tasks, tmp_path):
    (tmp_path / "a.pcz").write_bytes(large_tasks)
    with (tmp_path / "a.pcz").open("rb") as source, (tmp_path / "a").open("wb") as file:
        decoder = PczDecoder(FileSource(source.fileno(), 0, len(large_tasks), "a"), Trailing())
        with closing(restorer.Restorer(decoder, make_crew(1))) as pieces:
            pieces.want_all(Sink(file))
            sizes = [piece.size for piece in pieces]
    assert (sizes[:2], max(sizes), sum(sizes)) == ([100, 1000], 1000, len(DATA))
    assert sizes[-1] < sizes[-2] < 1000


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("lone", [0, 1 << 20])
def test_a_large_task_gives_all_before_its_damage(
    large_tasks, tmp_path, monkeypatch, lone, workers
):
    monkeypatch.setattr(restorer, "_LONE_TASK_BYTES", lone)
    broken = flip(large_tasks, blocks(large_tasks)[17].compressed_offset + 100)
    (tmp_path / "a.pcz").write_bytes(broken)
    with (tmp_path / "a.pcz").open("rb") as archive, (tmp_path / "a").open("wb") as file:
        source = FileSource(archive.fileno(), 0, len(broken), "a")
        with pytest.raises(CorruptError, match="checksum"):
            pipeline.decompress(source, file, make_crew(workers), Options())
    assert (tmp_path / "a").read_bytes() == DATA[:1700]
