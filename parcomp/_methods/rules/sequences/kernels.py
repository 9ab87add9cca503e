"""Kernels that take sequence files apart by lines, and their letters into bases and the rest."""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I64,
    U8,
    entry,
    inline,
    load32,
    rarely,
    store32,
    trailing_zeros,
)
from parcomp._methods.shared.tapes import (
    SHORT,
    Tape,
    move_bytes,
    read_varint,
    write_bytes,
    write_varint,
)

_NEWLINE, _RETURN, _PLUS = b"\n\r+"
_LANES = 32

# The kinds of line. Each is followed in the list of lines by what it needs, if anything.
_TEXT, _LETTERS, _USUAL_LETTERS, _QUALITIES, _BARE_PLUS, _NAMED_PLUS = range(6)
_KIND_BITS = 3  # Above them is the length of the line's ending.
_IS_LETTER = U8(bytes([byte]).isalpha() or byte in b"*-." for byte in range(256))

_OTHER = 4
_LOWER = 0x20
_DNA, _RNA = U8(b"ACGT"), U8(b"ACGU")
_DNA_CODES, _RNA_CODES = (
    U8((letters + bytes([byte])).index(byte) for byte in range(256))
    for letters in (b"ACGT", b"ACGU")
)


@inline
def _line_end(data: U8, at: int) -> int:
    while at + _LANES <= len(data):
        found = vectors.bit_mask(vectors.load(data, at, _LANES) == _NEWLINE)
        if found:
            return at + trailing_zeros(found)
        at += _LANES
    while at < len(data) and data[at] != _NEWLINE:
        at += 1
    return at


@inline
def _are_letters(line: U8) -> bool:
    """Judged by the start, as a mistake only costs bytes."""
    letters = 1
    for at in range(min(len(line), 16)):
        letters &= _IS_LETTER[line[at]]
    return letters == 1 and len(line) > 0


@inline
def _repeats_name(line: U8, name: U8) -> bool:
    same = len(line) == len(name)
    for at in range(1, len(line) * same):
        same &= line[at] == name[at]
    return same


@entry
def split_lines(data: U8, lines: U8, texts: U8, letters: U8, qualities: U8, sizes: I64) -> int:
    listed, text, letter, quality = Tape(lines), Tape(texts), Tape(letters), Tape(qualities)
    start = usual = last = 0
    kind = _TEXT
    name = data[:0]
    while start < len(data):
        end = _line_end(data, start)
        ending = 0 if end == len(data) else 1 + (end > start and data[end - 1] == _RETURN)
        line = data[start : end - (ending == 2)]
        before = kind
        if before >= _BARE_PLUS and len(line) == last:
            kind = _QUALITIES
            write_bytes(quality, line, 0, len(line))
        elif data[start] == _PLUS and (len(line) == 1 or _repeats_name(line, name)):
            kind = _BARE_PLUS if len(line) == 1 else _NAMED_PLUS
        elif _are_letters(line):
            kind, last = _USUAL_LETTERS if len(line) == usual else _LETTERS, len(line)
            usual = last if before == _TEXT else max(usual, last)
            write_bytes(letter, line, 0, len(line))
        else:
            kind, name = _TEXT, line
            write_bytes(text, line, 0, len(line))
            write_varint(text, _NEWLINE)
        write_varint(listed, kind | ending << _KIND_BITS)
        if kind == _LETTERS:
            write_varint(listed, last)
        start = end + 1
    sizes[0], sizes[1], sizes[2], sizes[3] = listed.at, text.at, letter.at, quality.at
    return 0


@entry
def join_lines(lines: U8, texts: U8, letters: U8, qualities: U8, target: U8) -> int:
    """Return the length written, or -1."""
    listed, text, letter, quality = Tape(lines), Tape(texts), Tape(letters), Tape(qualities)
    out = Tape(target)
    usual = last = 0
    kind = _TEXT
    name = texts[:0]
    while listed.at < len(lines):
        before, code = kind, read_varint(listed, SHORT)
        kind, ending = code & (1 << _KIND_BITS) - 1, code >> _KIND_BITS
        if kind == _TEXT:
            name = texts[text.at : _line_end(texts, text.at)]
            sound = move_bytes(out, text, len(name)) and text.at < len(texts)
            text.at += 1
        elif kind <= _USUAL_LETTERS:
            last = usual if kind == _USUAL_LETTERS else read_varint(listed, SHORT)
            usual = last if before == _TEXT else max(usual, last)
            sound = move_bytes(out, letter, last)
        elif kind == _QUALITIES:
            sound = move_bytes(out, quality, last)
        else:
            sound = kind <= _NAMED_PLUS and out.at < len(target)
            if sound:
                write_varint(out, _PLUS)
                sound = kind == _BARE_PLUS or move_bytes(out, Tape(name, 1), len(name) - 1)
        if not sound or not 0 <= ending <= min(2, len(target) - out.at):
            return -1
        if ending == 2:
            write_varint(out, _RETURN)
        if ending:
            write_varint(out, _NEWLINE)
    unused = len(texts) - text.at + len(letters) - letter.at + len(qualities) - quality.at
    return -1 if unused else out.at


@entry
def split_case(letters: U8, runs: U8) -> int:
    """Make letters upper case; list the lengths of the runs in each case, except the last."""
    tape = Tape(runs)
    lower = start = 0
    for at in range(len(letters)):
        is_lower = int(letters[at] >= 0x61) & int(letters[at] <= 0x7A)
        if rarely(is_lower != lower):
            write_varint(tape, at - start)
            lower, start = is_lower, at
        letters[at] -= _LOWER * is_lower
    return tape.at


@entry
def join_case(letters: U8, runs: U8) -> int:
    tape = Tape(runs)
    end = 0
    while tape.at < len(runs):
        upper = read_varint(tape, SHORT)
        start = end + upper
        end = start + read_varint(tape, SHORT) if tape.at < len(runs) else len(letters)
        if upper < 0 or not start <= end <= len(letters):
            return -1
        for at in range(start, end):
            letters[at] |= _LOWER
    return 0


@entry
def split_bases(letters: U8, is_rna: int, others: U8, sizes: I64) -> int:
    """Replace letters by their bases, 0 to 3; list the runs of others as gap, length and byte."""
    codes = _RNA_CODES if is_rna else _DNA_CODES
    tape = Tape(others)
    at = count = listed = 0
    while at < len(letters):
        letter, start = letters[at], at
        at += 1
        if rarely(codes[letter] == _OTHER):
            while at < len(letters) and letters[at] == letter:
                at += 1
            write_varint(tape, count - listed)
            write_varint(tape, at - start)
            write_varint(tape, letter)
            listed = count
        else:
            letters[count] = codes[letter]
            count += 1
    sizes[0], sizes[1] = count, tape.at
    return 0


@entry
def join_bases(bases: U8, is_rna: int, others: U8, letters: U8) -> int:
    """Return the number of letters, or -1."""
    alphabet = _RNA if is_rna else _DNA
    tape = Tape(others)
    at = count = 0
    while True:
        is_last = tape.at == len(others)
        gap, length, letter = len(bases) - count, 0, 0
        if not is_last:
            gap, length = read_varint(tape, SHORT), read_varint(tape, SHORT)
            letter = read_varint(tape, SHORT)
        if min(gap, length, letter, len(bases) - count - gap, len(letters) - at - gap - length) < 0:
            return -1
        for done in range(gap):
            letters[at + done] = alphabet[bases[count + done] & 3]
        for done in range(gap, gap + length):
            letters[at + done] = letter
        at += gap + length
        count += gap
        if is_last:
            return at


@entry
def pack(bases: U8, packed: U8) -> int:
    for at in range(len(packed)):
        packed[at] = (load32(bases, 4 * at) & 0x03030303) * 0x01041040 >> 24
    return 0


@entry
def unpack(packed: U8, bases: U8) -> int:
    for at in range(len(packed)):
        byte = packed[at]
        store32(bases, 4 * at, (byte | byte << 6 | byte << 12 | byte << 18) & 0x03030303)
    return 0
