"""The kernel that finds b-tree pages at any offset, and groups them by the shape of their records.

A page is known by its header and its cells alone, so neither the page size nor the start of the
file is needed. Which tree a page belongs to would take both, and pages outside the window.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I64,
    U8,
    U32,
    bit_length,
    copy,
    divide,
    entry,
    fill,
    inline,
    local,
    routine,
    trailing_zeros,
)
from parcomp._methods.rules.sqlite import btree
from parcomp._methods.rules.sqlite.btree import Cell, next_field, open_cell, read16
from parcomp._methods.rules.sqlite.shapes import (
    BYTES,
    EXTENT,
    GROUP,
    GROUP_WORDS,
    INDEX_LEAF,
    KIND,
    LARGEST_PAGE,
    PAGE_WORDS,
    PROFILE,
    PROFILED,
    ROWS,
    START,
    TABLE_INTERIOR,
    TABLE_LEAF,
    WIDTH,
)
from parcomp._methods.shared.cells.decimals import is_digit
from parcomp._methods.shared.cells.shapes import MAX_COLUMNS

_LANES = 32
_SMALLEST_PAGE = 512
_MOST_FRAGMENTS = 60
_PATIENCE = 8  # Pages that are refused may overlap, up to this many times the data in all.
_SAMPLED = 8  # Cells of a page, for its profile.
# A profile has the sort of each field, and its mean size.
_UNKNOWN, _NUMBER, _BLOB, _DIGITS, _TEXT = range(5)
# How far apart two profiles are for each field that differs. Pages of one group may be as far
# apart as they have fields, so only narrow records, as in indexes, are told apart by sizes.
_OTHER_SORT, _OTHER_SIZE = 8, 3


@inline
def _next_header(data: U8, at: int, end: int) -> int:
    """The next byte that could be the kind of a page."""
    while at < end:
        chunk = vectors.load(data, at, _LANES) | TABLE_LEAF - TABLE_INTERIOR
        found = vectors.bit_mask((chunk == TABLE_LEAF) | (chunk == INDEX_LEAF))
        if found:
            return at + trailing_zeros(found)
        at += _LANES
    return end


@routine
def _extent(data: U8, start: int, end: int) -> int:
    """How far a page's cells reach, or 0 if this is no page."""
    kind, count = data[start], read16(data, start + btree.COUNT)
    content, fragments = read16(data, start + btree.CONTENT), data[start + btree.FRAGMENTS]
    pointers = start + btree.header_size(kind)
    if (
        not count
        or fragments > _MOST_FRAGMENTS
        or not pointers + 2 * count <= start + content < end
    ):
        return 0
    lowest, highest = read16(data, start + btree.FREEBLOCK) or LARGEST_PAGE, 0
    for at in range(pointers, pointers + 2 * count, 2):
        lowest, highest = min(lowest, read16(data, at)), max(highest, read16(data, at))
        if lowest < content:
            return 0
    if lowest > content + fragments or start + highest >= end:
        return 0
    cell = Cell(data)
    if not open_cell(cell, kind, start + highest, min(start + LARGEST_PAGE, end)):
        return highest
    # A cell that overflows would seem to reach into the next page.
    reach = cell.end - start
    fits = reach <= max(1 << bit_length(highest), _SMALLEST_PAGE) or not reach & reach - 1
    return reach if fits else highest


@inline
def _sort_of(data: U8, serial: int, at: int) -> int:
    if serial < btree.FIRST_BLOB:
        return _NUMBER if serial else _UNKNOWN
    if not serial & 1:
        return _BLOB
    return _UNKNOWN if serial == btree.FIRST_TEXT else _DIGITS if is_digit(data[at]) else _TEXT


@routine
def _describe(data: U8, start: int, extent: int, page: I64) -> bool:
    """Describe a page as a group of its own. Return whether any of its cells is sound."""
    kind, count = data[start], read16(data, start + btree.COUNT)
    fill(page, 0)
    cell, sound, most_fields = Cell(data), 0, 0
    for index in range(0, count, divide(count + _SAMPLED - 1, _SAMPLED)):
        at = start + read16(data, start + btree.header_size(kind) + 2 * index)
        if not open_cell(cell, kind, at, start + extent):
            continue
        fields = serial = 0
        while cell.types_at < cell.types_end and serial >= 0:
            serial, at = next_field(cell)
            if fields < PROFILED and serial >= 0:
                place = PROFILE + 2 * fields
                page[place] = max(page[place], _sort_of(data, serial, at))
                page[place + 1] += cell.field_at - at
            fields += 1
        if serial >= 0 and cell.field_at == cell.end:
            sound, most_fields = sound + 1, max(most_fields, fields)
    for place in range(PROFILE + 1, GROUP_WORDS, 2):
        page[place] = divide(page[place], max(sound, 1))
    page[KIND], page[WIDTH] = kind, btree.has_child(kind) + btree.has_rowid(kind) + most_fields
    return sound > 0 and page[WIDTH] <= MAX_COLUMNS


@inline
def _distance(one: I64, other: I64) -> int:
    total = 0
    for place in range(PROFILE, GROUP_WORDS, 2):
        if one[place] != _UNKNOWN and other[place] != _UNKNOWN:
            small, large = (
                min(one[place + 1], other[place + 1]),
                max(one[place + 1], other[place + 1]),
            )
            total += _OTHER_SORT * (one[place] != other[place])
            total += _OTHER_SIZE * (large > 2 * small + 1)
    return total


@inline
def _group_of(page: I64, groups: I64) -> int:
    """The nearest group, or else a new one; -1 if there is no room."""
    best, least = -1, min(page[WIDTH], PROFILED) + 1
    for number in range(divide(len(groups), GROUP_WORDS)):
        group = groups[number * GROUP_WORDS :]
        if not group[KIND]:
            if best < 0:
                copy(group, 0, page, 0, GROUP_WORDS)
            return number if best < 0 else best
        if group[KIND] == page[KIND] and group[WIDTH] == page[WIDTH]:
            distance = _distance(page, group)
            if distance < least:
                best, least = number, distance
    return best


@entry
def find_pages(data: U8, end: int, pages: U32, groups: I64) -> int:
    """Return the words of `pages` that were filled. `groups` is zeroed, and slack follows `end`."""
    page = local(I64, GROUP_WORDS)
    used, patience = 0, _PATIENCE * end
    at = _next_header(data, 0, end)
    while at < end and used + PAGE_WORDS <= len(pages) and patience > 0:
        extent = _extent(data, at, end)
        number = _group_of(page, groups) if extent and _describe(data, at, extent, page) else -1
        if number >= 0:
            pages[used + START], pages[used + EXTENT], pages[used + GROUP] = at, extent, number
            used += PAGE_WORDS
            groups[number * GROUP_WORDS + ROWS] += read16(data, at + btree.COUNT)
            groups[number * GROUP_WORDS + BYTES] += extent
        else:
            patience -= extent
        at = _next_header(data, at + (extent if number >= 0 else 1), end)
    return used
