"""Contexts for x86 code, raw or as the `code` rule leaves it, from where in an instruction we are.

The instruction so far is measured as if zeros followed. 32-bit code is read as 64-bit code, which
only joins an INC or DEC to the next instruction.
"""

from parcomp._kernel.language import I64, U8, choose, fill, inline, state
from parcomp._methods.codecs.mixing.hashing import join, latest, tail
from parcomp._methods.shared.x86_lengths import ADDRESS, CALL, JUMP, measure

HEAD_ROOM = 16  # More than `measure` reads.
# The stage says what the next byte is. In an operand, the bytes that are left are added.
_START, _OPCODE, _MODRM, _SIB = range(4)
_DISPLACEMENT, _IMMEDIATE = 3, 7
_LABEL = 0xD6  # The rule's mark on a jump target: it counts as a prefix.


@state
class Parser:
    buffer: U8  # The instruction's head so far (all before its operands), then zeros.
    taken: int = 0
    stage: int = _START
    displacement: int = 0  # Bytes still to come.
    immediate: int = 0
    opcode: int = 0
    modrm: int = 0
    head: int = 0  # The last eight bytes of the head so far.
    whole: int = 0  # A hash of all its bytes so far.
    last_head: int = 0
    older_head: int = 0
    last_whole: int = 0
    opcodes: int = 0  # Of the latest instructions, a byte each.


@inline
def _take_head(parser: Parser, byte: int, is_stripped: int) -> bool:
    """Return whether the head is complete."""
    parser.head = parser.head << 8 | byte
    if parser.stage <= _OPCODE:
        parser.opcode = byte
    elif parser.stage == _MODRM:
        parser.modrm = byte
    if byte == _LABEL and parser.stage == _START:
        parser.stage = _OPCODE
        return False
    parser.buffer[parser.taken] = byte
    parser.taken += 1
    head, displacement, immediate, operand = measure(parser.buffer, 0, 1)
    if head > parser.taken:
        parser.stage = _OPCODE if head > parser.taken + 1 else _MODRM + (parser.stage == _MODRM)
        return False
    if is_stripped:
        immediate = 2 if operand == CALL else 0 if operand == JUMP else immediate
        displacement = 0 if operand == ADDRESS else displacement
    parser.displacement, parser.immediate = displacement, immediate
    return True


@inline
def _parse(parser: Parser, byte: int, is_stripped: int) -> None:
    parser.whole = join(parser.whole, byte)
    if parser.displacement:
        parser.displacement -= 1
    elif parser.immediate:
        parser.immediate -= 1
    elif not _take_head(parser, byte, is_stripped):
        return
    if parser.displacement:
        parser.stage = _DISPLACEMENT + parser.displacement
    elif parser.immediate:
        parser.stage = _IMMEDIATE + parser.immediate
    else:
        parser.older_head, parser.last_head = parser.last_head, parser.head
        parser.last_whole = parser.whole
        parser.opcodes = parser.opcodes << 8 | parser.opcode
        parser.stage = parser.taken = parser.head = parser.whole = parser.opcode = parser.modrm = 0
        fill(parser.buffer, 0)


@inline
def describe(parser: Parser, data: U8, position: int, is_stripped: int, contexts: I64) -> None:
    recent = latest(data, position)
    byte = recent & 255
    _parse(parser, byte, is_stripped)
    stage, whole = parser.stage, parser.whole
    # Operands of a kind: displacements from one register, or immediates of one opcode.
    kind = stage << 8 | choose(parser.displacement, parser.modrm & 0xC7, parser.opcode)
    contexts[0] = stage
    contexts[1] = stage << 8 | byte
    contexts[2] = tail(recent, 2)
    contexts[3] = tail(recent, 3)
    contexts[4] = tail(recent, 4)
    contexts[5] = join(whole, parser.opcodes & 0xFFFFFF00)
    contexts[6] = whole
    contexts[7] = join(whole, parser.last_head)
    contexts[8] = join(join(whole, parser.last_head), parser.older_head)
    contexts[9] = join(whole, tail(parser.opcodes, 2))
    contexts[10] = join(whole, parser.last_whole)
    contexts[11] = join(whole, parser.older_head)
    contexts[12] = join(whole, tail(parser.opcodes, 7))
    contexts[13] = join(whole, tail(parser.opcodes, 4))
    contexts[14] = stage << 16 | parser.opcode
    contexts[15] = stage << 8 | byte
    contexts[16] = join(parser.head, stage)
    contexts[17] = join(stage << 16 | parser.opcode, parser.opcodes & 255)
    contexts[18] = join(kind, choose(stage == _IMMEDIATE + 1, byte, 0))
    contexts[19] = join(whole, parser.opcodes & 255)
    contexts[20] = choose(stage <= _OPCODE, parser.opcodes, parser.opcode) & 255
    contexts[21] = stage
