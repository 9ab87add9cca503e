"""The Burrows-Wheeler transform, shared by every method that sorts blocks."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.codecs.bwt import prefixes
from parcomp._methods.interface import require
from parcomp_scheduler import Buffer, allocate

_sort = Kernels(f"{__package__}.sort_kernels")
_pieces = Kernels(f"{__package__}.piece_kernels")
_ties = Kernels(f"{__package__}.tie_kernels")
_inverse = Kernels(f"{__package__}.inverse_kernels")

# The inverse walks 2**5 stretches at once, enough to hide the cache misses. Each costs a stored
# row, so a stretch is at least 2**13 bytes.
_CURSOR_BITS = 5
_SMALLEST_SHIFT = 13
# A smaller text has too few pieces that repeat.
_SMALLEST_HASHED = 128 << 10


def _shift(size: int) -> int:
    return max(_SMALLEST_SHIFT, (size - 1).bit_length() - _CURSOR_BITS)


def row_count(size: int) -> int:
    """How many rows `forward` returns by default, and `inverse` needs."""
    return (size + (1 << _shift(size)) - 1) >> _shift(size)


def _tables(length: int, alphabet: int) -> tuple[memoryview, memoryview, memoryview]:
    return allocate((length + 63) // 64 * 8), allocate(4 * alphabet + 4), allocate(4 * alphabet)


def _reduce(
    data: Buffer, order: memoryview, valleys: memoryview, bounds: memoryview, heads: memoryview
) -> int:
    if len(data) >= _SMALLEST_HASHED:
        table = allocate(2 << (len(data) - 1).bit_length())
        reduction = _pieces.reduce_by_hashing(data, order, valleys, bounds, table)
        if reduction >= 0:
            return reduction
    return _sort.reduce_bytes(data, order, valleys, bounds, heads)


def _sort_valleys(order: memoryview, reduction: int) -> int:
    """Sort the text of names at the end of `order` into its start; return that text's length."""
    names, count = divmod(reduction, 1 << 32)
    text, order = order[len(order) - 4 * count :], order[: 4 * count]
    if names == count:
        _sort.sort_distinct(text, order)
    else:
        tables = _tables(count, names)
        valleys = _sort_valleys(order, _sort.reduce_names(text, order, *tables))
        _sort.expand_names(text, order, *tables, valleys)
    return count


def _settle_ties(order: memoryview, count: int, valleys: memoryview) -> None:
    order, positions = order[: 4 * count], order[4 * count :]
    kept, before = allocate(len(valleys)), allocate(len(valleys) // 2)
    if length := _ties.keep(order, valleys, kept, before):
        suffixes = allocate(8 * length)
        names = _ties.name(order, kept, before, suffixes[4 * length :], positions)
        _sort_valleys(suffixes, names << 32 | length)
        _ties.settle(order, suffixes, positions)


def forward(data: Buffer, phase: int = 0, shift: int | None = None) -> tuple[memoryview, list[int]]:
    """Sort the suffixes of `data`, a shorter one before any that it begins.

    Return the byte before each suffix (the final byte for the whole of `data`), and the ranks of
    the suffixes at `phase`, `phase + 2**shift` and so on.
    """
    size = len(data)
    if not size:
        return allocate(0), []
    if shift is None:
        shift = _shift(size)
    order = allocate(4 * size)
    tables = _tables(size, 256)
    if named := not prefixes.suits(data, tables[0]):
        valleys = _sort_valleys(order, _reduce(data, order, *tables))
    else:
        valleys = prefixes.sort(data, order, *tables)
        _settle_ties(order, valleys, tables[0])
    last = allocate(size)
    rows = allocate(4 * len(range(phase, size, 1 << shift)))
    _sort.expand_bytes(data, order, *tables, valleys, named, last, rows, phase, shift)
    return last, rows.cast("i").tolist()


def inverse(last: Buffer, rows: Sequence[int]) -> memoryview:
    """Undo `forward` with its defaults. Any `last` is safe; impossible rows are a CorruptError."""
    size = len(last)
    require(len(rows) == row_count(size) and all(0 <= row < size for row in rows), "bwt")
    text = allocate(size)
    if size:
        link_size = 4 if size <= 1 << 24 else 5  # A byte and a row.
        starts = b"".join(row.to_bytes(4, "little") for row in rows)
        stretch = min(size, 1 << _shift(size))
        _inverse.invert(last, starts, stretch, allocate(link_size * size + 8), link_size, text)
    return text
