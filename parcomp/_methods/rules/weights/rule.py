"""The rule `weights`: floats of 16 and 32 bits that nothing predicts, as planes of bytes.

Only their exponents shrink, and the low bytes of singles that were widened. Whatever lies between
the runs of such floats, smooth ones too, is left to other methods.
"""

import struct
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.interface import (
    BYTES,
    NESTED,
    SKEWED,
    Options,
    Split,
    Stream,
    expect,
    require,
)
from parcomp._methods.rules.weights.shapes import CELL, FIELDS
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.kernels")

_PIECE = struct.Struct("4I")
_RUN_SIZE = 4 * FIELDS
_PROBE, _PROBES = 8 << 10, 24
_LEAST_FLOATS, _LEAST_TAKEN = 0.8, 0.6  # Shares of the probes.
# Other methods take ten times as long, so floats are left to them only if that saves this share.
_NEGLIGIBLE = 0.01
_SHORTEST = 4 * CELL  # Shorter pieces turn up by chance in other numbers, and would shred them.
_SMALLEST_PROPOSED = 64 << 10
_SMALLEST_NESTED = 128 << 10  # Less is not worth asking every rule about.
_NAME = "weights"


class _Piece(NamedTuple):
    start: int
    length: int
    width: int
    savings: int  # The bytes that other methods may save on it.


def _find_pieces(data: memoryview) -> list[_Piece]:
    found = allocate((len(data) // CELL + 1) * _PIECE.size)
    found = found[: _kernels.find(data, found) * _PIECE.size]
    pieces = map(_Piece._make, _PIECE.iter_unpack(found))
    return [piece for piece in pieces if piece.length >= min(_SHORTEST, len(data) // 2)]


def _length(pieces: list[_Piece]) -> int:
    return sum(piece.length for piece in pieces)


def _worth_taking(pieces: list[_Piece], size: int) -> list[_Piece]:
    if sum(piece.savings for piece in pieces) <= _NEGLIGIBLE * size:
        return pieces
    return [piece for piece in pieces if not piece.savings]


def _as_runs(pieces: list[_Piece]) -> memoryview:
    fields, end = array("I"), 0
    for start, length, width, _ in pieces:
        if fields and start == end and width == fields[-1]:
            fields[-2] += length
        else:
            fields.extend((start - end, length, width))
        end = start + length
    return memoryview(fields.tobytes())


def _stream_sizes(runs: memoryview, size: int) -> list[int]:
    """Of the rest and the four planes."""
    fields = runs.cast("I")
    gaps, lengths, widths = (fields[field::FIELDS] for field in range(FIELDS))
    require(sum(gaps) + sum(lengths) <= size, _NAME)
    counts = {2: 0, 4: 0}
    for length, width in zip(lengths, widths, strict=True):
        require(width in counts and not length % width, _NAME)
        counts[width] += length // width
    return [size - sum(lengths), *[counts[2] + counts[4]] * 2, *[counts[4]] * 2]


def propose(data: memoryview, effort: int) -> list[Options]:
    if len(data) < _SMALLEST_PROPOSED:
        return []
    pieces: list[_Piece] = []
    probed = _PROBES * _PROBE
    for number in range(_PROBES):
        pieces += _find_pieces(data[(len(data) - _PROBE) * number // (_PROBES - 1) :][:_PROBE])
        if _length(pieces) + (_PROBES - 1 - number) * _PROBE < _LEAST_FLOATS * probed:
            return []
    return [{}] if _length(_worth_taking(pieces, probed)) >= _LEAST_TAKEN * probed else []


def split(data: memoryview, effort: int) -> Split:
    runs = _as_runs(_worth_taking(_find_pieces(data), len(data)))
    rest, *planes = map(allocate, _stream_sizes(runs, len(data)))
    _kernels.move(data, runs, rest, *planes, False)
    others = Stream(rest, NESTED if len(rest) >= _SMALLEST_NESTED else BYTES)
    return Split([], [Stream(runs), others, *(Stream(plane, SKEWED) for plane in planes)])


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    expect(params)
    require(streams and not len(streams[0]) % _RUN_SIZE, _NAME)
    require(list(map(len, streams[1:])) == _stream_sizes(streams[0], size), _NAME)
    data = allocate(size)
    _kernels.move(data, *streams, True)
    return data
