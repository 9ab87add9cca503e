"""The inverse transform of `bwt`, over the links that `run_kernels` has written piece by piece.

A link leads to the row of the suffix that starts one byte earlier, and following links is one cache
miss a byte. So many cursors walk at once, each through its own stretch, and each prefetches its
next link while the others take their turns.

The text's final byte has been moved from its row to row 0, as it must come first among its equals.
The rows in between lie one further on.
"""

from parcomp._kernel.language import I32, I64, U8, copy, entry, inline, local, prefetch

_MAX_CURSORS = 64
# Stretches lie a power of two apart, so their ends share cache sets. Bytes are therefore collected
# in a tile, this many for each cursor.
_TILE = 128
_TILES = _MAX_CURSORS * _TILE


@entry
def sum_counts(counts: I32) -> int:
    """Turn each piece's 256 counts into the rows to which its first link of each byte leads."""
    total = 0
    for byte in range(256):
        for at in range(byte, len(counts), 256):
            counts[at], total = total, total + counts[at]
    return total


@inline
def _moved(row: int, first_row: int) -> int:
    return row + (row < first_row)


@entry
def walk(
    links: I32, heads: I32, piece_bits: int, first_row: int, ends: I32, stretch: int, text: U8
) -> int:
    """Fill `text` with up to 64 stretches, each backwards from its row in `ends`; -1 is row 0."""
    cursors = local(I64, _MAX_CURSORS)
    tiles = local(U8, _TILES)
    for cursor in range(len(ends)):
        cursors[cursor] = _moved(ends[cursor], first_row)
    for done in range(0, min(stretch, len(text)), _TILE):
        for step in range(_TILE - 1, -1, -1):
            for cursor in range(len(ends)):
                row = cursors[cursor]
                link = links[row]
                tiles[cursor * _TILE + step] = link
                row = heads[row >> piece_bits << 8 | link & 255] + (link >> 8)
                cursors[cursor] = _moved(row, first_row)
                prefetch(links, cursors[cursor])
        for cursor in range(len(ends)):
            end = min((cursor + 1) * stretch, len(text)) - done
            count = min(end - cursor * stretch, _TILE)  # The last stretch is short.
            if count > 0:
                copy(text, end - count, tiles, (cursor + 1) * _TILE - count, count)
    return 0
