"""A text as its start rows and the coded runs of its sorted block, in one piece or several.

Each piece has models of its own, so that pieces can be coded on different cores. Learning them anew
takes about 800 bytes.
"""

import struct
from bisect import bisect
from itertools import accumulate, pairwise
from operator import ne

from parcomp._kernel import Kernels
from parcomp._methods.codecs.bwt import transform
from parcomp._methods.interface import require
from parcomp._methods.shared import chunks
from parcomp_scheduler import Buffer, allocate, join, spread

_runs = Kernels(f"{__package__}.run_kernels")

# The time goes by runs: these take about 20 ms, and 400 kB. With fewer to a piece, more cores can
# share a block, and more is lost in learning.
_RUNS_IN_A_PIECE = 600_000
_MOST_CHOSEN = 8
_PLACES = 4096  # At which runs are looked for.
_PIECE = struct.Struct("<II")  # Its size, and its coded length.
_SPARE = 32


def encode(text: Buffer, pieces: int = 0) -> tuple[int, memoryview]:
    """The number of pieces, which is chosen here if it is 0, and the coded bytes."""
    pieces = min(pieces, len(text))
    # The block is yet to be seen, so it gets the rows for as many pieces as it can have.
    shift = transform.row_shift(len(text), pieces or _MOST_CHOSEN)
    last, rows = transform.forward(text, shift=shift)
    borders = [len(last) * n // pieces for n in range(pieces)] or _borders(last)
    parts = [last[start:stop] for start, stop in pairwise([*borders, len(last)])]
    rows = rows[:: 1 << (transform.row_shift(len(text), len(parts)) - shift)]
    is_pieced = len(parts) > 1
    coded = spread(lambda part: _encode_runs(part, is_pieced), parts, len)
    table = list(map(_PIECE.pack, map(len, parts), map(len, coded)))[:-1]
    return len(parts), join([struct.pack(f"<{len(rows)}I", *rows), *table, *coded])


def _borders(last: memoryview) -> list[int]:
    """Where pieces with about equally many runs start: a power of two of them, as cores come."""
    if len(last) < 2 * _RUNS_IN_A_PIECE:
        return [0]
    step = len(last) // _PLACES
    ends_so_far = list(accumulate(map(ne, last[::step], last[1::step])))
    ends = ends_so_far[-1]
    most = max(min(ends * step // _RUNS_IN_A_PIECE, _MOST_CHOSEN), 1)
    pieces = 1 << (most.bit_length() - 1)
    return sorted({0, *(step * bisect(ends_so_far, ends * n // pieces) for n in range(1, pieces))})


def _encode_runs(last: memoryview, is_piece: bool) -> memoryview:
    # A run costs at most five symbols of 15 bits, and far less on average.
    target = allocate(3 * len(last) + 1024)
    length = _runs.encode(last, is_piece, allocate(len(last)), chunks.pending(), target)
    if length < 0:
        raise AssertionError("the run coder outgrew its bound")
    return target[:length]


def decode(coded: memoryview, size: int, pieces: int) -> memoryview:
    count = transform.row_count(size, pieces)
    table_start, table_end = 4 * count, 4 * count + _PIECE.size * (pieces - 1)
    require(len(coded) >= table_end, "bwt")
    rest, parts = coded[table_end:], []
    for piece_size, length in _PIECE.iter_unpack(coded[table_start:table_end]):
        require(0 < piece_size < size and length < len(rest), "bwt")
        parts.append((piece_size, rest[:length]))
        size, rest = size - piece_size, rest[length:]
    parts.append((size, rest))
    last = spread(lambda part: _decode_runs(*part, pieces > 1), parts, lambda part: part[0])
    return transform.inverse_of_pieces(last, struct.unpack_from(f"<{count}I", coded))


def _decode_runs(size: int, coded: memoryview, is_piece: bool) -> memoryview:
    last = allocate(size + _SPARE)
    require(_runs.decode(coded, is_piece, last, size) >= 0, "bwt")
    return last[:size]
