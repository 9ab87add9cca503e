"""Takes the operands that depend on position out of x86 and x86-64 code, and puts them back.

The main stream keeps every instruction's head, so it can be measured as the code itself is:

- a label mark comes before an instruction that is jumped to;
- a short jump has its distance in labels, and a call the number of its target;
- long jumps and direct addresses have no operand there;
- with `apart`, nor have other 32-bit displacements and immediates.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    U16,
    copy,
    entry,
    inline,
    load32,
    load64,
    local,
    rarely,
    store32,
    store64,
)
from parcomp._methods.rules.code.sizes import (
    ADDRESSES,
    DISPLACEMENTS,
    IMMEDIATES,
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
from parcomp._methods.shared.elements import extend_sign
from parcomp._methods.shared.x86_lengths import ADDRESS, CALL, JUMP, OTHER, SHORT_JUMP, measure

# Opcodes that compilers never use. An instruction that starts with either gets _ESCAPE first.
_LABEL, _ESCAPE = 0xD6, 0xF1
_RAW_SHORT = -128  # In place of a distance in labels: the one in bytes follows.
_RAW_LONG = 0x80  # The first byte of a 32-bit operand that does not fit in 16.
# Instructions that start in the last bytes are left alone, so that no copy needs a check.
_MARGIN = 64
_LANES = 32


@inline
def _jump_target(code: U8, end: int, operand: int) -> int:
    if operand == SHORT_JUMP:
        return end + extend_sign(code[end - 1], 1)
    return end + extend_sign(load32(code, end - 4), 4)


@inline
def _find_labels(code: U8, is_64: int, shapes: U16, starts: I64, labels: Labels) -> int:
    """Measure every instruction, and return their number."""
    at = count = 0
    while at < len(code) - _MARGIN:
        head, displacement, immediate, operand = measure(code, at, is_64)
        shapes[count] = head | displacement << 4 | immediate << 8 | operand << 12
        mark(starts, at)
        at, count = at + head + displacement + immediate, count + 1
        if SHORT_JUMP <= operand <= JUMP:
            target = _jump_target(code, at, operand)
            if 0 <= target < len(code):
                mark(labels.bits, target)
    for word in range(len(starts)):
        labels.bits[word] &= starts[word]
    count_labels(labels)
    return count


@inline
def _write_operand(streams: Streams, stream: int, value: int) -> None:
    if abs(extend_sign(value, 4)) < 0x7F00:
        write(streams, stream, value, 2)
    else:
        write(streams, stream, _RAW_LONG, 1)
        write(streams, stream, value, 4)


@inline
def _read_operand(streams: Streams, stream: int) -> int:
    first = read(streams, stream, 1)
    if first == _RAW_LONG:
        return read(streams, stream, 4)
    return extend_sign(first << 8 | read(streams, stream, 1), 2)


@inline
def _move(target: U8, to: int, source: U8, start: int) -> None:
    """Copy more than any instruction holds."""
    vectors.store(target, to, vectors.load(source, start, _LANES))


@entry
def split(
    code: U8, is_64: int, apart: int, data: U8, cursors: I64, books: I32, slots: U16,
    shapes: U16, starts: I64, bits: I64, before: I32,
) -> int:  # fmt: skip
    streams, labels = Streams(data, cursors), Labels(bits, before)
    calls = Book(books[:NUMBERS_IN_BOOK], slots[: len(slots) >> 1], NEW_CALLS)
    addresses = Book(books[NUMBERS_IN_BOOK:], slots[len(slots) >> 1 :], NEW_ADDRESSES)
    jumps = Jumps(local(I32, RECENT_LABELS))
    at = passed = 0
    for number in range(_find_labels(code, is_64, shapes, starts, labels)):
        shape, main, labelled = shapes[number], cursors[MAIN], is_label(labels, at)
        head, displacement, immediate = shape & 15, shape >> 4 & 15, shape >> 8 & 15
        operand = shape >> 12
        data[main] = _LABEL
        main, passed = main + labelled, passed + labelled
        if rarely((code[at] == _LABEL) | (code[at] == _ESCAPE)):
            data[main] = _ESCAPE
            main += 1
        _move(data, main, code, at)
        end = at + head + displacement + immediate
        if (operand == OTHER) & ((apart == 0) | (displacement != 4) & (immediate != 4)):
            cursors[MAIN], at = main + end - at, end
            continue
        cursors[MAIN], value = main + head, load32(code, at + head)
        if operand == CALL:
            write_target(streams, MAIN, calls, end + value)
        elif operand == SHORT_JUMP:
            target = _jump_target(code, end, operand)
            distance = label_at(labels, target) - passed if is_label(labels, target) else _RAW_SHORT
            write(streams, MAIN, max(distance, _RAW_SHORT), 1)
            if distance <= _RAW_SHORT:
                write(streams, MAIN, value, 1)
        elif operand == JUMP:
            target = _jump_target(code, end, operand)
            if is_label(labels, target):
                write_jump(streams, jumps, label_at(labels, target), passed)
            else:
                write(streams, JUMPS, OUTSIDE, 1)
                write_target(streams, ADDRESSES, addresses, target)
        else:
            if operand == ADDRESS:
                write_target(streams, ADDRESSES, addresses, value + end * is_64)
            elif displacement == 4:
                _write_operand(streams, DISPLACEMENTS, value)
            else:
                cursors[MAIN] += displacement
            if apart and immediate == 4:
                _write_operand(streams, IMMEDIATES, load32(code, end - 4))
            else:
                store32(data, cursors[MAIN], load32(code, end - immediate))
                cursors[MAIN] += immediate
        at = end
    copy(data, cursors[MAIN], code, at, len(code) - at)
    cursors[MAIN] += len(code) - at
    return 0


@inline
def _link(code: U8, places: I32, links: I64) -> int:
    """Fill in the jumps. A link holds the label, the end of the jump, and whether it is short."""
    for number in range(len(links)):
        label, end = links[number] >> 32, links[number] >> 1 & 0x7FFFFFFF
        if not 0 <= label < len(places):
            return -1
        if links[number] & 1:
            code[end - 1] = places[label] - end
        else:
            store32(code, end - 4, places[label] - end)
    return 0


@entry
def join(
    code: U8, is_64: int, apart: int, data: U8, cursors: I64, books: I32, places: I32, links: I64
) -> int:
    """`places` and `links` have room for an entry for each byte of the main stream."""
    streams, unused = Streams(data, cursors), local(U16, 1)
    calls = Book(books[:NUMBERS_IN_BOOK], unused, NEW_CALLS)
    addresses = Book(books[NUMBERS_IN_BOOK:], unused, NEW_ADDRESSES)
    jumps = Jumps(local(I32, RECENT_LABELS))
    at = passed = linked = 0
    main, main_end = cursors[MAIN], cursors[STREAMS + MAIN]
    while at < len(code) - _MARGIN:
        if rarely(main + _LANES + 2 > main_end):
            return -1
        places[passed], labelled = at, data[main] == _LABEL
        main, passed = main + labelled, passed + labelled
        if rarely(data[main] == _ESCAPE):
            main += 1
        head, displacement, immediate, operand = measure(data, main, is_64)
        _move(code, at, data, main)
        end = at + head + displacement + immediate
        if (operand == OTHER) & ((apart == 0) | (displacement != 4) & (immediate != 4)):
            main, at = main + end - at, end
            continue
        cursors[MAIN] = main + head
        if operand == CALL:
            store32(code, end - 4, read_target(streams, MAIN, calls) - end)
        elif operand == SHORT_JUMP:
            distance = extend_sign(read(streams, MAIN, 1), 1)
            if distance == _RAW_SHORT:
                code[end - 1] = read(streams, MAIN, 1)
            else:
                links[linked] = passed + distance << 32 | end << 1 | 1
                linked += 1
        elif operand == JUMP:
            token = read(streams, JUMPS, 1)
            if token == OUTSIDE:
                store32(code, end - 4, read_target(streams, ADDRESSES, addresses) - end)
            else:
                links[linked] = read_jump(streams, jumps, token, passed) << 32 | end << 1
                linked += 1
        else:
            if operand == ADDRESS:
                store32(code, at + head, read_target(streams, ADDRESSES, addresses) - end * is_64)
            elif displacement == 4:
                store32(code, at + head, _read_operand(streams, DISPLACEMENTS))
            else:
                cursors[MAIN] += displacement
            if apart and immediate == 4:
                store32(code, end - 4, _read_operand(streams, IMMEDIATES))
            else:
                store64(code, end - immediate, load64(data, cursors[MAIN]))
                cursors[MAIN] += immediate
        main, at = cursors[MAIN], end
    if main_end - main != len(code) - at:
        return -1
    copy(code, at, data, main, len(code) - at)
    cursors[MAIN] = main_end
    return _link(code, places[:passed], links[:linked])
