"""Writing to URLs."""

import io

import fsspec
import pytest

import parcomp
from parcomp._io.remote import parts
from tests.container.archives import flip
from tests.remote.helpers import ARCHIVE, DATA, FAST

MIB, GIB, TIB = 1 << 20, 1 << 30, 1 << 40


@pytest.mark.parametrize("name", ["data", "a::b[1]*/c::d[2]"])
def test_both_ways(store, name):
    store.put(name, DATA)
    url = f"{store.url}/{name}"
    assert parcomp.compress_file(url, **FAST) == f"{url}.pcz"
    assert store.get(f"{name}.pcz") == ARCHIVE
    with pytest.raises(FileExistsError):
        parcomp.decompress_file(f"{url}.pcz")
    with pytest.raises(OSError, match="same file"):
        parcomp.compress_file(url, url)
    parcomp.decompress_file(f"{url}.pcz", f"{url}.back", workers=1)
    assert store.get(f"{name}.back") == DATA


def test_through_open(store):
    url = f"{store.url}/log.pcz"
    for mode in "xa":
        with parcomp.open(url, mode, **FAST) as file:
            file.write(DATA[:250_000])
    with pytest.raises(FileExistsError):
        parcomp.open(url, "x")
    with parcomp.open(f"{store.url}/new.pcz", "a", **FAST) as file:
        file.write(DATA)
    assert store.get("new.pcz") == ARCHIVE
    with fsspec.open(url, compression="infer") as file:
        assert file.read() == DATA[:250_000] * 2


def test_a_failed_run_leaves_the_old_file(store):
    store.put("kept", b"old")
    url = f"{store.url}/kept"
    with pytest.raises(parcomp.CorruptError):
        parcomp.decompress_file(io.BytesIO(flip(ARCHIVE, 900_000)), url, workers=1)
    assert (store.names(), store.get("kept")) == (["kept"], b"old")
    parcomp.decompress_file(io.BytesIO(ARCHIVE), url, workers=1)
    assert (store.names(), store.get("kept")) == (["kept"], DATA)


def test_a_folder_is_no_output(store):
    store.put("folder/data", b"abc")
    with pytest.raises(IsADirectoryError):
        parcomp.compress_file(io.BytesIO(), f"{store.url}/folder/")


def part_sizes(size, source_size):
    sizes, written, part = [], 0, parts.first_part(50 * MIB, source_size)
    while written < size:
        sizes.append(part)
        written += part
        part = parts.next_part(part, written, len(sizes))
    return sizes


@pytest.mark.parametrize("source_size", [None, GIB, 250 * GIB, TIB, 5 * TIB])
def test_parts_reach_the_largest_object(source_size):
    sizes = part_sizes(5 * TIB, source_size)
    assert len(sizes) <= 10_000
    assert max(sizes) <= 5 * GIB


def test_parts_take_little_memory():
    assert max(part_sizes(80 * GIB, None)) == 50 * MIB
    assert max(part_sizes(TIB, None)) < 600 * MIB
    assert max(part_sizes(TIB, TIB)) < 350 * MIB


@pytest.mark.parametrize("size_is_known", [True, False])
def test_an_upload_keeps_to_the_limit_of_parts(s3, monkeypatch, size_is_known):
    """With the limits scaled down, so that parts of the configured size would be too many."""
    data = DATA * 40
    fsspec.config.conf["s3"].update(default_block_size=5 * MIB, fixed_upload_size=size_is_known)
    for name, value in {
        "_PARTS": 4,
        "_PARTS_FOR_THE_SOURCE": 3,
        "_LARGEST_OBJECT": 99 * MIB,
    }.items():
        monkeypatch.setattr(parts, name, value)
    settings = FAST | {"block_size": MIB}
    if size_is_known:
        parcomp.compress_file(io.BytesIO(data), f"{s3.url}/a.pcz", **settings)
    else:
        with parcomp.open(f"{s3.url}/a.pcz", "w", **settings) as file:
            file.write(data)
    count = s3.filesystem.info(f"{s3.url}/a.pcz")["ETag"].strip('"').partition("-")[2]
    assert 1 < int(count) <= 5
    assert parcomp.decompress(s3.get("a.pcz"), workers=1) == data
