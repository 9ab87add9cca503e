"""Matchers: each follows an earlier occurrence of the latest bytes and expects what came next.

A matcher that is wrong keeps its place, since data often goes on as before after a changed field,
but moves as soon as its table offers a real match. LONG holds on to a match for as long as it
lasts, MEDIUM moves to any longer one, and SHORT always takes the most recent.
"""

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    bit_length,
    choose,
    count_ones,
    inline,
    load64,
    prefetch,
    state,
)
from parcomp._methods.codecs.mixing.hashing import grade, join, place
from parcomp._methods.codecs.mixing.shape import MATCHERS

LONG, MEDIUM, SHORT = range(MATCHERS)
_ORDERS = (24, 8, 4)  # The bytes that each one hashes.
_VERIFIED = 64  # A new match is measured this far back, which must lie within shape.MARGIN.
_MAX_LENGTH = 65535
_RECENT_MISSES = 0xFFFF
_RULED_OUT = 127  # A trust that cannot arise otherwise: a long match with many recent misses.


@state
class Matchers:
    seen: I32  # By hash: the position after the latest occurrence.
    entries: I64  # For each matcher: its place in `seen` for the latest bytes.
    sources: I64  # The position of the byte that it expects; 0 if there is none.
    lengths: I64
    misses: I64  # One bit for each recent byte.
    expected: I64  # 256 + that byte, or 0.
    trust: I64  # Length and misses, summed up in 0..127.


@inline
def follow(matchers: Matchers, data: U8, position: int) -> None:
    """Take in the byte before `position`, and start fetching the entries that `expect` needs."""
    recent = load64(data, position - 8)
    long = join(join(load64(data, position - 24), load64(data, position - 16)), recent)
    for matcher, hashed in enumerate((long, join(recent, MEDIUM), join(recent >> 32, SHORT))):
        matchers.entries[matcher] = place(hashed, len(matchers.seen))
        prefetch(matchers.seen, matchers.entries[matcher])
        hit = matchers.expected[matcher] == 256 + data[position - 1]
        matchers.lengths[matcher] = choose(hit, min(matchers.lengths[matcher] + 1, _MAX_LENGTH), 0)
        matchers.misses[matcher] = (matchers.misses[matcher] << 1 | (not hit)) & _RECENT_MISSES
        matchers.sources[matcher] += matchers.sources[matcher] != 0


@inline
def _common_length(data: U8, source: int, position: int) -> int:
    for length in range(0, _VERIFIED, 8):
        difference = load64(data, source - length - 8) ^ load64(data, position - length - 8)
        if difference:
            return length + (64 - bit_length(difference) >> 3)
    return _VERIFIED


@inline
def _search(matchers: Matchers, matcher: int, data: U8, position: int) -> None:
    offered, length = matchers.seen[matchers.entries[matcher]], matchers.lengths[matcher]
    is_content = matcher == LONG and length >= _ORDERS[LONG]
    # An entry is `position` itself when two matchers' hashes collide.
    if is_content or not 0 < offered < position or offered == matchers.sources[matcher]:
        return
    common = _common_length(data, offered, position)
    if common >= _ORDERS[matcher] and (matcher == SHORT or common > length or common == _VERIFIED):
        matchers.sources[matcher], matchers.lengths[matcher] = offered, common
        matchers.misses[matcher] = 0


@inline
def expect(matchers: Matchers, data: U8, position: int, searching: bool) -> None:
    """Move to better matches, if `searching`, and expect the byte at `position`."""
    for matcher in range(MATCHERS):
        if searching:
            _search(matchers, matcher, data, position)
        matchers.seen[matchers.entries[matcher]] = position
        source = matchers.sources[matcher]
        matchers.expected[matcher] = choose(source, 256 + data[source], 0)
        doubt = min(grade(count_ones(matchers.misses[matcher])), 7)
        matchers.trust[matcher] = min(grade(matchers.lengths[matcher]), 15) * 8 + doubt


@inline
def rule_out(matchers: Matchers, byte: int) -> None:
    """Mark the matchers that expect a byte which is known to be wrong."""
    for matcher in range(MATCHERS):
        if matchers.expected[matcher] == 256 + byte:
            matchers.trust[matcher] = _RULED_OUT
