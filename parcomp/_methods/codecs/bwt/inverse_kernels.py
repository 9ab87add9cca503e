"""The inverse Burrows-Wheeler transform.

Each row links to the row of the suffix that starts one byte earlier, and following links is one
cache miss a byte. So many cursors walk at once, each through its own stretch, and each prefetches
its next link while the others take their turns.
"""

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    copy,
    entry,
    inline,
    load64,
    local,
    prefetch,
    store64,
)

_MAX_CURSORS = 64
# Stretches lie a power of two apart, so their ends share cache sets. Bytes are therefore collected
# in a tile, this many for each cursor.
_TILE = 128
_TILES = _MAX_CURSORS * _TILE
_TALLIES = 4 * 256


@inline
def _link_rows(last: U8, first_row: int, links: U8, link_size: int) -> None:
    tallies = local(I32, _TALLIES)  # Four apart, so that a run does not wait on one counter.
    for row in range(len(last)):
        tallies[(row & 3) << 8 | last[row]] += 1
    heads = local(I32, 256)
    total = 0
    for byte in range(256):
        heads[byte] = total
        total += tallies[byte] + tallies[256 + byte] + tallies[512 + byte] + tallies[768 + byte]
    # The text's final byte, alone, is the smallest suffix that starts with that byte.
    final_row = heads[last[first_row]]
    heads[last[first_row]] += 1
    for row in range(len(last)):
        byte = last[row]
        if row == first_row:
            store64(links, row * link_size, final_row << 8 | byte)
        else:
            store64(links, row * link_size, heads[byte] << 8 | byte)
            heads[byte] += 1


@entry
def invert(last: U8, rows: I32, stretch: int, links: U8, link_size: int, text: U8) -> int:
    """`rows` must be valid rows, one for each `stretch` bytes. `text` may be `last` itself."""
    _link_rows(last, rows[0], links, link_size)
    link_mask = (1 << 8 * link_size) - 1
    cursors = local(I64, _MAX_CURSORS)
    tiles = local(U8, _TILES)
    count = len(rows)
    for cursor in range(count):
        cursors[cursor] = rows[cursor + 1 if cursor + 1 < count else 0] * link_size
    for done in range(0, stretch, _TILE):
        steps = min(_TILE, stretch - done)
        for step in range(steps - 1, -1, -1):
            for cursor in range(count):
                link = load64(links, cursors[cursor]) & link_mask
                tiles[cursor * _TILE + step] = link
                cursors[cursor] = (link >> 8) * link_size
                prefetch(links, (link >> 8) * link_size)
        # The last stretch is short: its cursor runs on into the one before, with the same bytes.
        for cursor in range(count):
            end = min((cursor + 1) * stretch, len(text)) - done
            copy(text, end - steps, tiles, cursor * _TILE, steps)
    return 0
