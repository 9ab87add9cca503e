"""Tells machine code from other data by how often a sample holds its commonest instructions."""

from parcomp._kernel.language import I32, U8, entry, load32, local
from parcomp._methods.rules.code.sizes import ARM64, X86, X86_64
from parcomp._methods.shared.elements import scatter

# Each sampled byte takes about 2 ns.
_SPOTS, _SPOT = 48, 160
_MOVE, _REX, _BRANCH, _ARM = 1, 2, 4, 8
_TRAITS = U8(
    _MOVE * (byte in (0x0F, 0x83, 0x89, 0x8B, 0x8D, 0xC5))
    + _REX * (byte in (0x48, 0x49, 0x4C))
    + _BRANCH * (byte in (0xE8, 0xE9, 0x84, 0x85))
    # The top bytes of ADD, MOV, LDR, STR, LDP, STP, B.cond, CMP and BL.
    + _ARM * (byte in (0x91, 0xAA, 0xF9, 0xB9, 0xA9, 0x54, 0xEB, 0x8B, 0x97))
    for byte in range(256)
)
# In code, at least one byte in this many has the trait. In noise, 1 in 43 is a move, and 1 word
# in 28 is ARM's.
_MOVE_RARITY, _BRANCH_RARITY, _ARM_RARITY = 24, 1500, 4 * 6


@entry
def recognise(data: U8) -> int:
    """Return the machine plus 4 times the offset of ARM64's first word, or -1."""
    spot = min(_SPOT, len(data) - 8)
    arm, kinds = local(I32, 4), local(I32, 256)
    moves = wide = branches = 0
    for number in range(_SPOTS if spot > 0 else 0):
        start = scatter(number, len(data) - spot - 7)
        for at in range(start + 1, start + spot):
            traits = _TRAITS[data[at]]
            moves += traits & _MOVE
            wide += traits & _TRAITS[data[at - 1]] >> 1 & _MOVE
            is_near = (load32(data, at + 1) + (1 << 23)) >> 24 & 255 == 0
            branches += (traits & _BRANCH != 0) & is_near
            arm[(at + 1) & 3] += traits >> 3
            kinds[data[at]] += traits >> 3
    sampled = _SPOTS * max(spot, 1)
    for offset in range(4):
        # A column of numbers may favour one or two of these bytes, but not moves and loads alike.
        is_varied = 24 * min(kinds[0x91], kinds[0xF9]) > arm[offset]
        if is_varied and arm[offset] * _ARM_RARITY > sampled and arm[offset] > 2 * arm[offset ^ 1]:
            return ARM64 + 4 * offset
    if moves * _MOVE_RARITY > sampled and branches * _BRANCH_RARITY > sampled:
        return X86_64 if 10 * wide > moves else X86
    return -1
