"""Kernels that count words, replace the common ones by codes, and put them back.

A word is a run of ASCII letters and bytes above 127, so that any alphabet has words in UTF-8. A
table has three integers a slot: the 16 bytes of a word, and its count or its code.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I64,
    U8,
    U16,
    choose,
    entry,
    inline,
    load64,
    rarely,
    shift_right,
    store16,
    trailing_zeros,
)

_LANES = 32
_LONGEST = 16
_SLACK = 2 * _LANES  # Bytes at the end in which no word is sought.
_SCATTER = 0x2545F4914F6CDD1D
_MASKS = I64([(1 << 8 * count) - 1 for count in range(8)] + [-1])
_SLOT = 3
_PROBES = 8  # A word that would need more is left out.
_TAB, _RETURN, _SPACE, _LOWER_A = b"\t\r a"


@inline
def _classes(data: U8, at: int) -> tuple[int, int]:
    """Bit masks of the letters, and of the bytes that may be codes: high and control ones."""
    chunk = vectors.load(data, at, _LANES)
    high = vectors.bit_mask(chunk)
    letters = vectors.bit_mask((chunk | 0x20) - _LOWER_A < 26) | high
    controls = vectors.bit_mask(chunk - 1 < _SPACE - 1)
    return letters, high | controls & ~vectors.bit_mask(chunk - _TAB < _RETURN - _TAB + 1)


@inline
def _next_word(letters: int) -> tuple[int, int]:
    """Where the first word starts and ends. One that may go on beyond the vector is put off."""
    start = trailing_zeros(letters | 1 << _LANES)
    end = start + trailing_zeros(~(letters >> start))
    return start, choose((end == _LANES) & (start > 0), start, end)


@inline
def _slot(table: I64, data: U8, start: int, length: int, adding: bool) -> int:
    """Where a word has its count or code, which is 0 if it is absent; or else -1."""
    low = load64(data, start) & _MASKS[min(length, 8)]
    high = load64(data, start + 8) & _MASKS[max(length - 8, 0)]
    home = shift_right((low ^ high << 3) * _SCATTER, 32) * (len(table) - _SLOT * _PROBES) >> 32
    home -= home % _SLOT
    for slot in range(home, home + _SLOT * _PROBES, _SLOT):
        if adding and table[slot] == 0:
            table[slot], table[slot + 1] = low, high
        if (table[slot] == low) & (table[slot + 1] == high) | (table[slot] == 0):
            return slot + 2
    return -1


@entry
def count(data: U8, table: I64, histogram: I64) -> int:
    for at in range(len(data)):
        histogram[data[at]] += 1
    at = 0
    while at + _SLACK <= len(data):
        start, end = _next_word(_classes(data, at)[0])
        if 2 <= end - start <= _LONGEST:
            slot = _slot(table, data, at + start, end - start, True)
            if slot >= 0:
                table[slot] += 1
        at += end
    return 0


@entry
def keep_common(table: I64, least: int) -> int:
    """Move the words counted at least so often to the start, and return how many they are."""
    kept = 0
    for slot in range(0, len(table), _SLOT):
        if table[slot + 2] >= least:
            for word in range(_SLOT):
                table[_SLOT * kept + word] = table[slot + word]
            kept += 1
    return kept


@entry
def enter(words: U8, codes: U16, table: I64) -> int:
    """Give each word, padded to 16 bytes, its code: one byte, or two with the lead lowest."""
    for number in range(len(codes)):
        slot = _slot(table, words, _LONGEST * number, _LONGEST, True)
        if slot >= 0:
            table[slot] = codes[number]
    return 0


@inline
def _escaped(data: U8, start: int, end: int, is_code: U8, escape: int, out: U8, at: int) -> int:
    for place in range(start, end):
        out[at] = escape
        at += is_code[data[place]]
        out[at] = data[place]
        at += 1
    return at


@entry
def replace(data: U8, table: I64, is_code: U8, escape: int, out: U8) -> int:
    at = written = 0
    while at + _SLACK <= len(data):
        letters, doubtful = _classes(data, at)
        start, end = _next_word(letters)
        slot = -1
        if end - start <= _LONGEST:
            slot = _slot(table, data, at + start, end - start, False)
        code = table[slot] if slot >= 0 else 0
        kept = choose(code, start, end)
        if rarely(doubtful & (1 << kept) - 1):
            written = _escaped(data, at, at + kept, is_code, escape, out, written)
        else:
            vectors.store(out, written, vectors.load(data, at, _LANES))
            written += kept
        store16(out, written, code)
        written += (code > 0) + (code > 0xFF)
        at += end
    return _escaped(data, at, len(data), is_code, escape, out, written)


@entry
def restore(coded: U8, pages: U8, words: U8, lengths: U8, out: U8) -> int:
    """Entry 256 * page + byte spells a byte that follows a lead to that page, or no lead: page 0.

    `out` has room for one word too many. Return the length, or -1 if that room was needed.
    """
    page = written = 0
    for at in range(len(coded)):
        number = page << 8 | coded[at]
        vectors.store(out, written, vectors.load(words, _LONGEST * number, _LONGEST))
        written += lengths[number]
        page = choose(page, 0, pages[coded[at]])
        if rarely(written + _LONGEST > len(out)):
            return -1
    return -1 if page else written
