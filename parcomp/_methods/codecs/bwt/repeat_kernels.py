"""Long-repeat removal (LZP) ahead of the suffix sort, which is slow on repeats and codes them ill.

A table remembers where each hashed context of 8 bytes was last seen. If the text goes on as it did
there for at least `shortest` bytes, an escape byte and a length replace it; no offset is needed.
The escape byte itself is written with a length of 0.
"""

from parcomp._kernel.language import (
    I32,
    U8,
    entry,
    load64,
    local,
    rarely,
    shift_right,
)
from parcomp._methods.shared.matches import common_length, hash_word, repeat

_CONTEXT = 8
_TABLE_BITS = 16  # A larger table falls out of the cache, and gains 0.1%.
_MORE = 255  # A length is a sum of bytes; this one says that another follows.


@entry
def rarest_byte(text: U8, step: int) -> int:
    counts = local(I32, 256)
    for index in range(0, len(text), step):
        counts[text[index]] += 1
    rarest = 255
    for byte in range(255, -1, -1):
        if counts[byte] < counts[rarest]:
            rarest = byte
    return rarest


@entry
def remove(text: U8, target: U8, table: I32, shortest: int, escape: int) -> int:
    """Return the length written, or -1 if `target` is too small."""
    position = written = context = 0
    hopeless_until = 0  # A repeat that fell short is not measured again from each of its bytes.
    while position < len(text):
        if written + 2 > len(target):
            return -1
        slot = hash_word(context, _TABLE_BITS)
        earlier = table[slot]
        table[slot] = position
        far = shortest - 8
        if rarely(
            position + shortest <= len(text)
            and load64(text, earlier + far) == load64(text, position + far)
            and earlier > 0
            and position >= hopeless_until
        ):
            length = common_length(text, earlier, position)
            if length >= shortest:
                rest = length - shortest
                if written + 2 + rest // (_MORE - 1) > len(target):
                    return -1
                target[written] = escape
                while rest >= _MORE - 1:
                    written += 1
                    target[written] = _MORE
                    rest -= _MORE - 1
                target[written + 1] = rest + 1
                written += 2
                position += length
                context = load64(text, position - _CONTEXT)
                continue
            hopeless_until = position + length
        byte = text[position]
        target[written] = byte
        target[written + 1] = 0
        written += 1 + (byte == escape)
        position += 1
        context = shift_right(context, 8) | byte << 56
    return written


@entry
def restore(source: U8, text: U8, table: I32, shortest: int, escape: int) -> int:
    """Return the length restored, or -1 if `source` is damaged."""
    position = read = context = 0
    while read < len(source):
        slot = hash_word(context, _TABLE_BITS)
        byte = source[read]
        read += 1
        if rarely(byte == escape):
            length, part = shortest - 1, _MORE
            while part == _MORE:
                if read == len(source):
                    return -1
                part = source[read]
                read += 1
                length += min(part, _MORE - 1)
            if length >= shortest:
                earlier = table[slot]
                table[slot] = position
                if earlier == 0 or length > len(text) - position:
                    return -1
                repeat(text, earlier, position, position + length)
                position += length
                context = load64(text, position - _CONTEXT)
                continue
        if position == len(text):
            return -1
        table[slot] = position
        text[position] = byte
        position += 1
        context = shift_right(context, 8) | byte << 56
    return position
