"""Zstandard: one frame."""

import sys
from collections.abc import Sequence

from parcomp._errors import CorruptError
from parcomp._methods.interface import Coded, Stream, expect, require
from parcomp_scheduler import Buffer

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_LEVEL_BY_EFFORT = (0, 2, 3, 5, 5, 5, 5, 7, 9, 9, 9)


def encode(stream: Stream, effort: int, level: int = 0) -> Coded:
    compressor = zstd.ZstdCompressor(level or _LEVEL_BY_EFFORT[effort])
    return Coded([], compressor.compress(stream.data, compressor.FLUSH_FRAME))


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
