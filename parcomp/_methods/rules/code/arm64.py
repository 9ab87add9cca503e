"""Takes the operands that depend on position out of ARM64 code, and puts them back.

The main stream stays one of 32-bit words. A label is a word of its own before the instruction that
is jumped to. A call holds the number of its target. The targets of branches, and the pages that
ADRP names, go to other streams.
"""

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    U16,
    copy,
    entry,
    inline,
    load32,
    local,
    rarely,
    store32,
)
from parcomp._methods.rules.code.sizes import (
    ADDRESSES,
    JUMPS,
    MAIN,
    NEW_ADDRESSES,
    NEW_CALLS,
    NUMBERS_IN_BOOK,
    STREAMS,
)
from parcomp._methods.rules.code.targets import (
    OUTSIDE,
    RECENT_LABELS,
    Book,
    Jumps,
    Labels,
    Streams,
    count_labels,
    is_label,
    label_at,
    mark,
    read,
    read_jump,
    read_target,
    write,
    write_jump,
    write_target,
)

# Words that are no instructions. Either, where the code has it, gets _ESCAPE first.
_LABEL, _ESCAPE = 0x00D6D6D6, 0x00F1F1F1
_OTHER, _JUMP, _CALL, _PAGE = range(4)
_PAGE_WORDS = 1024
_PAGE_FIELD = 0x60FFFFE0


def _classify(top: int) -> tuple[int, int, int]:
    """What an instruction's top byte says of its operand: kind, lowest bit and length."""
    if top & 0x7C == 0x14:  # B and BL
        return _CALL if top >> 7 else _JUMP, 0, 26
    if top == 0x54 or top & 0x7E == 0x34:  # B.cond, CBZ and CBNZ
        return _JUMP, 5, 19
    if top & 0x7E == 0x36:  # TBZ and TBNZ
        return _JUMP, 5, 14
    return _PAGE if top & 0x9F == 0x90 else _OTHER, 0, 1  # ADRP


_KINDS, _LOWEST, _LENGTHS = (U8(_classify(top)[part] for top in range(256)) for part in range(3))


@inline
def _offset(word: int) -> int:
    length = _LENGTHS[word >> 24]
    return word >> _LOWEST[word >> 24] << 64 - length >> 64 - length


@inline
def _with_offset(word: int, offset: int) -> int:
    field = (1 << _LENGTHS[word >> 24]) - 1 << _LOWEST[word >> 24]
    return word & ~field | offset << _LOWEST[word >> 24] & field


@inline
def _page(word: int) -> int:
    return (word >> 3 & 0x1FFFFC | word >> 29 & 3) << 43 >> 43


@entry
def find_phase(code: U8) -> int:
    """Return how many words of its page come before the code.

    ADRP counts pages from its own, so two that are close mostly name the same page, and their
    operands differ by one exactly if a page starts between them.
    """
    votes = local(I32, 2049)
    last = last_page = 0
    for at in range(len(code) >> 2):
        word = load32(code, 4 * at)
        if _KINDS[word >> 24] == _PAGE:
            step = last_page - _page(word)
            if at - last < _PAGE_WORDS and 0 <= step <= 1:
                first = (last + 1) & _PAGE_WORDS - 1
                votes[first] += 2 * step - 1
                votes[first + at - last] -= 2 * step - 1
            last, last_page = at, _page(word)
    for place in range(1, 2 * _PAGE_WORDS):
        votes[place] += votes[place - 1]
    best = 0
    for place in range(_PAGE_WORDS):
        votes[place] += votes[place + _PAGE_WORDS]
        best = place if votes[place] > votes[best] else best
    return -best & _PAGE_WORDS - 1


@inline
def _append(streams: Streams, word: int) -> None:
    store32(streams.data, streams.cursors[MAIN], word)
    streams.cursors[MAIN] += 4


@entry
def split(
    code: U8, phase: int, data: U8, cursors: I64, books: I32, slots: U16, bits: I64, before: I32
) -> int:
    streams, labels = Streams(data, cursors), Labels(bits, before)
    calls = Book(books[:NUMBERS_IN_BOOK], slots[: len(slots) >> 1], NEW_CALLS)
    pages = Book(books[NUMBERS_IN_BOOK:], slots[len(slots) >> 1 :], NEW_ADDRESSES)
    jumps = Jumps(local(I32, RECENT_LABELS))
    count, passed = len(code) >> 2, 0
    for at in range(count):
        word = load32(code, 4 * at)
        if _KINDS[word >> 24] == _JUMP and 0 <= at + _offset(word) < count:
            mark(bits, at + _offset(word))
    count_labels(labels)
    for at in range(count):
        word = load32(code, 4 * at)
        kind = _KINDS[word >> 24]
        if is_label(labels, at):
            _append(streams, _LABEL)
            passed += 1
        if rarely((word == _LABEL) | (word == _ESCAPE)):
            _append(streams, _ESCAPE)
        if kind == _OTHER:
            _append(streams, word)
        elif kind == _PAGE:
            _append(streams, word & ~_PAGE_FIELD)
            write_target(streams, ADDRESSES, pages, _page(word) + (at + phase >> 10))
        elif kind == _CALL:
            write_target(streams, MAIN, calls, at + _offset(word))
            write(streams, MAIN, word >> 24 & 0xFC, 2)
        else:
            _append(streams, _with_offset(word, 0))
            target = at + _offset(word)
            if is_label(labels, target):
                write_jump(streams, jumps, label_at(labels, target), passed)
            else:
                write(streams, JUMPS, OUTSIDE, 1)
                write_target(streams, ADDRESSES, pages, target)
    copy(data, cursors[MAIN], code, 4 * count, len(code) & 3)
    cursors[MAIN] += len(code) & 3
    return 0


@entry
def join(code: U8, phase: int, data: U8, cursors: I64, books: I32, places: I32, links: I64) -> int:
    """`places` and `links` have room for an entry for each word of the main stream."""
    streams, unused = Streams(data, cursors), local(U16, 1)
    calls = Book(books[:NUMBERS_IN_BOOK], unused, NEW_CALLS)
    pages = Book(books[NUMBERS_IN_BOOK:], unused, NEW_ADDRESSES)
    jumps = Jumps(local(I32, RECENT_LABELS))
    count, end = len(code) >> 2, cursors[STREAMS + MAIN]
    passed = linked = 0
    for at in range(count):
        main = cursors[MAIN]
        if rarely(main + 4 > end):
            return -1
        if load32(data, main) == _LABEL:
            places[passed] = at
            main, passed = main + 4, passed + 1
        main += 4 * (load32(data, main) == _ESCAPE)
        word = load32(data, main)
        kind = _KINDS[word >> 24]
        if kind == _PAGE:
            page = read_target(streams, ADDRESSES, pages) - (at + phase >> 10)
            word |= (page & 0x1FFFFC) << 3 | (page & 3) << 29
        elif kind == _CALL:
            cursors[MAIN] = main
            word = _with_offset(word, read_target(streams, MAIN, calls) - at)
        elif kind == _JUMP:
            token = read(streams, JUMPS, 1)
            if token == OUTSIDE:
                word = _with_offset(word, read_target(streams, ADDRESSES, pages) - at)
            else:
                links[linked] = read_jump(streams, jumps, token, passed) << 32 | at
                linked += 1
        store32(code, 4 * at, word)
        cursors[MAIN] = main + 4
    if end - cursors[MAIN] != len(code) & 3:
        return -1
    copy(code, 4 * count, data, cursors[MAIN], len(code) & 3)
    cursors[MAIN] = end
    for number in range(linked):
        label, at = links[number] >> 32, links[number] & 0xFFFFFFFF
        if not 0 <= label < passed:
            return -1
        store32(code, 4 * at, _with_offset(load32(code, 4 * at), places[label] - at))
    return 0
