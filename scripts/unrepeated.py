"""Inputs of any size in which nothing repeats at a distance, so that none of it becomes copies."""

from collections.abc import Iterator

import numpy

_PIECE = 1 << 20


def noise(size: int, seed: int = 0) -> Iterator[bytes]:
    generator = numpy.random.SFC64(seed)
    for start in range(0, size, _PIECE):
        yield generator.random_raw(_PIECE // 8).tobytes()[: size - start]


def variants(data: bytes, start: int, stop: int) -> Iterator[bytes]:
    """A range of `data` repeated without end, but each time with its byte values rotated.

    That keeps the statistics of text and of most else. The rules that know a syntax apply only to
    every 256th variant, the first among them.
    """
    while start < stop:
        turn, at = divmod(start, len(data))
        piece = data[at : at + min(_PIECE, stop - start)]
        start += len(piece)
        yield (numpy.frombuffer(piece, numpy.uint8) + numpy.uint8(turn % 256)).tobytes()
