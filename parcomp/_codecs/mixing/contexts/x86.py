"""Contexts for x86 code, from a parser that knows only how long each part of an instruction is.

It reads 32-bit and 64-bit code alike: 0x40..0x4F are prefixes in both, which does no harm.
"""

from parcomp._kernel.language import I32, I64, U8, choose, inline, state

from parcomp._codecs.mixing.contexts.common import tail
from parcomp._codecs.mixing.hashing import join, place
from parcomp._codecs.mixing.matches import latest

_OPCODE, _ESCAPED, _THIRD, _MODRM, _SIB, _DISPLACEMENT, _IMMEDIATE = range(7)
# An opcode's form is the length of its immediate, and these.
_IMMEDIATE_BYTES, _HAS_MODRM, _IS_PREFIX = 7, 8, 16
_ESCAPE = 0x0F
_TWO_BYTES = 256  # Added to an opcode that follows the escape.


def _among(opcode: int, listed: str) -> bool:
    bounds = ((int(item[:2], 16), int(item[-2:], 16)) for item in listed.split())
    return any(first <= opcode <= last for first, last in bounds)


def _plain_form(opcode: int) -> int:
    if _among(opcode, "26 2E 36 3E 40-4F 64-67 F0 F2 F3"):
        return _IS_PREFIX
    if opcode < 0x40:
        return (_HAS_MODRM, _HAS_MODRM, _HAS_MODRM, _HAS_MODRM, 1, 4, 0, 0)[opcode & 7]
    return (
        _HAS_MODRM * _among(opcode, "62 63 69 6B 80-8F C0 C1 C6 C7 D0-D3 D8-DF F6 F7 FE FF")
        + 1 * _among(opcode, "6A 6B 70-80 82 83 A8 B0-B7 C0 C1 C6 CD E0-E7 EB")
        + 2 * _among(opcode, "C2 CA")
        + 4 * _among(opcode, "68 69 81 A0-A3 A9 B8-BF C7 E8 E9")
    )


def _escaped_form(opcode: int) -> int:
    if _among(opcode, "80-8F"):
        return 4
    if _among(opcode, "05-0B 30-37 77 A0-A2 A8-AA C8-CF"):
        return 0
    return _HAS_MODRM + _among(opcode, "3A 70-73 A4 AC BA C2 C4-C6")


_FORMS = U8([*map(_plain_form, range(256)), *map(_escaped_form, range(256))])


@state
class Parser:
    part: int = _OPCODE  # What the next byte is.
    displacement: int = 0  # Bytes still to come.
    immediate: int = 0
    opcode: int = 0
    modrm: int = 0
    head: int = 0  # The instruction's bytes so far, without displacement and immediate.
    whole: int = 0  # A hash of all its bytes so far.
    last_head: int = 0
    older_head: int = 0
    last_whole: int = 0
    opcodes: int = 0  # The low bytes of the latest instructions' opcodes.
    note: int = 0


@inline
def _after_opcode(parser: Parser, opcode: int) -> int:
    parser.opcode = opcode
    form = _FORMS[opcode]
    parser.immediate = form & _IMMEDIATE_BYTES
    prefixes = parser.head >> 8
    if parser.immediate == 4 and prefixes & 255 == 0x66:
        parser.immediate = 2
    if opcode == _TWO_BYTES + 0x38 or opcode == _TWO_BYTES + 0x3A:
        return _THIRD
    return _MODRM if form & _HAS_MODRM else _DISPLACEMENT


@inline
def _after_modrm(parser: Parser, modrm: int) -> int:
    parser.modrm = modrm
    mode = modrm >> 6
    parser.displacement = 1 if mode == 1 else 4 if mode == 2 or modrm & 0xC7 == 5 else 0
    if parser.opcode | 1 == 0xF7 and modrm & 0x38 == 0:  # TEST, alone in its group, has one.
        parser.immediate = 4 if parser.opcode & 1 else 1
    return _SIB if mode != 3 and modrm & 7 == 4 else _DISPLACEMENT


@inline
def _parse(parser: Parser, byte: int) -> None:
    part = parser.part
    parser.whole = join(parser.whole, byte)
    if part < _DISPLACEMENT:
        parser.head = parser.head << 8 | byte
    if part == _OPCODE:
        if byte == _ESCAPE:
            part = _ESCAPED
        elif _FORMS[byte] != _IS_PREFIX:
            part = _after_opcode(parser, byte)
    elif part == _ESCAPED:
        part = _after_opcode(parser, _TWO_BYTES + byte)
    elif part == _THIRD:
        part = _MODRM
    elif part == _MODRM:
        part = _after_modrm(parser, byte)
    elif part == _SIB:
        if parser.modrm < 0x40 and byte & 7 == 5:
            parser.displacement = 4
        part = _DISPLACEMENT
    elif part == _DISPLACEMENT:
        parser.displacement -= 1
    else:
        parser.immediate -= 1
    if part >= _DISPLACEMENT and not parser.displacement:
        part = _IMMEDIATE
        if not parser.immediate:
            part = _OPCODE
            parser.older_head, parser.last_head = parser.last_head, parser.head
            parser.last_whole = parser.whole
            parser.opcodes = parser.opcodes << 8 | parser.opcode & 255
            parser.head = parser.whole = parser.opcode = parser.modrm = 0
    parser.part = part


@inline
def describe(parser: Parser, data: U8, position: int, notes: I32, contexts: I64) -> None:
    recent = latest(data, position)
    byte = recent & 255
    _parse(parser, byte)
    part = parser.part
    stage = choose(
        part < _DISPLACEMENT,
        part,
        choose(part == _DISPLACEMENT, 4 + parser.displacement, 8 + parser.immediate),
    )
    if part == _OPCODE and parser.head:
        stage = 13
    whole = parser.whole
    # What the same kind of operand held lately.
    operand = join(
        stage << 8 | choose(part == _DISPLACEMENT, parser.modrm & 0xC7, parser.opcode),
        choose(stage & 3 and stage > 5 and stage != 9, byte, 0),
    )
    notes[parser.note] = notes[parser.note] << 8 | byte
    parser.note = place(operand, len(notes))
    contexts[0] = stage
    contexts[1] = stage << 8 | byte
    contexts[2] = tail(recent, 2)
    contexts[3] = tail(recent, 3)
    contexts[4] = tail(recent, 4)
    contexts[5] = tail(recent, 6)
    contexts[6] = whole
    contexts[7] = join(whole, parser.last_head)
    contexts[8] = join(join(whole, parser.last_head), parser.older_head)
    contexts[9] = join(whole, tail(parser.opcodes, 2))
    contexts[10] = join(whole, parser.last_whole)
    contexts[11] = join(whole, parser.older_head)
    contexts[12] = tail(notes[parser.note], 2) << 8 | stage
    contexts[13] = join(operand, position >> 9)
    contexts[14] = stage << 16 | parser.opcode
    contexts[15] = stage << 8 | byte
    contexts[16] = join(parser.head, stage)
    contexts[17] = join(stage << 16 | parser.opcode, parser.opcodes & 255)
    contexts[18] = (notes[parser.note] & 255) << 8 | stage
    contexts[19] = join(stage, parser.last_head & 255)
    contexts[20] = choose(part == _OPCODE, parser.opcodes, parser.opcode) & 255
    contexts[21] = stage
