"""The sorted rotations of a .bz2 block.

Sorting. The suffixes of a text that is its own least rotation are in the order of its rotations,
so the shared suffix sort serves once that rotation is found. In a periodic text some rotations are
equal, but so are their last bytes, and their order does not matter.

Unsorting. Each row links to the row that starts one byte earlier, and following links is one cache
miss a byte. The format names only one row, the origin, so one arbitrary row in each 256 is marked
as the start of a piece. Many cursors walk pieces at once, each until it meets another start. Then
the pieces are copied out in the order in which they met, from the origin on. The few that were
still unfinished are finished then, singly; at worst that is the whole block, at bzip2's speed.
"""

from parcomp._formats.bz2.layout import MAX_TEXT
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
    shift_right,
    swap_bytes,
)

_CURSORS = 16  # Enough to hide the last cache's latency. More leave more pieces unfinished.
_PIECE_BITS = 8  # Longer pieces take longer to finish singly; shorter ones, to copy.
_PIECE_SLOTS = (MAX_TEXT >> _PIECE_BITS) + 1
_START = -(1 << 31)
_UNMARKED = (1 << 31) - 1
_SCATTER = 0x9E3779B1  # Evenly spaced starts would miss whole copies of a repeated passage.
_CACHE_LINE = 64
_KEY_BYTES = 7


@inline
def _key(doubled: U8, at: int) -> int:
    return shift_right(swap_bytes(load64(doubled, at)), 64 - 8 * _KEY_BYTES)


@entry
def least_rotation(doubled: U8, size: int) -> int:
    """Repeat the text at the start of `doubled` to its end; return where its least rotation starts.

    Of two rivals that agree for k bytes, the loser and the k rotations after it are all beaten.
    """
    copy(doubled, size, doubled, 0, size)
    for index in range(2 * size, len(doubled)):
        doubled[index] = doubled[index - size]
    best, rival = 0, 1
    while rival < size:
        key = _key(doubled, best)
        while rival < size and _key(doubled, rival) > key:
            rival += 1
        if rival == size:
            break
        same = 0
        while same < size and load64(doubled, best + same) == load64(doubled, rival + same):
            same += 8
        if same >= size:
            break
        while doubled[best + same] == doubled[rival + same]:
            same += 1
        if doubled[best + same] < doubled[rival + same]:
            rival += same + 1
        else:
            best, rival = rival, max(rival, best + same) + 1
    return best


@inline
def _earlier_row(link: int, first_rows: I32) -> int:
    return first_rows[link & 255] + (link >> 8)


@inline
def _mark_starts(links: I32, origin: int, rows: I32) -> None:
    for piece in range(len(rows)):
        row = piece << _PIECE_BITS | (piece * piece * _SCATTER & 0xFFFFFFFF) >> (32 - _PIECE_BITS)
        rows[piece] = min(row, len(links) - 1)
    rows[origin >> _PIECE_BITS] = origin
    for piece in range(len(rows)):
        links[rows[piece]] |= _START


@inline
def _walk_pieces(links: I32, first_rows: I32, lanes: U8, rows: I32, tops: I32, ends: I32) -> None:
    """Piece p's bytes become `lanes[ends[p]:tops[p]]`, and `rows[p]` the row that it reached.

    Every cursor takes a new row in every step, so a lane needs `len(links) / _CURSORS` bytes.
    """
    lane = len(links) // _CURSORS | (2 * _CACHE_LINE - 1)
    lane += 1 + _CACHE_LINE  # An odd number of lines keeps the lanes in different cache sets.
    cursors = local(I64, _CURSORS)
    pieces = local(I64, _CURSORS)
    for cursor in range(_CURSORS):
        cursors[cursor] = rows[cursor]
        pieces[cursor] = -1
    taken = 0
    place = lane
    while taken + _CURSORS <= len(rows):
        place -= 1
        for cursor in range(_CURSORS):
            link = links[cursors[cursor]]
            if rarely(link < 0):
                if pieces[cursor] >= 0:
                    rows[pieces[cursor]] = cursors[cursor]
                    ends[pieces[cursor]] = cursor * lane + place + 1
                pieces[cursor] = taken
                tops[taken] = cursor * lane + place + 1
                link = links[rows[taken]] & _UNMARKED
                taken += 1
                prefetch(links, rows[min(taken + 1, len(rows) - 1)])
            lanes[cursor * lane + place] = link
            cursors[cursor] = _earlier_row(link, first_rows)
            prefetch(links, cursors[cursor])
    for cursor in range(_CURSORS):
        rows[pieces[cursor]] = cursors[cursor]
        ends[pieces[cursor]] = cursor * lane + place


@entry
def unsort(links: I32, first_rows: I32, origin: int, lanes: U8, text: U8) -> int:
    """Restore the text from what `read_block` made. `lanes` needs 4 kB more than `text`."""
    size = len(links)
    rows = local(I32, _PIECE_SLOTS)[: ((size - 1) >> _PIECE_BITS) + 1]
    tops = local(I32, _PIECE_SLOTS)
    ends = local(I32, _PIECE_SLOTS)
    _mark_starts(links, origin, rows)
    if len(rows) >= _CURSORS:
        _walk_pieces(links, first_rows, lanes, rows, tops, ends)
    left = size
    row = origin
    while left == size or row != origin:
        piece = row >> _PIECE_BITS
        if links[row] < 0 and tops[piece]:
            left -= tops[piece] - ends[piece]
            copy(text, left, lanes, ends[piece], tops[piece] - ends[piece])
            row = rows[piece]
        else:
            left -= 1
            text[left] = links[row]
            row = _earlier_row(links[row] & _UNMARKED, first_rows)
    if left:  # The links came round early, so the text is periodic.
        done = size - left
        copy(text, 0, text, left, done)
        while done < size:
            copy(text, done, text, 0, min(done, size - done))
            done *= 2
    return 0
