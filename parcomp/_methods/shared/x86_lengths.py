"""Measures x86 and x86-64 instructions. Any bytes are some instruction, so it never fails.

An instruction is a head (prefixes, opcode, ModRM and SIB), a displacement and an immediate. The
head alone decides the lengths of all three, so they can be measured after operands were taken out.
"""

from parcomp._kernel.language import U8, choose, inline, load16, load64, rarely

# What an instruction's operand is.
OTHER, SHORT_JUMP, JUMP, CALL, ADDRESS = range(5)
# With this many, `measure` reads at most 12 bytes and no instruction is longer than 20.
_MAX_PREFIXES = 4

# One letter for each opcode, 16 to a group.
#   .  nothing follows          m  ModRM          j  short jump    p  prefix
#   b, w, e  1, 2 or 3 bytes    B  ModRM and b    J  long jump     r  REX in 64-bit code
#   z  4 bytes, or 2 or 8       Z  ModRM and z    C  call          x  escape     v  VEX or EVEX
_ONE_BYTE = (
    "mmmmbz..mmmmbz.x mmmmbz..mmmmbz.. mmmmbzp.mmmmbzp. mmmmbzp.mmmmbzp."
    "rrrrrrrrrrrrrrrr ................ ..vmppppzZbB.... jjjjjjjjjjjjjjjj"
    "BZBBmmmmmmmmmmmm ................ zzzz....bz...... bbbbbbbbzzzzzzzz"
    "BBw.vvBZe.w..b.. mmmmbb..mmmmmmmm jjjjbbbbCJ.j.... p.pp..BZ......mm"
).replace(" ", "")
_AFTER_0F = (
    "mmmm.........m.B mmmmmmmmmmmmmmmm mmmm....mmmmmmmm ........x.x....."
    "mmmmmmmmmmmmmmmm mmmmmmmmmmmmmmmm mmmmmmmmmmmmmmmm BBBBmmm.mm..mmmm"
    "JJJJJJJJJJJJJJJJ mmmmmmmmmmmmmmmm ...mBm.....mBmmm mmmmmmmmmmBmmmmm"
    "mmBmBBBm........ mmmmmmmmmmmmmmmm mmmmmmmmmmmmmmmm mmmmmmmmmmmmmmmm"
).replace(" ", "")

# A form holds the immediate's length in three bits, the operand in the next three, and these.
_MODRM, _SPECIAL = 64, 128
_PREFIX, _REX, _ESCAPE, _VEX = range(_SPECIAL, _SPECIAL + 4)
_FORM_BY_LETTER = {
    ".": 0, "b": 1, "w": 2, "e": 3, "z": 4,
    "m": _MODRM, "B": _MODRM + 1, "Z": _MODRM + 4,
    "j": 8 * SHORT_JUMP + 1, "J": 8 * JUMP + 4, "C": 8 * CALL + 4,
    "p": _PREFIX, "r": _REX, "x": _ESCAPE, "v": _VEX,
}  # fmt: skip
_FORMS = U8(_FORM_BY_LETTER[letter] for letter in _ONE_BYTE + _AFTER_0F)
_FORM_OF_Z = _FORM_BY_LETTER["z"]
_OPERAND_SIZE, _FIRST_ESCAPE, _FIRST_REX = 0x66, 0x0F, 0x40


def _addressing(modrm: int) -> int:
    """Its length with a SIB in two bits, the displacement's in three, and then the operand."""
    mode, base = modrm >> 6, modrm & 7
    is_direct = (mode, base) == (0, 5)
    displacement = 4 if is_direct else (0, 1, 4, 0)[mode]
    return 1 + (mode != 3 and base == 4) | displacement << 2 | ADDRESS * is_direct << 5


_ADDRESSING = U8(map(_addressing, range(256)))
_BASE_BITS, _NO_BASE = 0x07C7, 0x0504  # A ModRM and a SIB that have a displacement for a base.


@inline
def _vector_opcode(code: U8, at: int) -> tuple[int, int]:
    """Return the form and the place of the opcode after the VEX or EVEX prefix at `at`."""
    first = code[at]
    table = 1 if first == 0xC5 else code[at + 1] & 7
    at += 2 if first == 0xC5 else 3 if first == 0xC4 else 4
    if table != 1:
        return _MODRM + (table == 3), at
    form = _FORMS[256 + code[at]]
    return form if _MODRM <= form < _SPECIAL else 0, at


@inline
def _any_opcode(code: U8, start: int, is_64: int) -> tuple[int, int, int, bool]:
    """Return the form, the opcode's first byte, the place of its last, and whether it is wide."""
    at, narrow = start, False
    form = _FORMS[code[at]]
    while form == _PREFIX and at < start + _MAX_PREFIXES:
        narrow |= code[at] == _OPERAND_SIZE
        at += 1
        form = _FORMS[code[at]]
    rex = (form == _REX) & (is_64 != 0)
    wide = rex & (code[at] & 8 != 0)
    at += rex
    opcode = code[at]
    form = _FORMS[opcode]
    if form >= _SPECIAL:
        if form == _ESCAPE:
            at += 1
            form = _FORMS[256 + code[at]]
            if form == _ESCAPE:
                form = _MODRM + (code[at] == 0x3A)
                at += 1
        elif form == _VEX and (is_64 or code[at + 1] >= 0xC0):
            form, at = _vector_opcode(code, at)
        else:
            form = _MODRM * (form == _VEX)
    if narrow and not wide and form & ~_MODRM == _FORM_OF_Z:
        form -= 2
    return form, opcode, at, wide


@inline
def measure(code: U8, start: int, is_64: int) -> tuple[int, int, int, int]:
    """Return the lengths of the head, displacement and immediate, and what the operand is.

    The next instruction waits for these, so the usual ones are read from one word, with no branch.
    """
    word = load64(code, start)
    rex = word & 0xF0 == (_FIRST_REX if is_64 else -1)
    wide = rex & (word & 8 != 0)
    word = choose(rex, word >> 8, word)
    opcode = word & 0xFF
    escaped = opcode == _FIRST_ESCAPE
    form = _FORMS[choose(escaped, 256 + (word >> 8 & 0xFF), opcode)]
    at, following = start + rex + escaped, choose(escaped, word >> 16, word >> 8)
    if rarely(form >= _SPECIAL):
        form, opcode, at, wide = _any_opcode(code, start, is_64)
        following = load16(code, at + 1)
    addressing = choose(form & _MODRM, _ADDRESSING[following & 0xFF], 0)
    displacement = addressing >> 2 & 7
    displacement |= choose(following & _BASE_BITS == _NO_BASE, 4 * (form >> 6), 0)
    immediate = choose((opcode | 1 == 0xF7) & (following & 0x30 != 0), 0, form & 7)
    immediate = choose(wide & (opcode >> 3 == 0xB8 >> 3), 8, immediate)
    operand = form >> 3 & 7 | addressing >> 5
    return at + 1 - start + (addressing & 3), displacement, immediate, operand
