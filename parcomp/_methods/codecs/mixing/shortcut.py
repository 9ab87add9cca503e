"""The shortcut for bytes that are all but certain: one flag says that a match goes on.

The risk that it does not is learnt for each length of match and each streak, which is how often
in a row a match was right after the same four bytes. The shortcut is taken when that risk is low.
The rest of the model never sees such a byte, which spares its tables too.
"""

from parcomp._kernel.language import I32, U8, bit_length, choose, inline, state
from parcomp._methods.codecs.mixing.hashing import grade, join, latest, place, tail
from parcomp._methods.codecs.mixing.matches import LONG, MEDIUM, Matchers

_STREAK_CLASSES = 16
CLASSES = 32 * _STREAK_CLASSES
_SAFETY_BITS = 28
_MAX_STREAK = 255
_MAX_USES = 4095  # A risk is an average over about this many bytes.
# In 65536ths. At 2000, logs and markup take 15% less time and 1 to 3% more room.
_ACCEPTED_RISK = 800


@state
class Shortcut:
    streaks: U8
    safeties: I32  # For each class: one less the risk.
    uses: I32
    byte: int = 0  # That the match expects.
    streak_at: int = 0
    class_at: int = 0


@inline
def assess(shortcut: Shortcut, matchers: Matchers, data: U8, position: int) -> int:
    """Return the probability that `shortcut.byte` is wrong, or 0 if that is too likely."""
    longer = choose(matchers.lengths[MEDIUM] > matchers.lengths[LONG], MEDIUM, LONG)
    shortcut.byte = data[matchers.sources[longer]]
    hashed = join(tail(latest(data, position), 4), shortcut.byte)
    shortcut.streak_at = place(hashed, len(shortcut.streaks))
    streak = shortcut.streaks[shortcut.streak_at]
    shortcut.class_at = grade(matchers.lengths[longer]) * _STREAK_CLASSES + grade(streak)
    risk = (1 << _SAFETY_BITS) - shortcut.safeties[shortcut.class_at] >> _SAFETY_BITS - 16
    return choose(risk < _ACCEPTED_RISK, risk + 1, 0)


@inline
def learn(shortcut: Shortcut, byte: int) -> None:
    hit = byte == shortcut.byte
    streak, at = shortcut.streaks[shortcut.streak_at], shortcut.class_at
    shortcut.streaks[shortcut.streak_at] = choose(hit, min(streak + 1, _MAX_STREAK), 0)
    shortcut.uses[at] = min(shortcut.uses[at] + 1, _MAX_USES)
    step = (hit << _SAFETY_BITS) - shortcut.safeties[at] >> bit_length(shortcut.uses[at])
    shortcut.safeties[at] += step
