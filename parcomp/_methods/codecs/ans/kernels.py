"""rANS with 32 states side by side, and a table for each *segment* of the bytes.

Byte i belongs to state i % 32. The states share one stream of 16-bit words, which those that run
low take in turn, so eight are refilled with one load and one shuffle. The number of states is part
of the format, whatever the CPU's vectors hold.

rANS codes backwards, so the encoder fills its room from the end. It grows a segment towards the
front, a cell at a time, until a cell would be cheaper with a table of its own.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    U8,
    U16,
    U32,
    copy,
    count_ones,
    divide,
    entry,
    fill,
    inline,
    local,
    rarely,
    routine,
    view,
)
from parcomp._kernel.vectors import Vector
from parcomp._methods.codecs.ans import tables
from parcomp._methods.codecs.ans.tables import LONGEST_TABLE, ONE, PRECISION, VALUES
from parcomp._methods.shared.tapes import SHORT, Tape, read_varint, write_varint

_STATES, _LANES = 32, 8
_STATES_SIZE = 4 * _STATES
_WORD_BITS = 16
_LOWEST = 1 << _WORD_BITS  # No state is less.
_PADDING = 2 * _LANES  # Lets the last words be loaded as a vector.
_LONGEST_HEAD = SHORT + LONGEST_TABLE
# Smaller cells follow small tensors more closely, and each takes a microsecond to judge.
_CELL = 8192
_LONGEST_SEGMENT = 1 << 19  # It is still in the cache when it is coded.


def _chosen(mask: int) -> list[int]:
    return [lane for lane in range(_LANES) if mask >> lane & 1]


def _nibbles(lanes: list[int]) -> int:
    return sum(lane << 4 * place for place, lane in enumerate(lanes[-_LANES:]))


# For each set of lanes: the order that packs them at the top, and the one that deals words to them.
_PACK = U32(_nibbles([0] * _LANES + _chosen(mask)) for mask in range(256))
_DEAL = U32(
    _nibbles([len(_chosen(mask % (1 << lane))) for lane in range(_LANES)]) for mask in range(256)
)
_NIBBLES = U32(range(0, 4 * _LANES, 4))


@inline
def _order(nibbles: int) -> Vector:
    """LLVM would take a loaded order apart, where it shuffles by a computed one."""
    shifts = vectors.load(_NIBBLES, 0, _LANES)
    return vectors.splat(shifts, nibbles) >> shifts & _LANES - 1


@inline
def _push(state: Vector, start: Vector, frequency: Vector, reciprocal: Vector) -> Vector:
    """The quotient that a reciprocal gives is right, or one too small."""
    quotient = vectors.multiply_high(state, reciprocal)
    quotient += (state - quotient * frequency > frequency - 1) & 1
    return state + start + quotient * (vectors.splat(state, ONE) - frequency)


@routine
def _encode_words(data: U8, frequencies: I32, states: U32, words: U16) -> int:
    """Fill `words` from the end, and return how many that took."""
    intervals, reciprocals = local(U32, VALUES), local(U32, VALUES)
    start = 0
    for value in range(VALUES):
        if frequencies[value] == ONE:
            return 0  # Coding a certain value leaves a state as it is.
        if frequencies[value]:
            intervals[value] = start | frequencies[value] << 16
            reciprocals[value] = divide(0xFFFFFFFF, frequencies[value])
            start += frequencies[value]
    first = len(words)
    for at in range(len(data) - _LANES, -1, -_LANES):
        values = vectors.load(data, at, _LANES)
        interval = vectors.gather(intervals, values)
        frequency = interval >> 16
        state = vectors.load(states, at & _STATES - 1, _LANES)
        is_full = state >> 32 - PRECISION > frequency - 1
        mask = vectors.bit_mask(is_full)
        order = vectors.convert(U16, _order(_PACK[mask]))
        vectors.store(words, first - _LANES, vectors.permute(vectors.convert(U16, state), order))
        first -= count_ones(mask)
        state = vectors.blend(is_full, state >> _WORD_BITS, state)
        state = _push(state, interval & 0xFFFF, frequency, vectors.gather(reciprocals, values))
        vectors.store(states, at & _STATES - 1, state)
    return len(words) - first


@inline
def _prepend(room: U8, first: int, part: U8) -> int:
    copy(room, first - len(part), part, 0, len(part))
    return first - len(part)


@routine
def _encode_segment(data: U8, counts: I32, states: U32, room: U8) -> int:
    """Write at the end of `room`, and return where the segment starts."""
    tables.normalise(counts, len(data))
    words = _encode_words(data, counts, states, view(U16, room[len(room) & 1 :]))
    head = Tape(local(U8, _LONGEST_HEAD))
    write_varint(head, divide(len(data), _STATES))
    tables.write_table(head, counts)
    return _prepend(room, len(room) - 2 * words, head.data[: head.at])


@entry
def encode(data: U8, room: U8) -> int:
    """Return where the coded bytes start in `room`, which is all zeros."""
    states = local(U32, _STATES)
    fill(states, _LOWEST)
    segment, cell, both = local(I32, VALUES), local(I32, VALUES), local(I32, VALUES)
    start = end = len(data) & -_STATES
    first = _prepend(room, len(room) - _PADDING, data[end:])
    cost = 0
    while start:
        before = max(start - _CELL, 0)
        tables.count(data[before:start], cell)
        for value in range(VALUES):
            both[value] = segment[value] + cell[value]
        alone, together = tables.cost(cell), tables.cost(both)
        if cost + alone < together or end - before > _LONGEST_SEGMENT:
            first = _encode_segment(data[start:end], segment, states, room[:first])
            copy(segment, 0, cell, 0, VALUES)
            end, cost = start, alone
        else:
            copy(segment, 0, both, 0, VALUES)
            cost = together
        start = before
    if end:
        first = _encode_segment(data[:end], segment, states, room[:first])
    return _prepend(room, first, view(U8, states))


@routine
def _decode_words(words: U16, slots: U32, states: U32, data: U8) -> int:
    """Return how many words that took, or -1 if there are too few."""
    if slots[0] >> PRECISION & ONE - 1 == ONE - 1:
        fill(data, slots[0] >> 2 * PRECISION)
        return 0
    taken = 0
    for at in range(0, len(data), _LANES):
        if rarely(taken + _LANES > len(words)):
            return -1
        state = vectors.load(states, at & _STATES - 1, _LANES)
        slot = vectors.gather(slots, state & ONE - 1)
        vectors.store(data, at, vectors.convert(U8, slot >> 2 * PRECISION))
        state = (state >> PRECISION) * ((slot >> PRECISION & ONE - 1) + 1) + (slot & ONE - 1)
        is_low = state >> _WORD_BITS == 0
        mask = vectors.bit_mask(is_low)
        following = vectors.convert(U32, vectors.load(words, taken, _LANES))
        dealt = vectors.permute(following, _order(_DEAL[mask]))
        taken += count_ones(mask)
        state = vectors.blend(is_low, state << _WORD_BITS | dealt, state)
        vectors.store(states, at & _STATES - 1, state)
    return taken


@entry
def decode(coded: U8, data: U8) -> int:
    """Return 0, or -1 if `coded` is not exactly the code of so many bytes."""
    if len(coded) < _STATES_SIZE:
        return -1
    states, slots = local(U32, _STATES), local(U32, ONE)
    copy(view(U8, states), 0, coded, 0, _STATES_SIZE)
    tape, done = Tape(coded, _STATES_SIZE), 0
    while len(data) - done >= _STATES:
        size = read_varint(tape, SHORT) * _STATES
        if not 0 < size <= len(data) - done or not tables.read_table(tape, slots):
            return -1
        words = _decode_words(view(U16, coded[tape.at :]), slots, states, data[done : done + size])
        if words < 0:
            return -1
        tape.at += 2 * words
        done += size
    for number in range(_STATES):
        if states[number] != _LOWEST:
            return -1
    if len(coded) - tape.at != len(data) - done + _PADDING:
        return -1
    copy(data, done, coded, tape.at, len(data) - done)
    return 0
