import io
import os
import re
import struct
import subprocess
import sys

import msgpack
import pytest

import parcomp
from parcomp import CorruptError, TruncatedError, UnsupportedError
from parcomp._engine import pipeline
from parcomp._engine.crew import make_crew
from parcomp._engine.options import Options
from parcomp._formats.pcz import records
from parcomp._io import streams
from parcomp._io.opening import open_source
from tests.container.archives import Pipe, blocks, build, flip, noise, overwrite, pack, text

FIRST, SECOND = text(60), noise(9)
DATA = FIRST + SECOND


@pytest.fixture(scope="module")
def members():
    return pack(FIRST, 40), pack(SECOND, method="stored")


def through_a_pipe(archive):
    output = io.BytesIO()
    parcomp.decompress_file(Pipe(archive), output, workers=1, memory=1 << 30)
    return output.getvalue()


def at_once(archive):
    return parcomp.decompress(archive, workers=1, memory=1 << 30)


def by_the_index(archive):
    with parcomp.open(io.BytesIO(archive), workers=1, memory=1 << 30) as file:
        return file.read()


def listed(archive):
    return parcomp.info(io.BytesIO(archive))


@pytest.mark.parametrize("read", [at_once, through_a_pipe, by_the_index, listed])
def test_every_truncation_is_reported_as_one(members, read):
    archive = b"".join(members)
    for length in set(range(len(archive))) - {len(members[0])}:
        with pytest.raises(TruncatedError, match=f": truncated at byte {length}:"):
            read(archive[:length])


@pytest.mark.parametrize("read", [at_once, through_a_pipe, by_the_index])
def test_every_bit_flip_is_reported_as_damage_before_it(members, read):
    archive = b"".join(members)
    for offset in range(len(archive)):
        for bit in range(8):
            with pytest.raises(CorruptError) as caught:
                read(flip(archive, offset, bit))
            reported = re.search(r"^<\w+>: damaged at byte (\d+):", str(caught.value))
            assert reported, caught.value
            assert 0 <= offset - int(reported[1]) < 120


def test_the_three_messages_name_the_file_and_the_offset(tmp_path):
    sound, path = pack(DATA), tmp_path / "a.pcz"
    newer = records.pack_header(3) + b"anything"
    for archive, error, message in [
        (flip(sound, 60), CorruptError, "damaged at byte 10: a block fails its checksum"),
        (sound[:70], TruncatedError, "truncated at byte 70"),
        (newer, UnsupportedError, "needs a newer version of parcomp at byte 0: format 3"),
        (sound + newer, UnsupportedError, f"needs a newer version of parcomp at byte {len(sound)}"),
        (b"plain text, not an archive", CorruptError, "not a .pcz, .bz2 or .gz archive"),
    ]:
        path.write_bytes(archive)
        with pytest.raises(error) as caught:
            parcomp.decompress_file(path)
        assert type(caught.value) is error
        assert str(caught.value).startswith(f"{path}: {message}")
        assert list(tmp_path.iterdir()) == [path]


def test_an_unknown_method_is_new_only_under_a_sound_checksum():
    archive = build((msgpack.packb([30000, [], 3, 3]) + b"abc", b"abc"))
    with pytest.raises(UnsupportedError, match="newer version of parcomp at byte 10"):
        at_once(archive)
    with pytest.raises(CorruptError, match="damaged at byte 10"):
        at_once(flip(archive, 60))


def payload_of(data):
    archive = pack(data, method="stored")
    return archive[10 + records.HEAD_SIZE : 10 + blocks(archive)[0].compressed_size]


def test_wrong_bytes_from_a_sound_payload_are_caught():
    with pytest.raises(CorruptError, match="decodes to bytes that fail"):
        at_once(build((payload_of(b"abc"), b"abd")))


@pytest.mark.parametrize("read", [at_once, by_the_index])
def test_sound_blocks_in_the_wrong_place_are_caught(read):
    archive = pack(noise(300), 100, "stored")
    other = pack(noise(100) + noise(200, seed=1), 100, "stored")
    _, second, third = (
        slice(block.compressed_offset, block.compressed_offset + block.compressed_size)
        for block in blocks(archive)
    )
    for wrong in [
        archive[: second.start] + archive[third] + archive[second] + archive[third.stop :],
        archive[: second.start] + archive[third.start :],
        archive[: third.start] + archive[third.stop :],
        overwrite(archive, second.start, other[second]),
    ]:
        with pytest.raises(CorruptError, match="damaged"):
            read(wrong)


@pytest.mark.parametrize("read", [at_once, by_the_index, listed])
def test_an_inner_footer_does_not_hide_a_truncation(read):
    inner = pack(DATA)
    outer = pack(inner, method="stored")
    with pytest.raises(TruncatedError):
        read(outer[: outer.index(inner) + len(inner)])


def test_trailing_garbage_is_damage_unless_waived():
    archive, output, warnings = pack(DATA) + b"junk", io.BytesIO(), []
    with pytest.raises(CorruptError, match="trailing garbage"):
        at_once(archive)
    options = Options(ignore_trailing_garbage=True, warn=warnings.append)
    pipeline.decompress(open_source(io.BytesIO(archive)), output, make_crew(1), options)
    assert (output.getvalue(), len(warnings)) == (DATA, 1)


def test_a_failed_run_leaves_only_good_bytes_in_an_open_file(tmp_path):
    data = noise(6 << 20)
    archive = pack(data, 1 << 20, "stored")
    archive = flip(archive, blocks(archive)[2].compressed_offset + 100)
    with open(tmp_path / "out", "wb") as output, pytest.raises(CorruptError):
        parcomp.decompress_file(io.BytesIO(archive), output, workers=2)
    assert (tmp_path / "out").read_bytes() == data[: 2 << 20]


def test_damage_found_while_a_pipe_is_silent_ends_the_output_there():
    data = noise(3000)
    member = pack(data, 1000, "stored")
    archive = member + flip(member, 999) + member
    (reading, writing), output = os.pipe(), io.BytesIO()
    # The last member stops after its first block, and the pipe stays open.
    os.write(writing, archive[:-2000])
    with open(reading, "rb") as pipe, pytest.raises(CorruptError, match="fails its checksum"):
        parcomp.decompress_file(pipe, output, workers=2)
    os.close(writing)
    assert output.getvalue() == data


def with_index(body, claimed_size=None):
    size = len(body) if claimed_size is None else claimed_size
    check = records.short(records.checksum(body))
    index = records._seal(records._INDEX_HEAD, records.INDEX_MARKER, size, check) + body
    return records.pack_header() + index + records.Tally().footer(len(index)).pack()


def with_head(size, payload_size):
    return records.pack_header() + records.Tally().add(size, payload_size, 0, 0).pack() + bytes(99)


def with_footer(**fields):
    empty = pack(b"")
    return empty[:-44] + records.Footer.parse(empty[-44:])._replace(**fields).pack()


def excessive_archives():
    huge_array = b"\xdd" + struct.pack(">I", 2**32 - 1)
    return [
        with_head(2**32 - 1, 10),
        with_head(100, 2**32 - 1),
        with_head(0, 10),
        with_index(b"", claimed_size=2**32 - 1),
        with_index(huge_array),
        with_index(b"\x95" + huge_array * 500),
        with_index(b"\x95" + b"\x91" * 100_000),
        with_index(b"\x95\xc6" + struct.pack(">I", 2**32 - 1)),
        with_index(msgpack.packb([b"", b"", b"", b"", b"\n" * 1_000_000])),
        with_index(msgpack.packb([b"", b"", b"", b"", b"\x1b[2J"])),
        with_index(msgpack.packb([b"\1\0\0\0", b"", b"", b"", b""])),
        with_index(msgpack.packb([1, 2, 3, 4, 5])),
        with_footer(block_count=2**32 - 1),
        with_footer(index_size=2**32 - 1),
        with_footer(member_size=2**63),
        with_footer(member_size=0),
        with_footer(size=2**63),
    ]


UNDER_A_CAP = """
import pathlib, resource, sys
import parcomp
resource.setrlimit(resource.RLIMIT_AS, (200 << 20, 200 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
for path in sys.argv[1:]:
    for read in (parcomp.info, parcomp.decompress_file, lambda path: parcomp.open(path).read()):
        try:
            read(path)
        except parcomp.CorruptError as error:
            print(type(error).__name__)
"""


def test_claims_beyond_the_limits_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    paths = []
    for number, archive in enumerate(excessive_archives()):
        paths.append(tmp_path / f"{number}.pcz")
        paths[-1].write_bytes(archive)
    printed = subprocess.check_output([sys.executable, "-c", UNDER_A_CAP, *paths], text=True)
    assert printed.split() == ["CorruptError"] * 3 * len(paths)


def test_max_length():
    archive = pack(text(5000), 1000)
    assert parcomp.decompress(archive, max_length=5000) == text(5000)
    assert parcomp.decompress(pack(b""), max_length=0) == b""
    with pytest.raises(parcomp.ParcompError, match="max_length=4999"):
        parcomp.decompress(archive, max_length=4999)


def test_max_length_refuses_before_decoding():
    with pytest.raises(parcomp.ParcompError, match="max_length"):
        parcomp.decompress(build((b"not a recipe", bytes(1000))), max_length=10)


def test_a_pipe_gets_room_for_a_long_payload_only_as_it_comes(monkeypatch):
    sizes, allocate = [], streams.allocate
    monkeypatch.setattr(streams, "_ON_TRUST", 1000)
    monkeypatch.setattr(
        "parcomp._io.source.allocate", lambda size: sizes.append(size) or allocate(size)
    )
    head = records.Head(1, records.HEADER_SIZE, 0, 1 << 28, 1 << 30, 1, 1)
    with pytest.raises(TruncatedError):
        parcomp.decompress_file(Pipe(records.pack_header() + head.pack()), io.BytesIO())
    assert max(sizes) == 1000
    assert parcomp.open(Pipe(pack(noise(5000)))).read() == noise(5000)
