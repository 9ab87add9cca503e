"""LZMA: a raw LZMA2 stream, whose dictionary size follows from the stream's size."""

import lzma
from collections.abc import Sequence

from parcomp._errors import CorruptError
from parcomp._methods.codecs import zstd
from parcomp._methods.interface import Coded, Stream, expect, require
from parcomp_scheduler import Buffer

# The match finder takes 11 bytes for each byte of dictionary.
_ENCODER_DICTIONARY = 8 << 20
_DECODER_DICTIONARY = 64 << 20
_SMALLEST_DICTIONARY = 4096
# The usual match finder updates a tree for every byte of a long match. On data that zstd takes
# below this share, hash chains are several times as quick and about as good.
_REPETITIVE = 0.04
# Weighing every way through matches of over 32 bytes would take most of the time on such data.
_CHAINS = {"mf": lzma.MF_HC4, "depth": 16, "nice_len": 32}


def _dictionary(size: int, limit: int) -> dict[str, int]:
    return {"id": lzma.FILTER_LZMA2, "dict_size": max(_SMALLEST_DICTIONARY, min(size, limit))}


def encode(stream: Stream, effort: int, preset: int = 6) -> Coded:
    options = _dictionary(len(stream.data), _ENCODER_DICTIONARY) | {"preset": preset}
    if zstd.shrinks_to(stream.data, _REPETITIVE):
        options |= _CHAINS
    return Coded([], lzma.compress(stream.data, lzma.FORMAT_RAW, filters=[options]))


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    expect(params)
    filters = [_dictionary(size, _DECODER_DICTIONARY)]
    decompressor = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=filters)
    try:
        data = decompressor.decompress(coded, size + 1)
    except lzma.LZMAError:
        raise CorruptError("invalid lzma stream") from None
    require(decompressor.eof and not decompressor.unused_data, "lzma")
    return data
