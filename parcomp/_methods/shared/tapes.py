"""A place in some bytes, and the varints written there, for kernels.

A varint has 7 bits in each byte, the lowest first. The top bit says that another byte follows.
"""

from parcomp._kernel.language import U8, copy, inline, shift_right, state

# The most bytes in a varint: one that counts bytes of a stream, and one of all 64 bits.
SHORT, LONG = 5, 10


@state
class Tape:
    data: U8
    at: int = 0


@inline
def write_bytes(tape: Tape, source: U8, start: int, length: int) -> None:
    copy(tape.data, tape.at, source, start, length)
    tape.at += length


@inline
def move_bytes(out: Tape, source: Tape, length: int) -> bool:
    """Return whether both tapes have so many bytes left."""
    if not 0 <= length <= min(len(out.data) - out.at, len(source.data) - source.at):
        return False
    write_bytes(out, source.data, source.at, length)
    source.at += length
    return True


@inline
def write_varint(tape: Tape, value: int) -> None:
    while shift_right(value, 7):
        tape.data[tape.at] = value | 0x80
        tape.at += 1
        value = shift_right(value, 7)
    tape.data[tape.at] = value
    tape.at += 1


@inline
def read_varint(tape: Tape, longest: int) -> int:
    """If it is cut off or too long, return -1 and leave the tape beyond its end."""
    value = 0
    for place in range(min(longest, len(tape.data) - tape.at)):
        byte = tape.data[tape.at]
        tape.at += 1
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value
    tape.at = len(tape.data) + 1
    return -1
