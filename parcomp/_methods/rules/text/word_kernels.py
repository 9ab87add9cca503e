"""Kernels that count words, replace the common ones by codes, and put them back.

A word is a run of ASCII letters and bytes above 127, so that any alphabet has words in UTF-8.

Text is taken a batch at a time: its words are found, then looked up, then replaced. In one loop
each step would wait for the last, and for branches that no CPU can predict.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I64,
    U8,
    U16,
    U32,
    choose,
    count_ones,
    entry,
    inline,
    load64,
    local,
    rarely,
    shift_right,
    state,
    store16,
    trailing_zeros,
)
from parcomp._kernel.vectors import Vector

_LANES = 32
_LONGEST = 16
_SPAN = 2 * _LANES  # Bytes whose classes fill a mask. No word is sought in the last so many.
_BATCH = 2048
_GROUP = 8  # Edges that are listed at once, whether or not there are as many.
_EDGES_ROOM = _BATCH + _GROUP
_SCATTER = 0x2545F4914F6CDD1D
# By its length, the bytes of a word in each half. A word that is too long becomes the empty one.
_LOW_MASKS = I64([(1 << 8 * count) - 1 for count in range(8)] + [-1] * 9 + [0])
_HIGH_MASKS = I64([0] * 8 + [(1 << 8 * count) - 1 for count in range(8)] + [-1, 0])
_PROBES = 8  # A word that would need more is left out.
_TAB, _RETURN, _SPACE, _LOWER_A = b"\t\r a"


@state
class Lexicon:
    slots: U16  # The numbers of words, by hash. Zeroed; a power of two.
    words: I64  # Two halves each. Word 0 is empty, and stands for any that is absent.
    count: int = 1


@inline
def _letters(data: U8, at: int) -> int:
    chunk = vectors.load(data, at, _LANES)
    return vectors.bit_mask(((chunk | 0x20) - _LOWER_A < 26) | chunk)


@inline
def _possible_codes(chunk: Vector) -> int:
    """A mask of the high bytes, and of the control bytes that are not white space."""
    is_space = chunk - _TAB < _RETURN - _TAB + 1
    return vectors.bit_mask(chunk | vectors.blend(is_space, 0, chunk - 1 < _SPACE - 1))


@inline
def _find_words(data: U8, start: int, edges: U32) -> tuple[int, int]:
    """List where each word of a batch starts and ends. Return their number, and the next batch."""
    found = in_word = 0
    at = start
    while at < min(start + _BATCH, len(data) - 2 * _SPAN + 1):
        letters = _letters(data, at) | _letters(data, at + _LANES) << _LANES
        changes = letters ^ (letters << 1 | in_word)
        listed, found = found, found + count_ones(changes)
        while listed < found:
            for member in range(_GROUP):
                edges[listed + member] = at + trailing_zeros(changes)
                changes &= changes - 1
            listed += _GROUP
        at, in_word = at + _SPAN, shift_right(letters, _SPAN - 1)
    is_put_off = in_word and edges[found - 1] > start
    return found >> 1, edges[found - 1] if is_put_off else at


@inline
def _number(lexicon: Lexicon, data: U8, start: int, length: int, adding: bool) -> int:
    words, length = lexicon.words, min(length, _LONGEST + 1)
    low = load64(data, start) & _LOW_MASKS[length]
    high = load64(data, start + 8) & _HIGH_MASKS[length]
    home = shift_right((low ^ high << 3) * _SCATTER, 44)
    for probe in range(_PROBES):
        slot = (home + probe) & (len(lexicon.slots) - 1)
        number = lexicon.slots[slot]
        if adding and not number and low and 2 * lexicon.count < len(words):
            number = lexicon.slots[slot] = lexicon.count
            words[2 * number], words[2 * number + 1] = low, high
            lexicon.count += 1
        difference = (words[2 * number] ^ low) | (words[2 * number + 1] ^ high)
        if not rarely(difference & -number >> 63):
            return number
    return 0


@entry
def count(data: U8, slots: U16, words: I64, counts: U32, histogram: I64) -> int:
    """Count the bytes, and the words of more than one letter."""
    for at in range(len(data)):
        histogram[data[at]] += 1
    lexicon, edges = Lexicon(slots, words), local(U32, _EDGES_ROOM)
    at = 0
    while at + 2 * _SPAN <= len(data):
        found, at = _find_words(data, at, edges)
        for word in range(found):
            start, length = edges[2 * word], edges[2 * word + 1] - edges[2 * word]
            counts[_number(lexicon, data, start, choose(length > 1, length, 0), True)] += 1
    return 0


@entry
def keep_common(words: I64, counts: U32, least: int) -> int:
    """Move the words counted at least so often to the start, and return how many they are."""
    kept = 0
    for number in range(1, len(counts)):
        words[2 * kept], words[2 * kept + 1] = words[2 * number], words[2 * number + 1]
        counts[kept] = counts[number]
        kept += counts[number] >= least
    return kept


@entry
def enter(padded: U8, spellings: U16, slots: U16, words: I64, codes: U16) -> int:
    """Give each word, padded to 16 bytes, its code: one byte, or two with the lead lowest."""
    lexicon = Lexicon(slots, words)
    for word in range(len(spellings)):
        codes[_number(lexicon, padded, _LONGEST * word, _LONGEST, True)] = spellings[word]
    codes[0] = 0
    return 0


@state
class Writer:
    out: U8
    is_code: U8
    escape: int
    length: int = 0


@inline
def _put_escaped(writer: Writer, data: U8, start: int, end: int) -> None:
    for at in range(start, end):
        writer.out[writer.length] = writer.escape
        writer.length += writer.is_code[data[at]]
        writer.out[writer.length] = data[at]
        writer.length += 1


@inline
def _put_text(writer: Writer, data: U8, start: int, end: int) -> None:
    """The text must be followed by a vector's worth of bytes."""
    while True:
        chunk, length = vectors.load(data, start, _LANES), min(end - start, _LANES)
        if rarely(_possible_codes(chunk) & (1 << length) - 1):
            _put_escaped(writer, data, start, start + length)
        else:
            vectors.store(writer.out, writer.length, chunk)
            writer.length += length
        start += _LANES
        if start >= end:
            return


@entry
def replace(data: U8, slots: U16, words: I64, codes: U16, is_code: U8, escape: int, out: U8) -> int:
    lexicon, writer = Lexicon(slots, words), Writer(out, is_code, escape)
    edges, known_codes = local(U32, _EDGES_ROOM), local(U16, _BATCH)
    at = done = 0
    while at + 2 * _SPAN <= len(data):
        found, at = _find_words(data, at, edges)
        known = 0
        for word in range(found):
            start, end = edges[2 * word], edges[2 * word + 1]
            code = codes[_number(lexicon, data, start, end - start, False)]
            edges[2 * known], edges[2 * known + 1], known_codes[known] = start, end, code
            known += code > 0
        for word in range(known):
            _put_text(writer, data, done, edges[2 * word])
            store16(out, writer.length, known_codes[word])
            writer.length += 1 + (known_codes[word] > 0xFF)
            done = edges[2 * word + 1]
    if at > done:
        _put_text(writer, data, done, at)
    _put_escaped(writer, data, at, len(data))
    return writer.length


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
