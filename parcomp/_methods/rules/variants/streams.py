"""Several streams in one buffer, for kernels. A writer has made sure of its room."""

from parcomp._kernel import vectors
from parcomp._kernel.language import I64, U8, inline, state, trailing_zeros
from parcomp._methods.rules.variants.calls import NEWLINE
from parcomp._methods.shared.tapes import SHORT, Tape, read_varint, write_varint

_LANES = 32


@state
class Streams:
    data: U8
    cursors: I64
    ends: I64


@inline
def unread(streams: Streams, number: int) -> U8:
    return streams.data[streams.cursors[number] : streams.ends[number]]


@inline
def copy_swapping(target: U8, source: U8, old: int, new: int) -> int:
    for at in range(len(source)):
        target[at] = new if source[at] == old else source[at]
    return len(source)


@inline
def append(streams: Streams, number: int, text: U8, old: int, new: int) -> None:
    streams.cursors[number] += copy_swapping(unread(streams, number), text, old, new)


@inline
def append_number(streams: Streams, number: int, value: int) -> None:
    tape = Tape(unread(streams, number))
    write_varint(tape, value)
    streams.cursors[number] += tape.at


@inline
def take_number(streams: Streams, number: int) -> int:
    """Or -1."""
    tape = Tape(unread(streams, number))
    value = read_varint(tape, SHORT)
    streams.cursors[number] += min(tape.at, len(tape.data))
    return value


@inline
def find(text: U8, at: int, byte: int) -> int:
    """Or the end of the text. Nothing beyond that is read."""
    for start in range(at, len(text), _LANES):
        if start + _LANES <= len(text):
            found = vectors.bit_mask(vectors.load(text, start, _LANES) == byte)
            if found:
                return start + trailing_zeros(found)
        else:
            for place in range(start, len(text)):
                if text[place] == byte:
                    return place
    return len(text)


@inline
def take_line(streams: Streams, number: int) -> tuple[U8, bool]:
    """Also say whether it had an end."""
    text = unread(streams, number)
    end = find(text, 0, NEWLINE)
    streams.cursors[number] += min(end + 1, len(text))
    return text[:end], end < len(text)
