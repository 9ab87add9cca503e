"""Pcodec, for streams of integers: its wrapped format, in chunks of one page.

The counts that size its buffers come from us, never from the coded bytes. The two that a chunk's
metadata could still claim, a dictionary and a lookback window, are checked before it is read.
"""

import struct
from collections.abc import Sequence

import numpy
from pcodec import ChunkConfig, DeltaSpec, ModeSpec, PagingSpec, wrapped

from parcomp._errors import CorruptError
from parcomp._methods.interface import NUMBERS, RESIDUALS, SYMBOLS, Coded, Stream, expect, require
from parcomp_scheduler import Buffer, allocate

_WIDTHS = (1, 2, 4, 8)
# Numbers in a chunk. Each chunk has its own histogram, of up to a few hundred bytes; larger ones
# follow drift less well and leave the cache.
_CHUNK = 1 << 17
_LENGTH = struct.Struct("<I")
_HEADER_SIZE = 2
_LEVEL_BY_EFFORT = (0, 4, 5, 6, 7, 8, 8, 8, 8, 8, 9)

_CLASSIC, _MULTIPLES = 0, 1  # The modes for integers.
_LOOKBACK, _LAST_DELTA = 2, 3  # Delta encodings. Pcodec 1.0 reads none beyond the last.
_MAX_WINDOW_BITS = 17


def _config(kind: str, effort: int) -> ChunkConfig:
    # Trying delta encodings takes a third of the time, and helps neither errors nor labels.
    plain = kind != NUMBERS
    return ChunkConfig(
        compression_level=_LEVEL_BY_EFFORT[effort],
        mode_spec=ModeSpec.classic() if plain and kind != RESIDUALS else ModeSpec.auto(),
        delta_spec=DeltaSpec.no_op() if plain else DeltaSpec.auto(),
        paging_spec=PagingSpec.equal_pages_up_to(_CHUNK),
        enable_8_bit=True,
    )


def encode(stream: Stream, effort: int, width: int = 0) -> Coded:
    kind = NUMBERS if width else stream.kind
    width = width or stream.width
    width = width if width in _WIDTHS else 1
    signed = kind == RESIDUALS
    count = len(stream.data) // width
    little = numpy.frombuffer(stream.data, f"<{'i' if signed else 'u'}{width}", count)
    numbers = numpy.require(little, little.dtype.newbyteorder("="), ["ALIGNED"])
    config, plain = _config(kind, effort), _config(SYMBOLS, effort)
    file = wrapped.FileCompressor()
    parts = [bytes(stream.data[count * width :]), file.write_header()]
    for start in range(0, count, _CHUNK):
        chunk = file.chunk_compressor(numbers[start : start + _CHUNK], config)
        # What the library chooses by itself may change with its version.
        if not _is_allowed(chunk.write_meta(), width):
            chunk = file.chunk_compressor(numbers[start : start + _CHUNK], plain)
        meta, page = chunk.write_meta(), chunk.write_page(0)
        parts += [_LENGTH.pack(len(meta) + len(page)), meta, page]
    return Coded([width, int(signed)], b"".join(parts))


def _is_allowed(chunk: bytes, width: int) -> bool:
    """Whether the metadata that a chunk starts with keeps within this format."""
    bits = int.from_bytes(chunk[:16], "little")
    mode = bits & 15
    delta = bits >> 4 + 8 * width * (mode == _MULTIPLES)
    window_bits, state_bits = (delta >> 4 & 31) + 1, delta >> 9 & 15
    if delta & 15 == _LOOKBACK and not state_bits <= window_bits <= _MAX_WINDOW_BITS:
        return False
    return mode in (_CLASSIC, _MULTIPLES) and delta & 15 <= _LAST_DELTA


def _decode_chunks(coded: memoryview, numbers: "numpy.typing.NDArray[numpy.integer]") -> None:
    file, position = wrapped.FileDecompressor.new(bytes(coded[:_HEADER_SIZE]))
    for start in range(0, len(numbers), _CHUNK):
        (length,) = _LENGTH.unpack_from(coded, position)
        position += _LENGTH.size + length
        chunk = bytes(coded[position - length : position])
        require(_is_allowed(chunk, numbers.itemsize), "pcodec")
        reader, used = file.chunk_decompressor(chunk, f"{numbers.dtype.kind}{8 * numbers.itemsize}")
        page = numbers[start : start + _CHUNK]
        progress, read = reader.read_page_into(chunk[used:], len(page), page)
        require(progress.finished and used + read == length, "pcodec")
    require(position == len(coded), "pcodec")


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    width, signed = expect(params, _WIDTHS, range(2))
    count, spare = divmod(size, width)
    require(len(coded) >= spare + _HEADER_SIZE, "pcodec")
    data = allocate(size)
    data[size - spare :] = coded[:spare]
    numbers = numpy.frombuffer(data, f"={'i' if signed else 'u'}{width}", count)
    try:
        _decode_chunks(coded[spare:], numbers)
    except BaseException as error:
        # A Rust panic derives from BaseException, and its class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if panic or isinstance(error, RuntimeError | struct.error):
            raise CorruptError("invalid pcodec stream") from None
        raise
    if not numpy.little_endian:
        numbers.byteswap(inplace=True)
    return data
