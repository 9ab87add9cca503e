"""The constant tables, each computed from its definition with integers alone."""

import bisect

from parcomp._kernel.language import I16, I32, U8, U16

LANES = 8  # In a vector of 32-bit words.
# A probability is in 65536ths. A logit is ln(p / (1 - p)) in 256ths.
CERTAIN = 1 << 16
MAX_LOGIT = 12 * 256 - 1
_DECAY = 4278222805  # 2**32 * exp(-1 / 256)


def _probabilities() -> list[int]:
    upper, odds = [], 1 << 32
    for _ in range(MAX_LOGIT + 1):
        upper.append(min((CERTAIN << 32) // ((1 << 32) + odds), CERTAIN - 1))
        odds = odds * _DECAY >> 32
    return [CERTAIN - p for p in upper[:0:-1]] + upper


_SQUASHED = _probabilities()
SQUASH = U16(_SQUASHED)  # By logit + MAX_LOGIT.
# By the top 12 bits of a probability.
STRETCH = I16(bisect.bisect_left(_SQUASHED, 16 * top + 8) - MAX_LOGIT for top in range(4096))

# A history sums up the bits seen in a context in one byte: how many zeros and ones, and which came
# last. The commoner bit's count stops at a limit that depends on the other's.
_History = tuple[int, int, int]
_LIMITS = (44, 22, 13, 9, 7, 6)


def _after(history: _History, bit: int) -> _History:
    same, other = history[bit] + 1, history[1 - bit]
    other = min(other, (other + 14) // 4, 8)  # A surprise casts doubt on the older evidence.
    while min(same, other) >= len(_LIMITS) or max(same, other) > _LIMITS[min(same, other)]:
        if same > other and other <= 1:
            same -= 1
        elif same > other:
            same, other = same - 1, other - 1
        else:
            other -= 1
    return (other, same, 1) if bit else (same, other, 0)


def _histories() -> list[_History]:
    found = [(0, 0, 0)]
    for history in found:
        found += [new for bit in (0, 1) if (new := _after(history, bit)) not in found]
    return sorted(found, key=lambda history: (history[0] + history[1], history))


# In order of their evidence, so a history's number also says how much it is worth keeping.
_HISTORIES = _histories()
assert len(_HISTORIES) <= 256
_PADDED = _HISTORIES + _HISTORIES[:1] * (256 - len(_HISTORIES))
NEXT_HISTORY = U8(_HISTORIES.index(_after(history, bit)) for bit in (0, 1) for history in _PADDED)
# The counter that each history starts with: see `counters.py`.
FIRST_COUNTERS = I32(
    ((ones - zeros << 22) // (ones + zeros + 1) << 9 & -1024) + 768 for zeros, ones, _ in _PADDED
)
