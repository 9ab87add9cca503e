"""Long-repeat removal (LZP) ahead of the suffix sort, which is slow on repeats and codes them ill.

A table remembers where each hashed context of 8 bytes was last seen. If the text goes on as it did
there for at least `shortest` bytes, an escape byte and a length replace it; no offset is needed.
The escape byte itself is written with a length of 0.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    U8,
    U32,
    bit_length,
    entry,
    inline,
    load64,
    local,
    rarely,
    shift_right,
    state,
    trailing_zeros,
)
from parcomp._methods.shared.matches import common_length, hash_word, repeat

_CONTEXT = 8
_TABLE_BITS = 16  # A larger table falls out of the cache, and gains 0.1%.
_LANES = 32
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


@state
class _Search:
    """A table entry is a position, below a few bits of the word `far` bytes after it.

    Those bits spare a look at the earlier text, which would mostly miss the cache.
    """

    table: U32
    positions: int  # The mask.
    far: int
    earlier: int = 0


@inline
def _next_candidate(text: U8, search: _Search, start: int, stop: int) -> int:
    """Enter positions up to the first one whose predecessor passes the check, or else `stop`."""
    for position in range(start, stop):
        slot = hash_word(load64(text, position - _CONTEXT), _TABLE_BITS)
        check = hash_word(load64(text, position + search.far), 32) & ~search.positions
        found = search.table[slot] ^ check
        search.table[slot] = check | position
        if rarely(found <= search.positions):
            search.earlier = found
            return position
    return stop


@inline
def _write_literals(source: U8, target: U8, written: int, escape: int) -> int:
    """Return the new length of `target`, or -1 if it has no room."""
    read = 0
    while read < len(source):
        if written + _LANES + 1 > len(target):
            return -1
        if read + _LANES <= len(source):
            some = vectors.load(source, read, _LANES)
            vectors.store(target, written, some)
            plain = trailing_zeros(vectors.bit_mask(some == escape) | 1 << _LANES)
            read, written = read + plain, written + plain
            if plain == _LANES:
                continue
        target[written], target[written + 1] = source[read], 0
        written += 1 + (source[read] == escape)
        read += 1
    return written


@inline
def _write_repeat(target: U8, written: int, escape: int, rest: int) -> int:
    if written < 0 or written + 2 + rest // (_MORE - 1) > len(target):
        return -1
    target[written] = escape
    while rest >= _MORE - 1:
        written += 1
        target[written] = _MORE
        rest -= _MORE - 1
    target[written + 1] = rest + 1
    return written + 2


@entry
def remove(text: U8, target: U8, table: U32, shortest: int, escape: int) -> int:
    """Return the length written, or -1 if `target` is too small."""
    search = _Search(table, (1 << bit_length(len(text))) - 1, shortest - 8)
    stop = len(text) - shortest + 1
    done = written = 0
    hopeless_until = 0  # A repeat that fell short is not measured again from each of its bytes.
    position = _next_candidate(text, search, _CONTEXT, stop)
    while position < stop:
        length = 0
        if search.earlier and position >= hopeless_until:
            length = common_length(text, search.earlier, position)
            hopeless_until = position + length
        if length >= shortest:
            written = _write_literals(text[done:position], target, written, escape)
            written = _write_repeat(target, written, escape, length - shortest)
            if written < 0:
                return -1
            done = position + length
        position = _next_candidate(text, search, max(position + 1, done), stop)
    return _write_literals(text[done:], target, written, escape)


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
