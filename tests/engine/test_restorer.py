import io
from contextlib import closing

import pytest

from parcomp import CorruptError, TruncatedError
from parcomp._engine import restorer
from parcomp._engine.crew import make_crew
from parcomp._formats.pcz.decoder import PczDecoder
from parcomp._formats.trailing import Trailing
from parcomp._io.opening import open_source
from parcomp._io.sink import Sink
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
