"""Kernels that cut lines into cells.

`bounds` has a list for each column, and one more, of `capacity` offsets: where the column's cell
starts in each row, and so where the one before it ends. A short row ends with empty cells, and the
last cell of a long row holds all the rest.
"""

from parcomp._kernel.language import U8, U32, entry, inline, routine, trailing_zeros
from parcomp._methods.shared.scanning import find, marks_of

_LINE_FEED, _RETURN, _QUOTE, _SPACE = b'\n\r" '


@routine
def _skip_quoted(data: U8, start: int, end: int, separator: int) -> int:
    """Where the quotes that open at `start` close. If no field ends there, they were no quotes."""
    at = start + 1
    while True:
        at = find(data, at, end, _QUOTE, _QUOTE) + 1
        if at >= end:
            return start
        if data[at] != _QUOTE:
            return at if data[at] in (separator, _LINE_FEED, _RETURN) else start
        at += 1


@inline
def _field_end(data: U8, at: int, end: int, separator: int, newline: int) -> int:
    """The offset of the byte that ends a field. Spaces before a field are part of it."""
    if separator == _SPACE:
        while at < end and data[at] == _SPACE:
            at += 1
    if data[at] == _QUOTE:
        at = _skip_quoted(data, at, end, separator)
    return find(data, at, end, separator, newline)


@entry
def count_fields(data: U8, at: int, end: int, separator: int, counts: U32) -> int:
    """Count the fields of each whole row; return the number of rows."""
    rows = fields = 0
    while rows < len(counts):
        at = _field_end(data, at, end, separator, _LINE_FEED) + 1
        if at > end:
            break
        fields += 1
        if data[at - 1] == _LINE_FEED:
            counts[rows] = fields
            rows += 1
            fields = 0
    return rows


@entry
def cut_delimited(
    data: U8, at: int, end: int, separator: int, newline: int, capacity: int, bounds: U32
) -> int:
    """Return the number of rows that end before `end`."""
    last = len(bounds) - capacity
    marks = base = 0  # A bit for each separator or line end still ahead in the vector at `base`.
    for row in range(capacity):
        bounds[row] = at
        place = row + capacity
        while True:
            if marks and data[at] != _QUOTE and data[at] != _SPACE:
                at = base + trailing_zeros(marks) + 1
                marks &= marks - 1
            else:
                at = base = _field_end(data, at, end, separator, newline) + 1
                marks = marks_of(data, base, separator, newline) if at <= end else 0
            if at > end:
                return row
            if data[at - 1] == newline:
                break
            if place < last:
                bounds[place] = at
                place += capacity
        while place < len(bounds):
            bounds[place] = at
            place += capacity
    return capacity


@entry
def cut_fixed(
    data: U8, at: int, end: int, newline: int, offsets: U32, capacity: int, bounds: U32
) -> int:
    """Cut each line at the same offsets; return the number of lines that end before `end`."""
    for row in range(capacity):
        line_end = find(data, at, end, newline, newline) + 1
        if line_end > end:
            return row
        for column in range(len(offsets)):
            bounds[column * capacity + row] = min(at + offsets[column], line_end)
        bounds[len(offsets) * capacity + row] = at = line_end
    return capacity


@entry
def count_lines(data: U8, newline: int) -> int:
    count = 0
    for at in range(len(data)):
        count += data[at] == newline
    return count
