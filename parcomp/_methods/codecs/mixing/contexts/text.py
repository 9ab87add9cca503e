"""Contexts for prose, source code, markup, logs and delimited tables."""

from parcomp._kernel.language import I32, I64, U8, choose, inline, shift_right, state
from parcomp._methods.codecs.mixing.hashing import grade, join, latest, place, tail

_OTHER, _LOWER, _UPPER, _DIGIT, _SPACE, _NEWLINE, _DELIMITER, _OPENING, _CLOSING, _QUOTE = range(10)
_MEMBERS = {
    _LOWER: bytes([*range(ord("a"), ord("z") + 1), *range(128, 256)]),
    _UPPER: bytes(range(ord("A"), ord("Z") + 1)),
    _DIGIT: b"0123456789",
    _SPACE: b" ",
    _NEWLINE: b"\n\0",
    _DELIMITER: b",\t|;",
    _OPENING: b"([{<",
    _CLOSING: b")]}>",
    _QUOTE: b'"',
}
_CLASSES = U8(
    next((name for name, members in _MEMBERS.items() if byte in members), _OTHER)
    for byte in range(256)
)
_CASE_BIT = 32
FIELDS = 64  # Later fields of a line count as the last of these.


@state
class Text:
    field_starts: I64  # In the line above, or in this one as far as it has come.
    echoes: I32  # By key: where the text went on after its latest occurrence.
    word: int = 0  # A hash of the letters so far; 0 between words.
    last_word: int = 0
    older_word: int = 0
    token: int = 0  # A hash of the letters and digits so far.
    gap: int = 0  # A hash of what came since the last word, with each number as one digit.
    shape: int = 0  # The latest bytes, with each word, number and run of spaces as one.
    brackets: int = 0  # The open ones, innermost lowest.
    column: int = 0
    opener: int = 0  # The line's first byte that is no space.
    last_opener: int = 0
    field: int = 0
    field_hash: int = 0
    above: int = 0  # The position that matches this one in the line above.
    echo: int = 0  # The position that matches this one after the latest like key.
    echoed: int = 0  # One bit for each byte since the key: whether it was the same there.


@inline
def _track_words(text: Text, byte: int, kind: int, repeated: int) -> None:
    if _LOWER <= kind <= _UPPER:
        text.word = join(text.word, choose(kind == _UPPER, byte | _CASE_BIT, byte))
        text.gap = 0
    else:
        if text.word:
            text.older_word, text.last_word, text.word = text.last_word, text.word, 0
        if not repeated:
            text.gap = join(text.gap, text.shape & 255)
    text.token = choose(_LOWER <= kind <= _DIGIT, join(text.token, byte), 0)


@inline
def _track_lines(text: Text, byte: int, kind: int, position: int) -> None:
    text.column += 1
    text.above += 1
    text.field_hash = join(text.field_hash, byte)
    if not text.opener and byte > ord(" "):
        text.opener = byte
        text.field_hash = byte
    if _NEWLINE <= kind <= _DELIMITER:
        text.field = choose(kind == _NEWLINE, 0, min(text.field + 1, FIELDS - 1))
        text.above = text.field_starts[text.field]
        text.field_starts[text.field] = position
        text.field_hash = 0
    if kind == _NEWLINE:
        text.last_opener = text.opener
        text.column = text.opener = 0


@inline
def _track_brackets(text: Text, byte: int, kind: int) -> None:
    is_quoted = text.brackets & 255 == ord('"')
    if kind == _CLOSING or (is_quoted and (kind == _QUOTE) | (kind == _NEWLINE)):
        text.brackets = shift_right(text.brackets, 8)
    elif (kind == _OPENING) | (kind == _QUOTE):
        text.brackets = text.brackets << 8 | byte


@inline
def _track_echo(text: Text, data: U8, kind: int, position: int) -> None:
    text.echoed = (text.echoed << 1 | (data[text.echo] == data[position - 1])) & 255
    text.echo += 1
    if not _LOWER <= kind <= _DIGIT:
        key = place(join(join(text.last_word, text.older_word), text.gap), len(text.echoes))
        text.echo, text.echoed = text.echoes[key], 1
        text.echoes[key] = position


@inline
def describe(text: Text, data: U8, position: int, contexts: I64) -> None:
    recent = latest(data, position)
    byte = recent & 255
    kind = _CLASSES[byte]
    symbol = choose(_LOWER <= kind <= _DIGIT, kind, byte)
    repeated = kind <= _SPACE and symbol == text.shape & 255
    text.shape = choose(repeated, text.shape, text.shape << 8 | symbol)
    _track_words(text, byte, kind, repeated)
    _track_lines(text, byte, kind, position)
    _track_brackets(text, byte, kind)
    _track_echo(text, data, kind, position)
    word = choose(text.word, text.word, join(text.gap, text.token))
    above = data[text.above]
    as_above = data[max(text.above - 1, 0)] == byte
    where = choose(text.field, -text.field, min(text.column, 255))
    echo = data[text.echo]
    is_digit = kind == _DIGIT
    contexts[0] = symbol
    contexts[1] = join(join(word, text.last_word), text.older_word)
    contexts[2] = tail(recent, 2)
    contexts[3] = tail(recent, 3)
    contexts[4] = tail(recent, 4)
    contexts[5] = tail(recent, 6)
    contexts[6] = join(word, text.last_word)
    contexts[7] = choose(text.token, text.token, tail(text.shape, 2))
    contexts[8] = join(word, text.older_word)
    contexts[9] = join(above << 16 | as_above << 8 | symbol, where)
    contexts[10] = join(echo << 8 | text.echoed, choose(is_digit, text.gap ^ text.last_word, 0))
    contexts[11] = join(tail(text.shape, 6), choose(is_digit, text.token, 0))
    contexts[12] = join(
        tail(text.brackets, 2) << 16 | text.opener << 8 | text.last_opener, text.token
    )
    contexts[13] = join(text.field_hash, text.field)
    contexts[14] = byte
    contexts[15] = tail(recent, 2)
    contexts[16] = tail(text.shape, 3)
    contexts[17] = echo << 8 | above
    contexts[18] = choose(text.word, text.word, (text.brackets & 255) << 8 | symbol)
    contexts[19] = min(text.column, 255) << 8 | kind
    contexts[20] = kind * 16 + _CLASSES[text.shape >> 8 & 255]
    contexts[21] = min(grade(text.echoed), 7) + 8 * (text.echoed & 1) + 16 * (above == echo)
