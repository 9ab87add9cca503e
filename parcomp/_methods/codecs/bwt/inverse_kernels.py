"""The inverse Burrows-Wheeler transform.

Each row links to the row of the suffix that starts one byte earlier, and following links is one
cache miss a byte. So many cursors walk at once, each through its own stretch, and each prefetches
its next link while the others take their turns. `transform.inverse` calls the three steps,
each on several pieces at once.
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
    rarely,
    store64,
)

_MAX_CURSORS = 64
# Stretches lie a power of two apart, so their ends share cache sets. Bytes are therefore collected
# in a tile, this many for each cursor.
_TILE = 128
_TILES = _MAX_CURSORS * _TILE
_TALLIES = 4 * 256


@entry
def tally(last: U8, counts: I32) -> int:
    tallies = local(I32, _TALLIES)  # Four apart, so that a run does not wait on one counter.
    for row in range(len(last)):
        tallies[(row & 3) << 8 | last[row]] += 1
    for byte in range(256):
        counts[byte] = (
            tallies[byte] + tallies[256 + byte] + tallies[512 + byte] + tallies[768 + byte]
        )
    return 0


@inline
def _next_link(heads: I32, byte: int, is_first_row: bool, final_row: int) -> int:
    if rarely(is_first_row):
        return final_row << 8 | byte
    heads[byte] += 1
    return heads[byte] - 1 << 8 | byte


@entry
def link_rows(
    last: U8, piece: int, counts: I32, first_row: int, final_byte: int, links: U8, link_size: int
) -> int:
    """Fill the links of one piece, which is not empty. `counts` has every piece's tally.

    `first_row`, which holds the text's `final_byte`, counts from the piece's start.
    """
    heads = local(I32, 256)
    total = final_row = 0
    for byte in range(256):
        if byte == final_byte:  # Alone, it is the smallest suffix that starts with that byte.
            final_row = total
        for other in range(len(counts) >> 8):
            if other == piece:
                heads[byte] = total + (byte == final_byte and first_row >= 0)
            total += counts[other << 8 | byte]
    end = len(last) - 1
    for row in range(end):
        store64(links, row * link_size, _next_link(heads, last[row], row == first_row, final_row))
    # A whole word here would reach into the next piece's links.
    link = _next_link(heads, last[end], end == first_row, final_row)
    for place in range(link_size):
        links[end * link_size + place] = link >> 8 * place
    return 0


@entry
def walk(links: U8, link_size: int, rows: I32, first: int, stretch: int, text: U8) -> int:
    """Restore stretches from number `first` on. `rows` must be the valid rows at their ends."""
    link_mask = (1 << 8 * link_size) - 1
    cursors = local(I64, _MAX_CURSORS)
    tiles = local(U8, _TILES)
    count = len(rows)
    for cursor in range(count):
        cursors[cursor] = rows[cursor] * link_size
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
            end = min((first + cursor + 1) * stretch, len(text)) - done
            copy(text, end - steps, tiles, cursor * _TILE, steps)
    return 0
