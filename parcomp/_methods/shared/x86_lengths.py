"""Measures x86 and x86-64 instructions. Any bytes are some instruction, so it never fails.

An instruction is a head (prefixes, opcode, ModRM and SIB), a displacement and an immediate. The
head alone decides the lengths of all three, so they can be measured after operands were taken out.
"""

from parcomp._kernel.language import U8, inline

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
_OPERAND_SIZE = 0x66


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
def measure(code: U8, start: int, is_64: int) -> tuple[int, int, int, int]:
    """Return the lengths of the head, displacement and immediate, and what the operand is."""
    at, narrow, wide = start, False, False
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
    immediate, operand = form & 7, form >> 3 & 7
    has_modrm = form >> 6
    modrm = code[at + 1] | 0xC0 * (1 - has_modrm)
    mode, base = modrm >> 6, modrm & 7
    has_sib = (mode != 3) & (base == 4)
    is_direct = (mode == 0) & (base == 5)
    no_base = has_sib & (mode == 0) & (code[at + 2 - (not has_sib)] & 7 == 5)
    displacement = (mode == 1) + 4 * ((mode == 2) | is_direct | no_base)
    if (opcode | 1 == 0xF7) & (modrm & 0x30 != 0):
        immediate = 0
    if narrow and not wide and immediate == 4 and operand == OTHER:
        immediate = 2
    if wide & (opcode >> 3 == 0xB8 >> 3):
        immediate = 8
    operand += ADDRESS * is_direct
    return at + 1 + has_modrm + has_sib - start, displacement, immediate, operand
