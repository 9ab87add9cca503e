import hashlib
import io
import os
import random
import tempfile
from array import array
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import parcomp
from parcomp._engine import pipeline, restorer
from parcomp._engine.crew import make_crew
from parcomp._engine.duplicates import finder, scanning
from parcomp._engine.options import Options
from parcomp._engine.recover import recover
from parcomp._formats.interface import PAGE
from parcomp._formats.pcz import encoder, records
from parcomp._formats.pcz.decoder import PczDecoder
from parcomp._formats.trailing import Trailing
from parcomp._io.opening import open_source
from parcomp._io.sink import Sink
from parcomp._optimizer.levels import Settings
from parcomp_scheduler import shelved
from tests.container.archives import Counting, Pipe, blocks, flip, noise
from tests.container.versions import (
    COPY,
    KEYWORDS,
    READERS,
    WINDOW,
    archive,
    at_once,
    coded,
    entry,
    mapped,
    member,
    pack,
    through_a_pipe,
    versions,
)

DATA = versions()
OPTIONS = Options(Settings(2, "stored"), WINDOW)


def test_the_digests_are_blake2s():
    text = noise(3000)
    ranges = [(length, 2 * length) for length in (*range(200), 1500)]
    found = scanning.digest_each(text, array("I", sum(ranges, ())).tobytes(), 1, 3)
    expected = (hashlib.blake2s(text[a:b], digest_size=24, person=b"\3") for a, b in ranges)
    assert found == b"".join(hasher.digest() for hasher in expected)


@pytest.mark.parametrize("shift", range(1, 5))
def test_chunks_end_where_the_content_picks_wherever_it_lies(shift):
    def ends(text):
        return list(next(scanning._tiers(memoryview(text))).bounds.cast("I")[1::2])

    text = noise(100_000)
    assert 350 < len(text) / len(ends(text)) < 420
    assert [end - shift for end in ends(b"x" * shift + text)[-150:]] == ends(text)[-150:]


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("workers", [1, 2])
def test_versions_are_stored_once(read, workers):
    assert 679_000 < len(archive()) < 700_000
    assert read(archive(), workers=workers) == DATA


@pytest.mark.filterwarnings("ignore:the memory limit")
def test_the_archive_depends_on_bytes_and_settings_alone(tmp_path):
    (path := tmp_path / "a").write_bytes(DATA)
    with ThreadPoolExecutor(2) as executor:
        for keywords in ({"workers": 3}, {"workers": 2, "memory": 1}, {"executor": executor}):
            for source in (path, Pipe(DATA, 9999)):
                parcomp.compress_file(source, output := io.BytesIO(), **KEYWORDS, **keywords)
                assert output.getvalue() == archive()
            assert at_once(archive(), **keywords) == DATA


@pytest.mark.parametrize("size", [WINDOW, WINDOW + 1, len(DATA)])
@pytest.mark.parametrize("step", [999, WINDOW, len(DATA)])
def test_writes_of_any_size_give_the_same_archive(size, step):
    with parcomp.open(output := io.BytesIO(), "wb", workers=2, **KEYWORDS) as file:
        file.writelines(DATA[:size][start : start + step] for start in range(0, size, step))
    assert output.getvalue() == pack(DATA[:size])


def test_one_window_level_1_and_no_reach_need_no_scan(monkeypatch):
    monkeypatch.setattr(scanning, "scan", None)
    for found in (pack(DATA[:WINDOW]), pack(DATA, level=1), pack(DATA, reach=0)):
        assert {block.recipe for block in blocks(found)} <= {"stored", "zeros"}
    with pytest.raises(TypeError):
        pack(DATA[: WINDOW + 1])


def test_data_that_does_not_repeat_takes_no_more_room_than_with_no_reach():
    data = noise(3 * WINDOW)
    assert len(pack(data)) == len(pack(data, reach=0))


def test_copies_keep_within_the_reach():
    data = noise(WINDOW) + noise(2 * WINDOW, 1) + noise(WINDOW)
    for reach, copied in ((3 * WINDOW, WINDOW), (5 * WINDOW // 2, WINDOW // 2), (2 * WINDOW, 0)):
        found = pack(data, reach=reach)
        assert copied - 2000 < blocks(found)[-1].copied <= copied
        assert through_a_pipe(found) == data


def test_a_full_table_still_finds_a_long_duplicate(monkeypatch):
    monkeypatch.setattr(finder, "TABLE_SIZE", 64 << 10)  # For a thirtieth of the chunks.
    old = noise(8 << 20)
    found = pack(old + noise(16 << 20, 1) + b"shifted" + old, block_size=8 << 20)
    assert parcomp.info(io.BytesIO(found)).copied > 0.7 * len(old)


def test_a_window_draws_on_a_bounded_number_of_others():
    size = 1 << 18
    old = noise(30 * size)
    data = old + b"".join(old[start : start + 8000] for start in range(0, len(old), size)) * 2
    file = Counting(pack(data))
    with parcomp.open(file, workers=1) as reader:
        reader.seek(len(old))
        assert reader.read(size) == data[len(old) :][:size]
    assert len([number for number in file.touched() if number < 30]) == 16


def test_a_seek_decodes_only_what_its_page_needs():
    old = noise(4 * WINDOW)
    data = old + b"".join(old[start:][: PAGE // 2] for start in range(0, len(old), WINDOW))
    file = Counting(pack(data))
    with parcomp.open(file, workers=1) as reader:
        reader.seek(-10, io.SEEK_END)
        assert reader.read() == data[-10:]
    assert file.touched() == [2, 3, 4]


@pytest.mark.parametrize("workers", [1, 2])
def test_reads_anywhere_with_next_to_no_room_for_sources(workers, monkeypatch):
    monkeypatch.setattr(restorer, "_AT_HAND_BYTES", 1)
    monkeypatch.setattr("parcomp._engine.seeking._CACHE_BYTES", 1)
    chance = random.Random(0)
    with parcomp.open(io.BytesIO(archive()), workers=workers) as reader:
        for _ in range(200):
            start = reader.seek(chance.choice([reader.tell(), chance.randrange(len(DATA))]))
            size = chance.choice([1, 4096, PAGE, 700_000])
            assert reader.read(size) == DATA[start : start + size]
    assert through_a_pipe(archive(), workers=workers) == DATA


def test_a_pipe_s_history_goes_to_disk_or_fails_only_when_needed(monkeypatch, tmp_path):
    monkeypatch.setattr(restorer, "_AT_HAND_BYTES", 1)
    monkeypatch.setattr(restorer, "_HISTORY_BYTES", 0)
    assert through_a_pipe(archive()) == DATA
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert through_a_pipe(pack(noise(4 * WINDOW))) == noise(4 * WINDOW)
    with pytest.raises(parcomp.ParcompError, match="from a file, or set TMPDIR") as caught:
        through_a_pipe(archive())
    assert not isinstance(caught.value, parcomp.CorruptError)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_file_is_its_own_history_of_plain_blocks(workers, monkeypatch, tmp_path):
    monkeypatch.setattr(restorer, "_HISTORY_BYTES", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    monkeypatch.setattr(restorer, "_AT_HAND_BYTES", 1)
    parcomp.decompress_file(Pipe(pack(noise(4 * WINDOW) * 2)), tmp_path / "a", workers=workers)
    assert (tmp_path / "a").read_bytes() == noise(4 * WINDOW) * 2


def test_far_from_any_copy_blocks_go_out_by_the_shelf_and_are_decoded_again(monkeypatch):
    size, seen = 1 << 19, []
    monkeypatch.setattr(restorer, "_AT_HAND_BYTES", 2 * size)
    data = noise(12 * size) + noise(12 * size)[-size:]
    decoder = PczDecoder(open_source(Pipe(pack(data, block_size=size), 1 << 16)), Trailing())
    (crew := make_crew(2)).start()
    with closing(restorer.Restorer(decoder, crew)) as run:
        run.want_all(Sink(io.BytesIO()))
        for piece in run:
            assert piece.data == data[piece.start : piece.stop]
            seen.append(shelved(piece.data) is not None)
    assert seen == [False] + [hasattr(os, "memfd_create")] * 5 + [False]  # Two blocks a task.


def test_a_source_is_read_back_though_its_last_zeros_are_not_in_the_file_yet(tmp_path):
    first = b"abcd" + bytes(PAGE - 4)
    found = member(coded(first)) + member(coded(first), mapped(first, entry(COPY, PAGE, -PAGE)))
    parcomp.decompress_file(io.BytesIO(found), tmp_path / "a", workers=1)
    assert (tmp_path / "a").read_bytes() == 3 * first


def test_windows_that_share_a_task_leave_no_trace(tmp_path):
    data = (noise(WINDOW) + bytes(2 * WINDOW) + noise(2 * WINDOW, 1)) * 20 + bytes(WINDOW + 9)
    (path := tmp_path / "a").write_bytes(data)
    steps = []
    with open_source(path) as source, (tmp_path / "b").open("wb") as file:
        options = OPTIONS._replace(reach=0, progress=lambda read, _: steps.append(read))
        pipeline.compress(source, file, make_crew(2), options)
    assert steps[0] == 4 * WINDOW
    assert (tmp_path / "b").read_bytes() == pack(data, reach=0)
    parcomp.decompress_file(tmp_path / "b", tmp_path / "c", workers=2)
    assert (tmp_path / "c").read_bytes() == data


def test_between_files_blocks_share_tasks_that_shrink_towards_the_end(tmp_path, monkeypatch):
    monkeypatch.setattr("parcomp._formats.pcz.blocks._DECODED_AT_ONCE", 0)
    data, ends = noise(24 << 20), []
    (path := tmp_path / "a").write_bytes(pack(data, reach=0))
    with open_source(path) as source, (tmp_path / "b").open("wb") as file:
        options = Options(progress=lambda _, written: ends.append(written))
        pipeline.decompress(source, file, make_crew(1), options)
    assert (tmp_path / "b").read_bytes() == data
    assert ends[-3] - ends[-4] == 1 << 20 < ends[1] - ends[0]


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize("most", [3, 4, 5])
@pytest.mark.parametrize(
    ("module", "limit"), [(records, "MAX_BLOCKS"), (encoder, "MAX_SOURCES")], ids=["member", "map"]
)
def test_the_format_s_limits_are_kept(read, module, limit, most, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(module, limit, most)
        found = pack(DATA)
    assert len(found) > len(archive()) or (limit, most) == ("MAX_SOURCES", 5)
    assert read(found) == DATA


@pytest.mark.parametrize("window", [0, 6])
def test_a_window_that_changes_after_its_scan_is_neither_copied_nor_a_copy(
    window, tmp_path, monkeypatch
):
    (path := tmp_path / "a").write_bytes(DATA)
    lay_out, at = finder.Finder.lay_out, window * WINDOW + 5000

    def changing(self, start, *rest):
        if start == window * WINDOW:
            path.write_bytes(flip(DATA, at))
        return lay_out(self, start, *rest)

    monkeypatch.setattr(finder.Finder, "lay_out", changing)
    parcomp.compress_file(path, output := io.BytesIO(), workers=1, **KEYWORDS)
    assert at_once(output.getvalue()) == flip(DATA, at)


@pytest.mark.parametrize("to_a_file", [False, True])
@pytest.mark.parametrize("fault", ["copy", "zeros"])
@pytest.mark.parametrize("window", [6, len(DATA) // WINDOW])
def test_verifying_catches_a_false_copy_and_false_zeros(
    window, fault, to_a_file, tmp_path, monkeypatch
):
    def verified():
        with (tmp_path / "a").open("w+b", 0) if to_a_file else io.BytesIO() as file:
            source, options = open_source(Pipe(DATA)), OPTIONS._replace(verify=True)
            pipeline.compress(source, file, make_crew(2), options)
            file.seek(0)
            return file.read()

    assert verified() == archive()
    lay_out = finder.Finder.lay_out

    def faulty(self, start, *rest):
        layout = lay_out(self, start, *rest)
        if start == window * WINDOW:
            runs = array("q", layout.runs)
            address = runs.index(min(runs))
            runs[address if fault == "copy" else address - 1] -= 1
            layout.runs = runs.tobytes()
        return layout

    monkeypatch.setattr(finder.Finder, "lay_out", faulty)
    with pytest.raises(parcomp.WorkerError, match="verification failed"):
        verified()


@pytest.mark.parametrize("part", ["head", "payload"])
def test_salvage_lists_all_that_a_lost_block_takes_with_it(part):
    for number, block in enumerate(blocks(archive())):
        at = block.compressed_offset + (9 if part == "head" else block.compressed_size - 1)
        source, output = open_source(io.BytesIO(flip(archive(), at))), io.BytesIO()
        recovery = recover(source, output, make_crew(1), Options())
        expected = bytearray(DATA)
        for start, length in recovery.lost:
            expected[start : start + length] = bytes(length)
        assert output.getvalue() == expected
        assert recovery.damaged
        assert recovery.recovered > len(DATA) // 2
        if number == 0:
            assert len(recovery.lost) == 3


def test_reach_is_checked():
    with pytest.raises(ValueError, match="reach must be at least 0"):
        pack(b"", reach=-1)
    with pytest.raises(ValueError, match="reach cannot be chosen"):
        parcomp.compress(b"", format="gz", reach=1)
    assert at_once(pack(DATA, reach=1 << 99)) == DATA
