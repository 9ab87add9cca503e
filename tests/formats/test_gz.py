import gzip
import io
import shutil
import subprocess
import zlib

import pytest

from parcomp._errors import CorruptError, TruncatedError, WorkerError
from parcomp._formats import gz
from tests.formats.running import bit_flips, compress, decompress, noise, prose

DATA = prose(300_000) + noise(100_000) + bytes(3_000_000)


@pytest.mark.parametrize("level", [1, 6, 9, "max"])
@pytest.mark.parametrize("data", [b"", b"x", DATA], ids=len)
def test_it_is_one_member_that_zlib_and_we_read(data, level):
    archive = compress(data, "gz", level, window=50_000, verify=True)
    inflater = zlib.decompressobj(31)
    assert inflater.decompress(archive) == decompress(archive) == data
    assert inflater.eof
    assert not inflater.unused_data


@pytest.mark.parametrize("peer", ["gzip", "pigz"])
def test_peers_read_ours_and_we_read_theirs(peer):
    if not shutil.which(peer):
        pytest.skip(f"{peer} is not installed")
    ours = compress(DATA, "gz", window=70_000)
    assert subprocess.check_output([peer, "-dc"], input=ours) == DATA
    assert decompress(subprocess.check_output([peer, "-c"], input=DATA)) == DATA


def test_each_window_is_primed_with_the_bytes_before_it():
    data = noise(20_000) * 20
    archive = compress(data, "gz", 6, window=10_000)
    assert len(archive) < 30_000
    assert compress(data, "gz", 6, window=10_000, workers=2, pipe=True) == archive
    assert gzip.decompress(archive) == data


def test_members_names_and_padding():
    named = io.BytesIO()
    with gzip.GzipFile("a name", "wb", fileobj=named) as file:
        file.write(DATA)
    archive = named.getvalue() + gzip.compress(b"") + gzip.compress(b"end") + bytes(300_000)
    assert decompress(archive, pipe=True, ignore_trailing_garbage=False) == DATA + b"end"


@pytest.mark.parametrize("garbage", [b"junk", b"x" + bytes(300_000)], ids=len)
def test_trailing_garbage(garbage):
    archive, warnings = gzip.compress(b"data"), []
    assert decompress(archive + garbage, warn=warnings.append) == b"data"
    assert warnings == [f"input: trailing garbage at byte {len(archive)} ignored"]
    with pytest.raises(CorruptError, match="trailing garbage"):
        decompress(archive + garbage, ignore_trailing_garbage=False)


def test_every_truncation_and_bit_flip():
    first = gzip.compress(prose(100), mtime=0)
    archive = first + gzip.compress(b"second", mtime=0)
    for size in set(range(len(archive))) - {len(first)}:
        with pytest.raises(TruncatedError):
            decompress(archive[:size])
    for flipped in bit_flips(archive):
        try:
            assert decompress(flipped) == prose(100) + b"second"
        except CorruptError as error:
            assert str(error).startswith("input: ")


def test_verify_catches_a_wrong_window(monkeypatch):
    real = gz.zlib_ng.compressobj

    def wrongly_primed(*args, zdict):
        return real(*args, zdict=zdict[::-1])

    monkeypatch.setattr(gz.zlib_ng, "compressobj", wrongly_primed)
    with pytest.raises(WorkerError):
        gz.deflate(memoryview(noise(99) + noise(99)[::-1]), 99, 6, True)
