"""BLAKE2s (RFC 7693) of many short chunks, one in each lane of a vector.

`hashlib` gives the same digests, at five times the cost for chunks of this size.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import I64, U8, U32, copy, entry, fill, inline, load32, local
from parcomp._kernel.vectors import Vector

_LANES = 8
_BLOCK = 64
_WORDS = 16  # In a block.
_DIGEST_WORDS = 6
_IDLE = -1

_IV = U32([
    0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A, 0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19,
])  # fmt: skip
_SIGMA = U8([
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
    14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3,
    11, 8, 12, 0, 5, 2, 15, 13, 10, 14, 3, 6, 7, 1, 9, 4,
    7, 9, 3, 1, 13, 12, 11, 14, 2, 6, 5, 10, 4, 0, 15, 8,
    9, 0, 5, 7, 2, 4, 10, 15, 14, 1, 11, 12, 6, 8, 3, 13,
    2, 12, 6, 10, 0, 11, 8, 3, 4, 13, 7, 5, 15, 14, 1, 9,
    12, 5, 1, 15, 14, 13, 4, 10, 0, 7, 6, 3, 9, 2, 8, 11,
    13, 11, 7, 14, 12, 1, 3, 9, 5, 0, 15, 4, 8, 6, 2, 10,
    6, 15, 14, 9, 11, 3, 0, 8, 12, 2, 13, 7, 1, 4, 10, 5,
    10, 2, 8, 4, 7, 6, 1, 5, 15, 11, 9, 14, 3, 12, 13, 0,
])  # fmt: skip
_PARAMETERS = 0x01010000 | 4 * _DIGEST_WORDS  # No key and no tree.
_PERSON = 6  # The word of the state that takes the personalization.


@inline
def _row(words: U32, row: int) -> Vector:
    return vectors.load(words, row * _LANES, _LANES)


@inline
def _rotate(value: Vector, count: int) -> Vector:
    return value >> count | value << 32 - count


@inline
def _mix(work: U32, a: int, b: int, c: int, d: int, message: U32, at: int) -> None:
    va = _row(work, a) + _row(work, b) + _row(message, _SIGMA[at])
    vd = _rotate(_row(work, d) ^ va, 16)
    vc = _row(work, c) + vd
    vb = _rotate(_row(work, b) ^ vc, 12)
    va = va + vb + _row(message, _SIGMA[at + 1])
    vd = _rotate(vd ^ va, 8)
    vc = vc + vd
    vectors.store(work, a * _LANES, va)
    vectors.store(work, b * _LANES, _rotate(vb ^ vc, 7))
    vectors.store(work, c * _LANES, vc)
    vectors.store(work, d * _LANES, vd)


@inline
def _compress(state: U32, message: U32, counts: U32, last: U32, work: U32) -> None:
    for row in range(8):
        vectors.store(work, row * _LANES, _row(state, row))
        vectors.store(work, (8 + row) * _LANES, vectors.splat(_row(state, 0), _IV[row]))
    vectors.store(work, 12 * _LANES, _row(work, 12) ^ _row(counts, 0))
    vectors.store(work, 14 * _LANES, _row(work, 14) ^ _row(last, 0))
    for at in range(0, len(_SIGMA), _WORDS):
        _mix(work, 0, 4, 8, 12, message, at)
        _mix(work, 1, 5, 9, 13, message, at + 2)
        _mix(work, 2, 6, 10, 14, message, at + 4)
        _mix(work, 3, 7, 11, 15, message, at + 6)
        _mix(work, 0, 5, 10, 15, message, at + 8)
        _mix(work, 1, 6, 11, 12, message, at + 10)
        _mix(work, 2, 7, 8, 13, message, at + 12)
        _mix(work, 3, 4, 9, 14, message, at + 14)
    for row in range(8):
        vectors.store(state, row * _LANES, _row(state, row) ^ _row(work, row) ^ _row(work, 8 + row))


@inline
def _begin(state: U32, lane: int, person: int) -> None:
    for row in range(8):
        state[row * _LANES + lane] = _IV[row]
    state[lane] ^= _PARAMETERS
    state[_PERSON * _LANES + lane] ^= person


@inline
def _load(message: U32, lane: int, text: U8, start: int) -> None:
    for row in range(_WORDS):
        message[row * _LANES + lane] = load32(text, start + 4 * row)


@entry
def digest(text: U8, bounds: U32, unit: int, person: int, digests: U32) -> int:
    """Digest each range of `text`. `bounds` has their starts and stops, in `unit`s of bytes."""
    state, work, message = local(U32, 64), local(U32, 128), local(U32, 128)
    counts, last, padded = local(U32, _LANES), local(U32, _LANES), local(U8, _BLOCK)
    chunks = local(I64, _LANES)
    fill(chunks, _IDLE)
    total, begun, done = len(bounds) // 2, 0, 0
    while done < total:
        for lane in range(_LANES):
            if chunks[lane] == _IDLE:
                if begun == total:
                    continue
                chunks[lane], counts[lane] = begun, 0
                _begin(state, lane, person)
                begun += 1
            start = bounds[2 * chunks[lane]] * unit + counts[lane]
            left = bounds[2 * chunks[lane] + 1] * unit - start
            counts[lane] += min(left, _BLOCK)
            last[lane] = -1 if left <= _BLOCK else 0
            if left < _BLOCK:
                fill(padded, 0)
                copy(padded, 0, text, start, left)
                _load(message, lane, padded, 0)
            else:
                _load(message, lane, text, start)
        _compress(state, message, counts, last, work)
        for lane in range(_LANES):
            if last[lane]:
                for row in range(_DIGEST_WORDS):
                    digests[chunks[lane] * _DIGEST_WORDS + row] = state[row * _LANES + lane]
                chunks[lane], last[lane] = _IDLE, 0
                done += 1
    return 0
