"""Kernels that find the tables of a dump, and cut their rows into cells.

A table is a run of rows with equally many values. Each value is a cell, with the byte that ends
it, and one more cell holds whatever lies between the row and the next. So a window that starts in
a string, or a row that cannot be read, costs only that row.

`bounds` gets the start of every cell, and the end of each table. `tables` gets three numbers for
each: its first place in `bounds`, its cells in a row, and its rows.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    U8,
    U32,
    entry,
    inline,
    load64,
    local,
    routine,
    state,
    trailing_zeros,
)
from parcomp._methods.shared.cells.dictionary import key_of
from parcomp._methods.shared.cells.shapes import MAX_COLUMNS
from parcomp._methods.shared.scanning import find

_TAB, _LINE_FEED, _SPACE, _QUOTE, _BACKSLASH, _OPEN, _CLOSE, _COMMA = b"\t\n '\\(),"
_AFTER_STRING = U8(byte in b",): |" for byte in range(256))  # `::` casts, and `||` joins.
_VALUES, _LOWER_CASE = (int.from_bytes(word, "little") for word in (b"values", b" " * 6))
_KEYWORD, _KEYWORD_MASK = 6, (1 << 48) - 1
_LANES = 32
_MOST_BLANKS = 3  # Before a row.
_LONGEST_HEAD = 1 << 13  # Of a statement, with the names of its columns.
_PATIENCE = 8  # Rows that fail are read again, up to this many times the data in all.
_ATTEMPTS = 3  # At a row: with one way of escaping, the other, and if neither fits the first.
_UNKNOWN = 0


@state
class Tables:
    bounds: U32
    found: U32
    least_rows: int
    count: int = 0
    # The table that is being read. `used` is the place of its end in `bounds`.
    first: int = 0
    used: int = 0
    width: int = 0
    rows: int = 0


@routine
def _close(tables: Tables) -> None:
    """Keep the table if it has enough rows."""
    if tables.rows >= tables.least_rows:
        place = 3 * tables.count
        tables.found[place], tables.found[place + 1] = tables.first, tables.width + 1
        tables.found[place + 2] = tables.rows
        tables.count += 1
        tables.first = tables.used + 1
    tables.rows = 0


@inline
def _add_row(tables: Tables, row: U32, width: int) -> bool:
    """Return whether there is room. The row's last cell is empty until another row follows."""
    if width != tables.width:
        _close(tables)
    place = tables.used if tables.rows else tables.first
    if place + width + 1 >= len(tables.bounds):
        return False
    for index in range(width + 1):
        tables.bounds[place + index] = row[index]
    tables.used = place + width + 1
    tables.bounds[tables.used] = tables.bounds[tables.used - 1]
    tables.width = width
    tables.rows += 1
    return True


@routine
def _string_end(data: U8, at: int, end: int, escape: int) -> int:
    """Where a string ends. `escape` is a backslash, or a quote where only doubling escapes."""
    while True:
        at = find(data, at + 1, end, _QUOTE, escape) + 1
        if at >= end or (data[at - 1] == _QUOTE and data[at] != _QUOTE):
            return min(at, end)


@inline
def _read_values(data: U8, at: int, end: int, escape: int, row: U32) -> tuple[int, int]:
    """Read the row that starts after a bracket. Return where it stops, and its width or 0."""
    row[0] = at
    width = depth = 0
    while at < end and width + 1 < len(row):
        chunk = vectors.load(data, at, _LANES)
        brackets = (chunk == _OPEN) | (chunk == _CLOSE)
        marks = vectors.bit_mask(brackets | (chunk == _COMMA) | (chunk == _QUOTE))
        if not marks:
            at += _LANES
            continue
        at += trailing_zeros(marks) + 1
        mark = data[at - 1]
        if at > end:
            break
        if mark == _QUOTE:
            at = _string_end(data, at - 1, end, escape)
            if not _AFTER_STRING[data[at]]:
                break
        elif mark == _OPEN or depth:
            depth += (mark == _OPEN) - (mark == _CLOSE)
        else:
            width += 1
            row[width] = at
            if mark == _CLOSE:
                return at, width
    return at, 0


@inline
def _next_row(data: U8, at: int, end: int) -> tuple[int, int]:
    """Find a bracket after `),` or `VALUES`. Return the next offset, and a key for the statement.

    The key is _UNKNOWN if the statement only goes on.
    """
    line = at
    while True:
        at = find(data, at, end, _OPEN, _LINE_FEED) + 1
        if at >= end:
            return end, _UNKNOWN
        if data[at - 1] == _LINE_FEED:
            line = at if data[at] > _OPEN else line
            continue
        word_end = at - 1
        while word_end > max(at - 1 - _MOST_BLANKS, 0) and data[word_end - 1] <= _SPACE:
            word_end -= 1
        if word_end >= 2 and data[word_end - 2] == _CLOSE and data[word_end - 1] == _COMMA:
            return at, _UNKNOWN
        word = load64(data, max(word_end - _KEYWORD, 0))
        if word & _KEYWORD_MASK | _LOWER_CASE == _VALUES:
            return at, key_of(data, line, at - line)


@entry
def cut_inserts(data: U8, end: int, least_rows: int, bounds: U32, found: U32) -> int:
    """Return the number of tables. Quotes are escaped in the way that last gave a fitting row."""
    tables, row = Tables(bounds, found, least_rows), local(U32, MAX_COLUMNS)
    at, escape, statement, patience = 0, _BACKSLASH, _UNKNOWN, _PATIENCE * end
    while patience > 0:
        start, key = _next_row(data, at, end)
        if start >= end:
            break
        stop = width = 0
        for attempt in range(_ATTEMPTS):
            stop, width = _read_values(data, start, end, escape, row)
            patience -= stop - start
            if width and (width == tables.width or attempt == _ATTEMPTS - 1):
                break
            escape ^= _BACKSLASH ^ _QUOTE
        is_same = start - at <= _LONGEST_HEAD and (key == statement or not key or not statement)
        if not is_same:
            _close(tables)
        statement = key or statement
        if width and not _add_row(tables, row, width):
            break
        at = stop if width else start
    _close(tables)
    return tables.count


@entry
def cut_copies(data: U8, end: int, least_rows: int, bounds: U32, found: U32) -> int:
    """Return the number of tables. Rows are lines with tabs, and have no quotes."""
    tables, row = Tables(bounds, found, least_rows), local(U32, MAX_COLUMNS)
    row[0] = at = width = 0
    while True:
        at = find(data, at, end, _TAB, _LINE_FEED) + 1
        if at > end:
            break
        width = min(width + 1, len(row) - 1)
        row[width] = at
        if data[at - 1] == _LINE_FEED:
            # A ragged line, as other files with tabs have, stays between its neighbours.
            is_ragged = tables.rows > 1 and width != tables.width
            if width == 1 or (is_ragged and at - bounds[tables.used] > _LONGEST_HEAD):
                _close(tables)
            elif not is_ragged and not _add_row(tables, row, width):
                break
            row[0], width = at, 0
    _close(tables)
    return tables.count
