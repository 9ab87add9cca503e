"""Matchers: each follows an earlier occurrence of the latest bytes and expects what came next.

A matcher that is wrong keeps its place, since data often goes on as before after a changed field,
but moves as soon as its table offers a real match.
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
    swap_bytes,
)

from parcomp._codecs.mixing.hashing import join, place
from parcomp._codecs.mixing.shape import MATCHERS

_VERIFIED = 64  # A new match is measured this far back. More costs time where matches are short.
_MAX_LENGTH = 65535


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
def latest(data: U8, position: int) -> int:
    """The eight bytes before `position`, the last of them lowest."""
    return swap_bytes(load64(data, position - 8))


@inline
def _order(matcher: int) -> int:
    return 24 if matcher == 0 else 8 if matcher == 1 else 4


@inline
def look_up(matchers: Matchers, data: U8, position: int) -> None:
    """Start fetching the table entries that `advance` needs."""
    recent = load64(data, position - 8)
    long = join(join(load64(data, position - 24), load64(data, position - 16)), recent)
    for matcher, hashed in enumerate((long, join(recent, 1), join(recent >> 32, 2))):
        matchers.entries[matcher] = place(hashed, len(matchers.seen))
        prefetch(matchers.seen, matchers.entries[matcher])


@inline
def _common_length(data: U8, source: int, position: int) -> int:
    for length in range(0, _VERIFIED, 8):
        difference = load64(data, source - length - 8) ^ load64(data, position - length - 8)
        if difference:
            return length + (64 - bit_length(difference) >> 3)
    return _VERIFIED


@inline
def grade(value: int) -> int:
    """A logarithm with two steps to the octave: 0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7..."""
    excess = max(bit_length(value) - 2, 0)
    return 2 * excess + (value >> excess)


@inline
def follow(matchers: Matchers, data: U8, position: int) -> None:
    """Take in the byte before `position`."""
    for matcher in range(MATCHERS):
        hit = matchers.expected[matcher] == 256 + data[position - 1]
        matchers.lengths[matcher] = choose(hit, min(matchers.lengths[matcher] + 1, _MAX_LENGTH), 0)
        matchers.misses[matcher] = (matchers.misses[matcher] << 1 | (not hit)) & 0xFFFF
        matchers.sources[matcher] += matchers.sources[matcher] != 0


@inline
def expect(matchers: Matchers, data: U8, position: int, searching: int) -> None:
    """Move to better matches, if `searching`, and expect the byte at `position`."""
    for matcher in range(MATCHERS):
        source, length = matchers.sources[matcher], matchers.lengths[matcher]
        offered = matchers.seen[matchers.entries[matcher]] if searching else 0
        matchers.seen[matchers.entries[matcher]] = position
        if 0 < offered < position and offered != source and (matcher > 0 or length < _order(0)):
            common = _common_length(data, offered, position)
            if common >= _order(matcher) and (
                matcher == 2 or common > length or common == _VERIFIED
            ):
                source = matchers.sources[matcher] = offered
                length = matchers.lengths[matcher] = common
                matchers.misses[matcher] = 0
        matchers.expected[matcher] = choose(source, 256 + data[source], 0)
        matchers.trust[matcher] = min(grade(length), 15) * 8 + min(
            grade(count_ones(matchers.misses[matcher])), 7
        )
