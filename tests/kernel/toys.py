"""Kernels that exercise the kernel language."""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I16,
    I32,
    I64,
    U8,
    bit_length,
    choose,
    copy,
    count_ones,
    divide,
    entry,
    fill,
    inline,
    load32,
    local,
    prefetch,
    rarely,
    shift_right,
    state,
    store16,
    swap_bytes,
    trailing_zeros,
    view,
)

SQUARES = I32([n * n for n in range(256)])
LANES = 16


@state
class Reader:
    source: U8
    position: int = 0


@inline
def take(reader: Reader) -> int:
    reader.position += 1
    return reader.source[reader.position - 1]


@entry
def sum_of_squares(source: U8, count: int) -> int:
    reader = Reader(source)
    seen = local(I32, 256)
    for _ in range(count):
        prefetch(source, reader.position + 4096)
        seen[take(reader)] += 1
    total = 0
    for value in range(256):
        total += seen[value] * SQUARES[value]
    return total


@entry
def scalars(data: U8, results: I64, value: int) -> int:
    results[0] = bit_length(value)
    results[1] = trailing_zeros(value)
    results[2] = count_ones(value)
    results[3] = shift_right(-value, 60)
    results[4] = swap_bytes(value)
    results[5] = divide(value, 7)
    results[6] = choose(value > 5, 1, 2)
    results[7] = (1 << 63) - 1 + value
    results[8] = load32(data, 1)
    results[9] = view(I16, data)[1]
    copy(data, 1, data, 0, len(data) - 3)
    store16(data, len(data) - 2, 0x4142)
    fill(results[10:], -1)
    return -1 if rarely(value == 0) else len(data[2:5])


@entry
def lanes(left: I16, right: I16, results: I16) -> int:
    a = vectors.load(left, 0, LANES)
    b = vectors.load(right, 0, LANES)
    vectors.store(results, 0, ((a - b) >> 2) + 1)
    vectors.store(results, LANES, vectors.multiply_high(a, b))
    vectors.store(results, 2 * LANES, vectors.add_saturating(a, b))
    vectors.store(results, 3 * LANES, vectors.blend(a > b, vectors.minimum(a, 9), b))
    vectors.store(results, 4 * LANES, vectors.shift_up(a, 7))
    vectors.store(results, 5 * LANES, vectors.convert(I16, vectors.convert(I32, a) * 3 >> 2))
    results[6 * LANES] = vectors.bit_mask(a < 0)
    results[6 * LANES + 1] = vectors.bit_mask(vectors.reinterpret(I32, a))
    return vectors.total(vectors.multiply_pairs(a, b >> 8))


@entry
def look_up(table: I16, indices: I16, results: I16) -> int:
    order = vectors.load(indices, 0, LANES)
    vectors.store(results, 0, vectors.gather(table, order))
    vectors.store(results, LANES, vectors.permute(vectors.load(table, 0, LANES), order & LANES - 1))
    return 0


@entry
def overflows(value: int, count: int) -> int:
    """Each test would be folded away if overflow were taken to be impossible."""
    if value <= 0:
        return 0
    product_wraps, sum_wraps = value * 3 < value, value + (1 << 62) < value
    return product_wraps | sum_wraps << 1 | ((1 << count) == 2) << 2
