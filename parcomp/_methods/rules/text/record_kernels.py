"""Kernels that cut JSON and logs into tokens: some fixed wording, then a field that varies.

Each field gets two names, hashes of where it stands: an exact one, and a looser one for when the
exact one turns out to be rare. Fields of one name become a column. The text is never validated:
whatever is not understood is wording.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I64,
    U8,
    U32,
    entry,
    fill,
    inline,
    local,
    shift_right,
    state,
    trailing_zeros,
)
from parcomp._methods.shared.cells.dictionary import key_of
from parcomp._methods.shared.series.prediction_kernels import mix

_NEWLINE, _RETURN, _QUOTE, _BACKSLASH, _COLON, _COMMA, _SPACE, _MINUS = b'\n\r"\\:, -'
_OPEN_OBJECT, _OPEN_ARRAY, _CLOSE_OBJECT, _CLOSE_ARRAY = b"{[}]"
_LANES = 32

_DIGIT, _LETTER, _JOINER, _ENDS_VALUE = 1, 2, 4, 8
_CLASSES = U8(
    _DIGIT * (byte in b"0123456789")
    | _LETTER * bytes([byte]).isalpha()
    | _JOINER * (byte in b".:-+/")
    | _ENDS_VALUE * (byte in b",:]} \t\r\n")
    for byte in range(256)
)

_NO_FIELD = 0  # The name in a token that is wording alone.
_RARE = 1  # The name of the fields whose own names are both rare.
_DEPTHS = 64  # Deeper nesting wraps around, which only muddles names.
_STACK_WORDS = 4 * _DEPTHS
_TUPLES = 1024
_LONGEST_TUPLE = 64
_TUPLE_STREAK = 4  # Arrays in a row of one length, before positions in them get names.
_DATE_LENGTHS = (8, 10)


@state
class Tokens:
    bounds: U32  # Two a token: where its wording starts, and its field. Then the end of the last.
    names: I64
    loose_names: I64
    count: int = 0


@inline
def _add(tokens: Tokens, start: int, end: int, name: int, loose_name: int) -> None:
    tokens.bounds[2 * tokens.count + 1], tokens.bounds[2 * tokens.count + 2] = start, end
    # A hash may happen to be _NO_FIELD, and the field would then be in no column.
    unnamed = _RARE if end > start else _NO_FIELD
    tokens.names[tokens.count] = unnamed if name == _NO_FIELD else name
    tokens.loose_names[tokens.count] = unnamed if loose_name == _NO_FIELD else loose_name
    tokens.count += 1


@inline
def _string_end(data: U8, at: int, end: int) -> int:
    """The offset of the quote or line break that ends a string, or `end`."""
    while at < end:
        chunk = vectors.load(data, at, _LANES)
        found = vectors.bit_mask((chunk == _QUOTE) | (chunk == _NEWLINE))
        if not found:
            at += _LANES
            continue
        at += trailing_zeros(found)
        first = at
        while first > 0 and data[first - 1] == _BACKSLASH:
            first -= 1
        if data[at] == _NEWLINE or (at - first) & 1 == 0:
            break
        at += 1
    return min(at, end)


@inline
def _run_end(data: U8, at: int, end: int, classes: int) -> int:
    while at < end and _CLASSES[data[at]] & classes:
        at += 1
    return at


@state
class Place:
    """Where in a JSON document the scan is."""

    stack: I64
    tuples: I64  # By path: the length of the last array, and how many in a row had it.
    depth: int = 0
    path: int = 0
    key: int = 0
    position: int = 0
    is_tuple: int = 0


@inline
def _open(place: Place, is_array: bool) -> None:
    at = 4 * (place.depth & (_DEPTHS - 1))
    place.stack[at], place.stack[at + 1] = place.path, place.key
    place.stack[at + 2], place.stack[at + 3] = place.position, place.is_tuple
    place.depth += 1
    place.path = _name(place)
    place.position = 0
    place.is_tuple = is_array and place.tuples[place.path & (_TUPLES - 1)] >> 32 >= _TUPLE_STREAK


@inline
def _close(place: Place, is_array: bool) -> None:
    if is_array:
        seen = place.tuples[place.path & (_TUPLES - 1)]
        repeats = seen & 0xFFFFFFFF == place.position and place.position < _LONGEST_TUPLE
        place.tuples[place.path & (_TUPLES - 1)] = seen + (1 << 32) if repeats else place.position
    if place.depth == 0:
        place.path = place.key = place.position = place.is_tuple = 0
        return
    place.depth -= 1
    at = 4 * (place.depth & (_DEPTHS - 1))
    place.path, place.key = place.stack[at], place.stack[at + 1]
    place.position, place.is_tuple = place.stack[at + 2], place.stack[at + 3]


@inline
def _loose_name(place: Place) -> int:
    return mix(place.key, 1 + place.position * place.is_tuple)


@inline
def _name(place: Place) -> int:
    return mix(place.path, _loose_name(place))


@inline
def _goes_on(data: U8, line_end: int) -> bool:
    """Whether a line ends inside a document, so that an object on the next is no new record."""
    last = max(line_end - 1, 0)
    return data[last - (last > 0 and data[last] == _RETURN)] in (_COMMA, _COLON, _OPEN_ARRAY)


@entry
def cut_json(data: U8, at: int, end: int, bounds: U32, names: I64, loose_names: I64) -> int:
    """Values, and keys that are numbers, are fields. Return the number of tokens."""
    tokens = Tokens(bounds, names, loose_names)
    place = Place(local(I64, _STACK_WORDS), local(I64, _TUPLES))
    bounds[0] = at
    while at < end and tokens.count < len(names):
        byte = data[at]
        start = at = at + 1
        if byte == _QUOTE:
            stop = _string_end(data, start, end)
            if stop == end:
                break
            if data[stop] != _QUOTE or not _CLASSES[data[stop + 1]] & _ENDS_VALUE:
                at = stop
                continue
            at = stop + 1
            if data[at + (data[at] == _SPACE)] != _COLON:
                _add(tokens, start, stop, _name(place), _loose_name(place))
            elif _run_end(data, start, stop, _DIGIT) == stop:
                _add(tokens, start, stop, mix(place.path, 2), mix(0, 2))
                place.key = 0
            else:
                place.key = key_of(data, start, stop - start)
        elif byte == _COMMA:
            place.position += 1
        elif _CLASSES[byte] & (_DIGIT | _LETTER) or byte == _MINUS:
            at = _run_end(data, at, end, _DIGIT | _LETTER | _JOINER)
            _add(tokens, start - 1, at, _name(place), _loose_name(place))
        elif byte in (_OPEN_OBJECT, _OPEN_ARRAY):
            _open(place, byte == _OPEN_ARRAY)
        elif byte in (_CLOSE_OBJECT, _CLOSE_ARRAY):
            _close(place, byte == _CLOSE_ARRAY)
        elif byte == _NEWLINE and data[at] == _OPEN_OBJECT and not _goes_on(data, at - 1):
            place.depth = 0
            _close(place, False)
    return tokens.count


@inline
def _number_end(data: U8, start: int, at: int, end: int) -> int:
    """Extend a word with digits over what is joined to it: decimals, dates, times, addresses."""
    while at < end and _CLASSES[data[at + 1]] & _DIGIT:
        starts_time = data[at] == _SPACE and data[at + 3] == _COLON and at - start in _DATE_LENGTHS
        has_millis = data[at] == _COMMA and at - start > 3 and data[at - 3] == _COLON
        if not (_CLASSES[data[at]] & _JOINER or starts_time or has_millis):
            break
        at = _run_end(data, at + 1, end, _DIGIT | _LETTER)
    return at


@entry
def cut_log(data: U8, at: int, end: int, bounds: U32, names: I64, loose_names: I64) -> int:
    """Words with digits are fields, named by the wording before them in their line."""
    tokens = Tokens(bounds, names, loose_names)
    bounds[0] = line_start = at
    path = 0
    while at < end and tokens.count < len(names):
        wording = bounds[2 * tokens.count]
        if data[at] == _NEWLINE:
            line_start = at = at + 1
            path = 0
            if at - wording > 2:
                _add(tokens, at, at, _NO_FIELD, _NO_FIELD)
        elif _CLASSES[data[at]] & _DIGIT:
            wording, start = max(wording, line_start), at
            while start > wording and _CLASSES[data[start - 1]] & _LETTER:
                start -= 1
            at = _number_end(data, start, _run_end(data, at, end, _DIGIT | _LETTER), end)
            is_long = at - start >= _DATE_LENGTHS[0]
            if start > wording and data[start - 1] == _MINUS:
                start -= start == wording + 1 or not _CLASSES[data[start - 2]] & _LETTER
            while start > wording and data[start - 1] == _SPACE:
                start -= 1
            loose_name = mix(key_of(data, wording, start - wording), 1)
            path = mix(path, loose_name + (is_long and path == 0))
            _add(tokens, start, at, path, loose_name)
        else:
            at += 1
    return tokens.count


@inline
def _tally(table: I64, name: int) -> int:
    """The place of a name's count. Names that collide too often share one."""
    place = 0
    for probe in range(8):
        place = 2 * (shift_right(name, 20) + probe & (len(table) // 2 - 1))
        if table[place] == name or table[place] == 0:
            break
    table[place] = name
    return place + 1


@entry
def number_columns(names: I64, loose_names: I64, table: I64, least: int, most: int) -> int:
    """Replace names by columns from 1 to below `most`, and return how many there are, with 0."""
    for attempt in range(2):
        fill(table, 0)
        for index in range(len(names)):
            table[_tally(table, names[index])] += 1
        for index in range(len(names)):
            if names[index] != _NO_FIELD and table[_tally(table, names[index])] < least:
                names[index] = _RARE if attempt else loose_names[index]
    fill(table, 0)
    columns = 1
    for index in range(len(names)):
        if names[index] != _NO_FIELD:
            place = _tally(table, names[index])
            if table[place] == 0:
                columns = min(columns + 1, most)
                table[place] = columns - 1
            names[index] = table[place]
    return columns


@entry
def pick_bounds(bounds: U32, times: U32, starts: U32, ends: U32) -> int:
    """The fields at `times`; without times, all the wording."""
    for index in range(len(starts)):
        at = 2 * times[index] + 1 if len(times) else 2 * index
        starts[index], ends[index] = bounds[at], bounds[at + 1]
    return 0
