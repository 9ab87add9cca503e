"""The bytes of the container, read as docs/format/container.md describes them."""

import io
import struct

import msgpack
import pytest
from xxhash import xxh3_64_intdigest as xxh3

import parcomp
from parcomp._engine import pipeline
from parcomp._engine.crew import make_crew
from parcomp._engine.options import Options
from parcomp._formats.pcz import records
from parcomp._io.opening import open_source
from parcomp._optimizer.levels import Settings
from tests.container.archives import Pipe, blocks, noise, pack, text


def low(data):
    return xxh3(data) & 0xFFFFFFFF


def record(archive, offset, layout):
    *fields, check = struct.unpack_from(layout + "I", archive, offset)
    assert check == low(archive[offset : offset + struct.calcsize(layout)])
    return fields


def test_every_field_is_where_the_specification_says():
    data = text(2500)
    archive = pack(data, 1000)
    assert record(archive, 0, "<4sH") == [b"\x89PCZ", 2]
    position, sums, payload_sizes = 10, [], []
    tag = low(data[:1000])
    for offset in (0, 1000, 2000):
        raw = data[offset : offset + 1000]
        head = record(archive, position, "<4sIQQIIQI")
        payload = archive[position + 48 : position + 48 + head[5]]
        expected = [b"\x89PCB", tag, position, offset, len(raw), len(payload), xxh3(raw)]
        assert head == [*expected, low(payload)]
        position += 48 + len(payload)
        sums.append(xxh3(raw))
        payload_sizes.append(len(payload))
    body = archive[position + 16 : -44]
    assert record(archive, position, "<4sII") == [b"\x89PCI", len(body), low(body)]
    assert msgpack.unpackb(body) == [
        struct.pack("<3I", 1000, 1000, 500),
        struct.pack("<3I", *payload_sizes),
        struct.pack("<3I", *(value & 0xFFFFFFFF for value in sums)),
        bytes(6),
        b"zstd",
    ]
    digest = xxh3(struct.pack("<3Q", *sums))
    footer = [b"\x89PCF", tag, len(archive), 16 + len(body), 2500, 3, digest]
    assert record(archive, len(archive) - 44, "<4sIQIQIQ") == footer


@pytest.mark.parametrize("size", [0, 1, 1000, 9_000_000])
def test_random_data_hardly_grows(size):
    data = noise(size)
    archive = parcomp.compress(data, 1, workers=1)
    assert len(archive) <= size * 1.0001 + 200
    assert parcomp.decompress(archive, workers=1) == data


@pytest.mark.parametrize("size", [0, 1, 999, 1000, 1001, 64_000, 64_001, 200_000])
def test_sizes_around_windows_and_tasks(size):
    archive = pack(text(size), 1000)
    assert [block.offset for block in blocks(archive)] == list(range(0, size, 1000))
    assert parcomp.decompress(archive, workers=1) == text(size)


def test_members_join():
    parts = [text(3000), b"", noise(10), text(3000), b""]
    archive = b"".join(pack(part, 1000) for part in parts)
    whole, output = b"".join(parts), io.BytesIO()
    parcomp.decompress_file(Pipe(archive, 7), output)
    assert parcomp.decompress(archive) == output.getvalue() == whole
    info = parcomp.info(io.BytesIO(archive))
    assert (info.size, info.compressed_size, info.members) == (len(whole), len(archive), 5)
    assert parcomp.info(Pipe(archive)) == info


def test_a_full_member_is_followed_by_another(monkeypatch):
    monkeypatch.setattr(records, "MAX_BLOCKS", 4)
    data, output = text(9000), io.BytesIO()
    options = Options(Settings(1, "zstd"), 1000, verify=True, list_blocks=True)
    totals = pipeline.compress(open_source(io.BytesIO(data)), output, make_crew(1), options)
    info = parcomp.info(io.BytesIO(output.getvalue()))
    assert (info.members, info.blocks) == (3, totals.blocks)
    assert parcomp.decompress(output.getvalue()) == data


def test_an_archive_inside_an_archive_is_data():
    inner = pack(text(5000), 1000)
    outer = pack(inner * 2, 700, "stored")
    assert parcomp.decompress(outer) == inner * 2
    assert parcomp.info(io.BytesIO(outer)).size == 2 * len(inner)


def test_verification_catches_a_wrong_block(monkeypatch):
    from parcomp._optimizer import window

    encode = window.encode_window
    wrong = memoryview(bytearray(b"b" + b"a" * 99))
    monkeypatch.setattr(window, "encode_window", lambda _, settings: encode(wrong, settings))
    source, options = open_source(io.BytesIO(b"a" * 100)), Options(Settings(1, "zstd"), verify=True)
    with pytest.raises(parcomp.WorkerError, match="<file>: verification failed"):
        pipeline.compress(source, io.BytesIO(), make_crew(1), options)
