"""Zstandard: one frame."""

import sys
from collections.abc import Sequence

from parcomp._errors import CorruptError
from parcomp._methods.interface import CODE, Coded, Stream, expect, require
from parcomp_scheduler import Buffer

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_LEVEL_BY_EFFORT = (0, 2, 3, 5, 5, 5, 5, 7, 9, 9, 9)
# On records that differ in a few bytes, zstd's levels 3 to 5 take the first short match that they
# find, and leave up to a fifth more than level 2. Such data is quick to code at any level.
_LEVEL_IF_REPETITIVE = (0, 2, 2, 6, 6, 6, 6, 7, 9, 9, 9)
_REPETITIVE = 0.08
_PROBE, _LONG = 64 << 10, 256 << 10
# As at level 2. In long text and noisy numbers, shorter matches are chance; in code they pay.
_SHORTEST_MATCH = 6


def _compress(data: Buffer, level: int, shortest: int = 0) -> bytes:
    parameter = zstd.CompressionParameter
    options: dict[int, int] = {parameter.compression_level: level, parameter.min_match: shortest}
    compressor = zstd.ZstdCompressor(options=options)
    coded: bytes = compressor.compress(data, compressor.FLUSH_FRAME)
    return coded


def shrinks_to(data: Buffer, share: float) -> bool:
    """Whether the data is long, and the quickest level takes its middle below this share."""
    probe = memoryview(data)[len(data) // 2 :][:_PROBE]
    return len(data) >= _LONG and len(_compress(probe, 1)) < share * _PROBE


def encode(stream: Stream, effort: int, level: int = 0) -> Coded:
    if level:
        return Coded([], _compress(stream.data, level))
    usual, other = _LEVEL_BY_EFFORT[effort], _LEVEL_IF_REPETITIVE[effort]
    level = other if other != usual and shrinks_to(stream.data, _REPETITIVE) else usual
    shortest = _SHORTEST_MATCH if stream.kind != CODE and len(stream.data) > _LONG else 0
    return Coded([], _compress(stream.data, level, shortest))


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    expect(params)
    try:
        # The frame's own size also bounds the window that zstd allocates.
        require(zstd.get_frame_info(coded).decompressed_size == size, "zstd")
        decompressor = zstd.ZstdDecompressor()
        data: bytes = decompressor.decompress(coded, size + 1)
    except zstd.ZstdError:
        raise CorruptError("invalid zstd stream") from None
    require(decompressor.eof and not decompressor.unused_data, "zstd")
    return data
