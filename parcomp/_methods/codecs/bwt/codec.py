"""The `bwt` codec: long repeats out, a suffix sort, and the sorted block's runs in pieces.

Pieces are coded apart, and the text is restored in stretches, so cores can share both.
"""

import struct
from array import array
from collections.abc import Sequence
from itertools import accumulate, pairwise

from parcomp._kernel import Kernels
from parcomp._methods.codecs.bwt import repeats, transform
from parcomp._methods.interface import Coded, Stream, require
from parcomp._methods.shared import chunks
from parcomp_scheduler import Buffer, allocate, join, spread

_runs = Kernels(f"{__package__}.run_kernels")
_walk = Kernels(f"{__package__}.walk_kernels")

_PIECE_BITS = range(18, 24)  # A link has 23 bits for a count within a piece.
# A piece has up to this many runs on average. Each costs some 300 bytes, as its models start anew.
_PIECE_RUNS = 1 << 20
_STRETCH_BITS = range(13, 32)
_CURSORS = 64  # All that one walk has room for. Fewer would hide less of the wait for memory.
# A stretch costs four bytes, so beyond a few there is only one for so many coded bytes.
_FEW_STRETCHES, _MOST_STRETCHES, _STRETCH_SHARE = 32, 256, 8 << 10
_SPARE = 8  # Bits are written a word at a time.


def _bits_for(size: int, parts: int, allowed: range) -> int:
    """The exponent of the least power of two that cuts `size` into at most `parts`, if allowed."""
    return min(max(((size - 1) // parts).bit_length(), allowed[0]), allowed[-1])


def _code_piece(last: memoryview) -> list[memoryview]:
    runs = _runs.count_runs(last)
    # At worst, a run takes 15 bits for each class, and under 2 a byte for its length's offset.
    target, offsets = allocate(4 * runs + len(last) // 4 + 1024), allocate(runs + _SPARE)
    lengths = _runs.encode(last, allocate(runs), chunks.pending(), target, offsets)
    if lengths < 0:
        raise AssertionError("the run coder outgrew its bound")
    return [target[: lengths & 0xFFFFFFFF], offsets[: lengths >> 32]]


def _choose_piece_bits(last: memoryview) -> int:
    """The largest pieces that keep below `_PIECE_RUNS`."""
    too_large = _bits_for(len(last) * _PIECE_RUNS, _runs.count_runs(last), _PIECE_BITS)
    return max(too_large - 1, _PIECE_BITS[0])


def _sort(text: Buffer) -> Buffer:
    size = len(text)
    # How many start rows are worth keeping is known only once the pieces are coded.
    finest = _bits_for(size, _MOST_STRETCHES, _STRETCH_BITS)
    last, rows = transform.forward(text, shift=finest)
    # The text's final byte comes first among its equals. In front, it needs no special link.
    last[1 : rows[0] + 1], last[0] = last[: rows[0]], last[rows[0]]

    piece_bits = _choose_piece_bits(last)
    pieces = (last[at : at + (1 << piece_bits)] for at in range(0, size, 1 << piece_bits))
    streams = [stream for pair in spread(_code_piece, pieces, len) for stream in pair]

    wanted = max(sum(map(len, streams)) // _STRETCH_SHARE, _FEW_STRETCHES)
    stretch_bits = max(_bits_for(size, wanted, _STRETCH_BITS), finest)
    words = [*rows[:: 1 << (stretch_bits - finest)], *map(len, streams[:-1])]
    return join([struct.pack(f"<BB{len(words)}I", piece_bits, stretch_bits, *words), *streams])


def _link(streams: list[memoryview], size: int, piece_bits: int) -> tuple[memoryview, memoryview]:
    """Decode the pieces; return the links, and the heads that they count from."""
    links, counts = allocate(4 * size), allocate(4 * 256 * (len(streams) // 2))

    def links_of(piece: int) -> memoryview:
        return links[(4 * piece) << piece_bits :][: 4 << piece_bits]

    def decode_piece(piece: int) -> None:
        pair, own = streams[2 * piece : 2 * piece + 2], counts[4 * 256 * piece :]
        require(_runs.decode(*pair, links_of(piece), own) >= 0, "bwt")

    spread(decode_piece, range(len(streams) // 2), lambda piece: len(streams[2 * piece]))
    _walk.sum_counts(counts)
    return links, counts


def _unsort(coded: memoryview, size: int) -> memoryview:
    require(len(coded) >= 2 and coded[0] in _PIECE_BITS and coded[1] in _STRETCH_BITS, "bwt")
    piece_bits, stretch = coded[0], 1 << coded[1]
    stretches, pieces = len(range(0, size, stretch)), len(range(0, size, 1 << piece_bits))
    head = struct.Struct(f"<2x{stretches + 2 * pieces - 1}I")
    require(len(coded) >= head.size, "bwt")
    words = head.unpack_from(coded)
    rows, borders = words[:stretches], [*accumulate(words[stretches:], initial=head.size)]
    require(max(rows) < size and borders[-1] <= len(coded), "bwt")
    streams = [coded[start:end] for start, end in pairwise([*borders, len(coded)])]
    links, heads = _link(streams, size, piece_bits)

    text, ends = allocate(size), array("i", [*rows[1:], -1])
    walks = len(range(0, stretches, _CURSORS))

    def walk(span: tuple[int, int]) -> None:
        part = text[span[0] * stretch : span[1] * stretch]
        _walk.walk(links, heads, piece_bits, rows[0], ends[span[0] : span[1]], stretch, part)

    spans = pairwise(number * stretches // walks for number in range(walks + 1))
    spread(walk, spans, lambda span: (span[1] - span[0]) * stretch)
    return text


def encode(stream: Stream, effort: int, repeat: int = 0) -> Coded:
    return repeats.encode(stream.data, effort, repeat, _sort)


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    return repeats.decode(params, coded, size, _unsort)
