"""Moves bytes between records and planes, each plane as it is or as differences.

The difference of a byte that is the upper part of a little-endian number is noisy with carries,
so a plane may also have the carry out of the byte before it taken away.
"""

import math

from parcomp._kernel.language import I32, U8, divide, entry, fill, inline, local, routine
from parcomp._methods.shared.elements import extend_sign, scatter

_PLAIN, _DIFFERENCE, _CARRIED = range(3)
# Each sampled byte takes about 5 ns.
_SAMPLE, _LEAST_SAMPLE, _SAMPLED_BYTES = 1024, 64, 8192
_N_LOG_N = I32(round(16 * n * math.log2(max(n, 1))) for n in range(_SAMPLE + 1))
# Differences must save this many sixteenths of a bit, as they also hide repeats.
_MARGIN = 3
# The bytes of records that are moved at a time; more would leave the cache.
_TILE = 1 << 15


@inline
def _predict(data: U8, at: int, record: int, mode: int) -> int:
    if mode == _DIFFERENCE:
        return data[at - record]
    if mode == _CARRIED:
        low = data[at - record - 1]
        return data[at - record] + (low + extend_sign(data[at - 1] - low, 1) >> 8)
    return 0


@routine
def _choose_mode(data: U8, record: int, offset: int, count: int, modes: int) -> int:
    counts = local(I32, 256)
    samples = min(max(divide(_SAMPLED_BYTES, record), _LEAST_SAMPLE), _SAMPLE, count - 2)
    best, most = _PLAIN, 0
    for mode in range(modes):
        fill(counts, 0)
        for number in range(samples):
            at = (2 + scatter(number, count - 2)) * record + offset
            counts[data[at] - _predict(data, at, record, mode) & 255] += 1
        order = -_MARGIN * samples * (mode != _PLAIN)
        for value in range(256):
            order += _N_LOG_N[counts[value]]
        if mode == _PLAIN or order > most:
            best, most = mode, order
    return best


@inline
def _move(data: U8, plane: U8, at: int, record: int, mode: int, restoring: bool) -> None:
    for index in range(len(plane)):
        if restoring:
            data[at] = plane[index] + _predict(data, at, record, mode)
        else:
            plane[index] = data[at] - _predict(data, at, record, mode)
        at += record


@inline
def _transpose(data: U8, modes: U8, planes: U8, restoring: bool) -> None:
    record = len(modes)
    count, start = divide(len(data), record), 0
    while start < count:
        # The first record has none before it to be predicted from.
        end = min(start + divide(_TILE, record) if start else 1, count)
        for offset in range(record):
            plane, at = (
                planes[offset * count + start : offset * count + end],
                start * record + offset,
            )
            # Constant modes give each case a loop of its own.
            if not start or modes[offset] == _PLAIN:
                _move(data, plane, at, record, _PLAIN, restoring)
            elif modes[offset] == _DIFFERENCE:
                _move(data, plane, at, record, _DIFFERENCE, restoring)
            else:
                _move(data, plane, at, record, _CARRIED, restoring)
        start = end


@entry
def find_start(data: U8, record: int) -> int:
    """Return 1 if a carry links the last byte of a record to the first of the next, else 0."""
    count = divide(len(data), record)
    return int(record > 1 and count > 2 and _choose_mode(data, record, 0, count, 3) == _CARRIED)


@entry
def split(data: U8, modes: U8, planes: U8) -> int:
    count = divide(len(data), len(modes))
    for offset in range(len(modes) if count > 2 else 0):
        modes[offset] = _choose_mode(data, len(modes), offset, count, 3 if offset else 2)
    _transpose(data, modes, planes, False)
    return 0


@entry
def join(data: U8, modes: U8, planes: U8) -> int:
    for offset in range(len(modes)):
        if modes[offset] > (_CARRIED if offset else _DIFFERENCE):
            return -1
    _transpose(data, modes, planes, True)
    return 0
