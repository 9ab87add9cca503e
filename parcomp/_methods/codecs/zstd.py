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

_LEVEL_BY_EFFORT = (0, 3, 3, 5, 5, 5, 5, 7, 9, 9, 9)
# On records that differ in a few bytes, zstd's levels 3 to 5 take the first short match that they
# find, and leave up to a fifth more than others. Such data is quick to code, so it runs twice.
_SECOND_LEVEL = {3: 2, 5: 6}
_REPETITIVE = 0.08
_PROBE, _LONG = 64 << 10, 256 << 10
# In long text and noisy numbers, shorter matches are chance; in code they pay. Level 3 is left as
# it is, so that no file comes out larger than zstd's own default makes it.
_SHORTEST_MATCH, _DEFAULT_LEVEL = 6, 3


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
    levels = [_LEVEL_BY_EFFORT[effort]]
    if levels[0] in _SECOND_LEVEL and shrinks_to(stream.data, _REPETITIVE):
        levels.append(_SECOND_LEVEL[levels[0]])
    shortest = _SHORTEST_MATCH if stream.kind != CODE and len(stream.data) > _LONG else 0
    runs = (_compress(stream.data, it, 0 if it == _DEFAULT_LEVEL else shortest) for it in levels)
    return Coded([], min(runs, key=len))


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
