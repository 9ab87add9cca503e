"""Kernels that write cells from their shapes, numbers and texts. They trust none of them."""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I64,
    U8,
    U32,
    bit_length,
    choose,
    copy,
    divide,
    entry,
    inline,
    load16,
    load64,
    local,
    rarely,
    routine,
    shift_right,
    store64,
    trailing_zeros,
)
from parcomp._methods.shared.cells import shapes
from parcomp._methods.shared.cells.shapes import (
    DECIMAL,
    END,
    ESCAPE,
    HEAD_SIZES,
    LEADING,
    LITERAL,
    MAX_SETTING,
    PATTERN,
    SLACK,
    TEXT,
    TYPED,
)

_ZERO, _MINUS, _SPACE = b"0- "
_HEAD_SIZES = U8(HEAD_SIZES)
_UPPER, _LOWER = U8(b"0123456789ABCDEF"), U8(b"0123456789abcdef")
_ZEROS = 0x3030303030303030
_SPACES = U8(b" " * SLACK)
_WORD_LIMIT = 10**8
_DIGITS_ROOM = 288  # For the longest scale, and whole digits before it.
_DIGITS_SIZE = _DIGITS_ROOM + SLACK
# The words that describe a column to `render`.
_LABELS, _VALUES, _COUNT, _FIRST_SHAPE, _SHAPES, _NEXT, _COLUMN_WORDS = range(7)


@inline
def _setting(head: int, place: int) -> int:
    return head >> place & MAX_SETTING


@entry
def read_entries(source: U8, form: int, cursors: I64, text: U8, table: I64) -> int:
    """Fill `table` with two words a shape: its head, and the start and length of its text.

    `cursors` are the positions in `source` and in `text`, which is as long and has slack.
    """
    at, written = cursors[0], cursors[1]
    for label in range(len(table) // 2):
        start = written
        while at < len(source) and source[at] != END:
            at += source[at] == ESCAPE and at + 1 < len(source)
            text[written] = source[at]
            written += 1
            at += 1
        at += 1
        head = head_size = 0
        if form == TYPED:
            if text[start] > TEXT:
                return -1
            head_size = _HEAD_SIZES[text[start]]
            head = load64(text, start) & (1 << 8 * head_size) - 1
        elif form == LEADING:
            head, head_size = LITERAL | load16(text, start) << 8, 2
        length = written - start - head_size
        needed = _setting(head, 8) if head & 0xFF == PATTERN else _setting(head, shapes.PREFIX)
        if at > len(source) or length < needed:
            return -1
        table[2 * label], table[2 * label + 1] = head, (start + head_size) << 32 | length
    cursors[0], cursors[1] = at, written
    return 0


@entry
def find_numbers(labels: I64, table: I64, present: U8) -> int:
    """Mark the cells whose shapes hold a number; return how many, or -1 for a label too high."""
    count = 0
    for index in range(len(labels)):
        if not 0 <= labels[index] < len(table) // 2:
            return -1
        head = table[2 * labels[index]]
        present[index] = (head & 0xFF == DECIMAL) | (head & 0xFF == PATTERN) & (head > 0xFF)
        count += present[index]
    return count


@entry
def find_leads(labels: I64, table: I64, leads: I64) -> int:
    for index in range(len(labels)):
        if not 0 <= labels[index] < len(table) // 2:
            return -1
        leads[index] = table[2 * labels[index]] >> 8
    return 0


@entry
def sort_times(leads: I64, ends: U32, times: U32) -> int:
    """List the times of each column in turn, and where each list ends; -1 for a stray lead."""
    for time in range(len(leads)):
        if leads[time] >= len(ends):
            return -1
        ends[leads[time]] += 1
    total = 0
    for column in range(len(ends)):
        ends[column], total = total, total + ends[column]
    for time in range(len(leads)):
        times[ends[leads[time]]] = time
        ends[leads[time]] += 1
    return 0


@inline
def _put(out: U8, at: int, source: U8, start: int, length: int) -> int:
    if rarely(length > SLACK):
        copy(out, at, source, start, length)
    else:
        vectors.store(out, at, vectors.load(source, start, SLACK))
    return at + length


@inline
def _eight_digits(value: int) -> int:
    """The digits of a value below 10**8, one in each byte, the first lowest."""
    high = divide(value, 10_000)
    fours = high | (value - high * 10_000) << 32
    hundreds = fours * 5243 >> 19 & 0x0000007F0000007F
    twos = hundreds | (fours - hundreds * 100) << 16
    tens = twos * 103 >> 10 & 0x000F000F000F000F
    return tens | (twos - tens * 10) << 8


@inline
def _start_decimal(out: U8, at: int, head: int, value: int, whole: int, fraction: int) -> int:
    """Write the padding and the sign."""
    padding = _setting(head, shapes.WIDTH) - (value < 0) - whole - fraction - (fraction > 0)
    if _setting(head, shapes.WIDTH):
        for done in range(0, padding, SLACK):
            vectors.store(out, at + done, vectors.load(_SPACES, 0, SLACK))
        at += max(padding, 0)
    out[at] = _MINUS
    return at + (value < 0)


@routine
def _put_long_decimal(out: U8, at: int, head: int, value: int, digits: U8) -> int:
    """`digits` is scratch that starts with zeros, where the last 24 are written."""
    rest = choose(value < 0, -value, value)
    first, last = _DIGITS_ROOM, 0
    for place in range(_DIGITS_ROOM - 8, _DIGITS_ROOM - 32, -8):
        higher = divide(rest, _WORD_LIMIT)
        word = _eight_digits(rest - higher * _WORD_LIMIT)
        store64(digits, place, word | _ZEROS)
        first = choose(word, place + (trailing_zeros(word) >> 3), first)
        last = max(last, choose(word, place + (bit_length(word) + 7 >> 3), 0))
        rest = higher
    scale = _setting(head, shapes.SCALE)
    point = _DIGITS_ROOM - scale
    fraction = max(last - point, min(_setting(head, shapes.LEAST_FRACTION), scale))
    whole = max(point - first, min(_setting(head, shapes.LEAST_WHOLE), SLACK), int(fraction == 0))
    at = _put(
        out, _start_decimal(out, at, head, value, whole, fraction), digits, point - whole, whole
    )
    out[at] = _setting(head, shapes.POINT)
    return _put(out, at + (fraction > 0), digits, point, fraction)


@inline
def _put_decimal(out: U8, at: int, head: int, value: int, digits: U8) -> int:
    scale, least_whole = _setting(head, shapes.SCALE), _setting(head, shapes.LEAST_WHOLE)
    if not -_WORD_LIMIT < value < _WORD_LIMIT or scale + max(least_whole, 1) > 8:
        return _put_long_decimal(out, at, head, value, digits)
    word = _eight_digits(abs(value))
    fraction = 0
    if scale:
        needed = (bit_length(word) + 7 >> 3) - (8 - scale)
        fraction = max(needed, min(_setting(head, shapes.LEAST_FRACTION), scale))
    whole = max(8 - scale - (trailing_zeros(word) >> 3), least_whole, int(fraction == 0))
    at = _start_decimal(out, at, head, value, whole, fraction)
    store64(out, at, shift_right(word | _ZEROS, 8 * (8 - scale - whole)))
    at += whole
    if scale:
        store64(
            out, at, shift_right(word | _ZEROS, 8 * (8 - scale)) << 8 | _setting(head, shapes.POINT)
        )
        at += fraction + (fraction > 0)
    return at


@inline
def _peel(value: int, radix: int) -> tuple[int, int]:
    rest = divide(value, radix)
    return rest, value - rest * radix


@routine
def _fill_pattern(out: U8, pattern: U8, value: int) -> None:
    hour = year = month = day = -1
    for at in range(len(pattern) - 1, -1, -1):
        mark = pattern[at]
        if mark < shapes.DIGIT or mark > shapes.HOUR:
            continue
        if mark == shapes.DIGIT:
            value, digit = _peel(value, 10)
        elif mark == shapes.SIXTH:
            value, digit = _peel(value, 6)
        elif mark <= shapes.LOWER_HEX:
            value, digit = _peel(value, 16)
        elif mark == shapes.HOUR:
            if hour < 0:
                value, hour = _peel(value, shapes.HOURS)
            hour, digit = _peel(hour, 10)
        else:
            if day < 0:
                months, day = _peel(value, shapes.DAYS)
                year, month = _peel(months, shapes.MONTHS)
                month, day = month + 1, day + 1
            if mark == shapes.YEAR:
                year, digit = _peel(year, 10)
            elif mark == shapes.MONTH:
                month, digit = _peel(month, 10)
            else:
                day, digit = _peel(day, 10)
        out[at] = _LOWER[digit] if mark == shapes.LOWER_HEX else _UPPER[digit]


@inline
def _put_text(out: U8, at: int, size: int, terminator: int, texts: U8, start: int) -> int:
    """Copy a text, and return its length: more than `size` if it has no terminator."""
    length = 0
    while at + length <= size and start + length + SLACK <= len(texts):
        chunk = vectors.load(texts, start + length, SLACK)
        vectors.store(out, at + length, chunk)
        found = vectors.bit_mask(chunk == terminator)
        if found:
            return length + trailing_zeros(found)
        length += SLACK
    return size + 1


@entry
def render(
    columns: I64, store: I64, table: I64, text: U8, texts: U8, cells: int,
    is_led: int, out: U8, at: int, size: int,
) -> int:  # fmt: skip
    """Write `cells` cells from `at`, and return where they end: beyond `size` if they are unsound.

    Columns take turns, or else each cell of the first names the column of the cell after it.
    """
    digits = local(U8, _DIGITS_SIZE)
    for place in range(_DIGITS_ROOM):
        digits[place] = _ZERO
    column = text_at = 0
    for _ in range(cells):
        index = columns[column + _NEXT]
        if rarely(index >= columns[column + _COUNT]):
            return size + 1
        columns[column + _NEXT] = index + 1
        label = store[columns[column + _LABELS] + index] if columns[column + _SHAPES] > 1 else 0
        if rarely(not 0 <= label < columns[column + _SHAPES]):
            return size + 1
        shape = 2 * (columns[column + _FIRST_SHAPE] + label)
        head, start, length = table[shape], table[shape + 1] >> 32, table[shape + 1] & 0xFFFFFFFF
        kind = head & 0xFF
        value = store[columns[column + _VALUES] + index]
        if head == shapes.PLAIN_INTEGER:
            at = _put_decimal(out, at, shapes.PLAIN_INTEGER, value, digits)
        elif kind == DECIMAL:
            prefix = _setting(head, shapes.PREFIX)
            if prefix:
                at = _put(out, at, text, start, prefix)
            at = _put_decimal(out, at, head, value, digits)
            start, length = start + prefix, length - prefix
        elif kind == TEXT:
            copied = _put_text(out, at, size, _setting(head, 8), texts, text_at)
            at, text_at = at + copied, text_at + copied + 1
        if rarely(at + length > size):
            return size + 1
        _put(out, at, text, start, length)
        if kind == PATTERN:
            _fill_pattern(out[at:], text[start : start + _setting(head, 8)], value)
        at += length
        if is_led:
            column = 0 if column else (head >> 8) * _COLUMN_WORDS
        else:
            column = choose(column + _COLUMN_WORDS < len(columns), column + _COLUMN_WORDS, 0)
    return at if text_at + SLACK == len(texts) else size + 1
