import bz2
import random

import pytest

from parcomp._engine.crew import make_crew
from parcomp._errors import CorruptError, TruncatedError
from parcomp._formats.bz2 import reader
from parcomp._formats.trailing import Trailing
from parcomp._io.opening import open_source
from tests.formats.bz2_by_hand import BLOCK_MARKER, bits, block, crc, stream, symbols_of
from tests.formats.running import Pipe, bit_flips, decompress, noise, prose

TEXT = b"abracadabra, aaaa\3 and so on"
RAW = b"abracadabra, aaaaaaa and so on"
ALPHABET = len(set(TEXT)) + 2


def as_libbz2_reads(archive):
    """The data, or None if any stream is unsound. `bz2.decompress` forgives later streams."""
    data = b""
    while archive:
        decoder = bz2.BZ2Decompressor()
        try:
            data += decoder.decompress(archive)
        except OSError:
            return None
        if not decoder.eof:
            return None
        archive = decoder.unused_data
    return data


def as_we_read(archive):
    try:
        return decompress(archive)
    except CorruptError as error:
        assert str(error).startswith("input: ")
        return None


@pytest.fixture
def redone(monkeypatch):
    """The blocks that the guesses missed, and which were therefore not decoded in parallel."""
    starts, original = [], reader._Guesser._decode_now

    def decode_now(guesser, start):
        starts.append(start)
        return original(guesser, start)

    monkeypatch.setattr(reader._Guesser, "_decode_now", decode_now)
    return starts


@pytest.mark.parametrize(("workers", "pipe"), [(1, False), (2, False), (2, True)])
def test_one_stream_of_many_blocks(workers, pipe, redone):
    data = prose(600_000) + noise(2_200_000) + bytes(3_000_000)
    assert decompress(bz2.compress(data, 1), workers, pipe) == data
    assert not redone


def test_joined_and_empty_streams_of_mixed_levels():
    parts = [b"", prose(150_000), b"", b"", noise(250_000), b"x", b""]
    archive = b"".join(bz2.compress(part, level + 1) for level, part in enumerate(parts))
    assert decompress(archive, workers=2) == b"".join(parts)


def test_many_tiny_streams_then_large_blocks():
    archive = bz2.compress(b"tiny") * 1000 + bz2.compress(b"ab" * 440_000) * 30
    assert decompress(archive) == b"tiny" * 1000 + b"ab" * 440_000 * 30


def test_a_marker_planted_in_every_block(redone):
    values = [n for n in range(48) if BLOCK_MARKER >> (47 - n) & 1]
    rng, data = random.Random(3), bytearray(values[:1])
    while len(data) < 950_000:
        data += bytes(rng.sample([value for value in values if value != data[-1]], 15))
    archive = bz2.compress(data, 1)
    assert bits(int.from_bytes(archive), 8 * len(archive)).count(bits(BLOCK_MARKER, 48)) == 20
    assert decompress(archive, workers=2) == data
    assert not redone


def test_a_flood_of_false_markers():
    flooded = block(TEXT, surplus=bits(BLOCK_MARKER, 48) * 200 + "0", codes=6)
    assert decompress(stream(flooded, block(TEXT), flooded)) == 3 * RAW


def test_a_marker_across_two_reads(monkeypatch, redone):
    monkeypatch.setattr(reader, "_READ_SIZE", 64)
    blocks = [block(TEXT, surplus="0" * count) for count in range(100)]
    assert decompress(stream(*blocks)) == 100 * RAW
    assert not redone


def test_enormous_expansion_comes_in_bounded_pieces():
    archive = bz2.compress(bytes(45_000_000)) * 3
    sizes = []
    for piece in reader.Bz2Decoder(open_source(Pipe(archive)), Trailing()).decode(make_crew(1)):
        assert not bytes(piece).strip(b"\0")
        sizes.append(len(piece))
    assert sum(sizes) == 135_000_000
    assert max(sizes) <= 2 << 20


ODD_BUT_SOUND = {
    "an incomplete code": {},
    "the most selectors": {"surplus": "0" * 32766},
    "the longest codes": {"lengths": [20] * ALPHABET},
    "an oversubscribed code that is not used": {"unused_lengths": [1] * ALPHABET},
    "lengths that wander for 4 MB": {"detours": 8_000_000},
    "six codes": {"codes": 6},
    "a short randomised block": {"randomised": 1},
}


@pytest.mark.parametrize("name", ODD_BUT_SOUND)
def test_what_bzip2_accepts_is_accepted(name):
    archive = stream(block(TEXT), block(TEXT, **ODD_BUT_SOUND[name]), block(TEXT))
    assert decompress(archive) == as_libbz2_reads(archive) == 3 * RAW


def test_a_randomised_block_is_unscrambled():
    text = bytes(range(0, 250, 2)) * 20 + b"!"
    unchecked = stream(block(text, randomised=1))
    raw = bz2.BZ2Decompressor().decompress(unchecked, len(text) - 1) + b"!"
    assert raw != text
    assert decompress(stream(block(text, randomised=1, checksum=crc(raw)))) == raw
    with pytest.raises(CorruptError, match="checksum"):
        decompress(unchecked)


def test_a_last_column_that_no_text_has():
    last = noise(6000).translate(bytes(range(128)) * 2)
    links, row, text = sorted(range(len(last)), key=last.__getitem__), 77, bytearray()
    for _ in last:
        row = links[row]
        text.append(last[row])
    assert row != 77  # The links come round after a period that does not divide the length.
    archive = stream(block(bytes(text), last=last, origin=77))
    assert decompress(archive) == as_libbz2_reads(archive) == text


def with_huge_run():
    assert symbols_of(b"a") == [0, 2]
    sound, checksum = block(b"a", surplus="0")
    return stream((sound[:-18] + bits(1, 9) * 70 + sound[-9:], checksum))


UNSOUND = {
    "first row is outside": stream(block(TEXT, origin=len(TEXT))),
    "ends inside a run": stream(block(b"xaaaa")),
    "invalid code tables": stream(block(TEXT, codes=7)),
    "block's checksum": stream(block(TEXT), block(TEXT, checksum=1)),
    "stream's checksum": stream(block(TEXT)) + stream((block(TEXT)[0], 1)),
    "longer than its stream": b"BZh1" + bz2.compress(b"ab" * 50_001)[4:],
    "is longer than": with_huge_run(),
    "marker is missing": b"BZh9" + bytes(20),
    "header is invalid": b"BZh0" + stream(block(TEXT))[4:],
}


@pytest.mark.parametrize("message", UNSOUND)
def test_what_bzip2_refuses_is_refused(message):
    assert as_libbz2_reads(UNSOUND[message]) is None
    with pytest.raises(CorruptError, match=rf"^input: damaged at byte \d+: .*{message}"):
        decompress(UNSOUND[message])


FIRST = bz2.compress(prose(150) + b"z" * 40)
SMALL = FIRST + stream(block(TEXT), block(b"b"), level=1)


def test_every_truncation():
    for size in set(range(len(SMALL))) - {len(FIRST)}:
        with pytest.raises(TruncatedError, match=f"^input: truncated at byte {size}"):
            decompress(SMALL[:size])


def test_every_bit_flip_is_read_as_libbz2_reads_it():
    data = decompress(SMALL)
    for archive in bit_flips(SMALL):
        assert as_we_read(archive) == as_libbz2_reads(archive) in (data, None)


def test_random_damage_to_a_block_with_many_pieces():
    rng, data = random.Random(4), prose(12_000)
    sound = bz2.compress(data)
    for _ in range(400):
        archive = bytearray(sound)
        archive[rng.randrange(4, len(sound))] = rng.randrange(256)
        assert as_we_read(archive) == as_libbz2_reads(archive) in (data, None)


@pytest.mark.parametrize("garbage", [b"x", b"BZh0", b"x" + bytes(5_000_000)], ids=len)
def test_trailing_garbage(garbage):
    warnings = []
    assert decompress(FIRST + garbage, warn=warnings.append) == bz2.decompress(FIRST)
    assert warnings == [f"input: trailing garbage at byte {len(FIRST)} ignored"]
    with pytest.raises(CorruptError, match="trailing garbage"):
        decompress(FIRST + garbage, ignore_trailing_garbage=False)
