"""From contexts to the mixers' inputs: every lane finds one counter for each decision.

A counter is 32 bits: above, 22 for its probability less one half; below, 1023 less its rate in
4096ths. The rate falls with use, so a counter is first an average and later follows recent bits.
Zero is a counter that knows nothing.

A context owns a slot for each four levels of the tree: a check, then 15 nodes. A node is a bit
history, which picks a counter that all contexts of its lane share. In a tally, it is the counter.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    choose,
    copy,
    inline,
    prefetch,
    state,
    trailing_zeros,
)
from parcomp._methods.codecs.mixing.hashing import GOLDEN, place
from parcomp._methods.codecs.mixing.shape import (
    CONTEXTS,
    COUNTERS_AT,
    HISTORIES,
    INPUTS,
    LAYOUT_COUNTERS,
    LAYOUTS,
    LINE,
    MATCH_COUNTERS,
    MATCHERS,
    TALLIES_AT,
)
from parcomp._methods.codecs.mixing.tables import FIRST_COUNTERS, LANES, NEXT_HISTORY, STRETCH

SLOT = 16
_CHECKS = sum(1 << way for way in range(0, LINE, SLOT))  # Which bytes of a line are checks.
_SALT = 0x6A09E667F3BCC909  # The fraction of the square root of 2.
_RATE = 1023
_SLOWEST = 8  # The rate of an old counter. Lower suits steady data, and higher changing data.


@state
class Counters:
    histories: U8
    words: I32  # The tables of fixed size, then the tallies.
    lines: I32  # For each context: the line that has been requested, and the check to look for.
    checks: I32
    slots: I32  # Where the slot in use starts.
    places: I32  # For each lane: where its counter is in `words`.
    held: I32  # And its value.
    layout: int = 0
    node: int = 0


@inline
def prepare(counters: Counters) -> None:
    for layout in range(LAYOUTS):
        for lane in range(HISTORIES):
            at = COUNTERS_AT + layout * LAYOUT_COUNTERS + lane * 256
            copy(counters.words, at, FIRST_COUNTERS, 0, 256)


@inline
def _hash(counters: Counters, contexts: I64, split: int, lane: int) -> int:
    salt = ((counters.layout * 256 + split) * CONTEXTS + lane) * _SALT
    hashed = (contexts[lane] + salt) * GOLDEN
    counters.checks[lane] = hashed >> 24
    return hashed


@inline
def request_history(counters: Counters, contexts: I64, split: int, lane: int) -> None:
    line = place(_hash(counters, contexts, split, lane), len(counters.histories) >> 6) * LINE
    counters.lines[lane] = line
    prefetch(counters.histories, line)


@inline
def request(counters: Counters, contexts: I64, split: int, first: int) -> None:
    """Start fetching the slots from lane `first` on, for the subtree at `split`; 0 for the root."""
    for lane in range(first, HISTORIES):
        request_history(counters, contexts, split, lane)
    tallies = len(counters.words) - TALLIES_AT >> 4
    for lane in range(HISTORIES, CONTEXTS):
        line = TALLIES_AT + place(_hash(counters, contexts, split, lane), tallies) * SLOT
        counters.lines[lane] = line
        prefetch(counters.words, line)


@inline
def claim(counters: Counters) -> None:
    """Find each requested slot, or clear one for it: of four, the one with the least evidence."""
    table = counters.histories
    for lane in range(HISTORIES):
        line, check = counters.lines[lane], counters.checks[lane] >> 8 & 255
        found = vectors.bit_mask(vectors.load(table, line, LINE) == check) & _CHECKS
        weakest = 256 * LINE
        for way in range(0, LINE, SLOT):
            weakest = min(weakest, table[line + way + 1] * LINE + way)
        slot = line + choose(found, trailing_zeros(found), weakest & LINE - 1)
        vectors.store(table, slot, vectors.load(table, slot, SLOT) & choose(found, -1, 0))
        table[slot] = check
        counters.slots[lane] = slot
    words = counters.words
    for lane in range(HISTORIES, CONTEXTS):
        slot, check = counters.lines[lane], counters.checks[lane]
        counters.slots[lane] = slot
        if words[slot] != check:
            vectors.store(words, slot, vectors.load(words, slot, SLOT) & 0)
            words[slot] = check


@inline
def read(counters: Counters, node: int, direct: I64, inputs: I32) -> int:
    """Fill `inputs`; return a bit for each history, set if it has seen this node.

    `direct` has the number of the counter for each matcher, and for the lane without a context.
    """
    counters.node = node
    base = COUNTERS_AT + counters.layout * LAYOUT_COUNTERS
    known = 0
    for lane in range(HISTORIES):
        history = counters.histories[counters.slots[lane] + node]
        known |= (history != 0) << lane
        _take(counters, inputs, lane, base + lane * 256 + history)
        inputs[lane] = choose(history, inputs[lane], 0)
    for lane in range(HISTORIES, CONTEXTS):
        _take(counters, inputs, lane, counters.slots[lane] + node)
    for lane in range(MATCHERS + 1):
        at = base + HISTORIES * 256 + lane * MATCH_COUNTERS + direct[lane]
        _take(counters, inputs, CONTEXTS + lane, at)
    return known


@inline
def _take(counters: Counters, inputs: I32, lane: int, at: int) -> None:
    counter = counters.words[at]
    counters.places[lane] = at
    counters.held[lane] = counter
    inputs[lane] = STRETCH[(counter >> 20) + 2048]


@inline
def learn(counters: Counters, bit: int) -> None:
    target = choose(bit, (1 << 19) - 1, -(1 << 19))
    for lane in range(0, INPUTS, LANES):
        counter = vectors.load(counters.held, lane, LANES)
        rate = (counter & _RATE) ^ _RATE
        step = (vectors.splat(counter, target) - (counter >> 12)) * rate
        slower = vectors.maximum(rate - (rate * rate >> 13) - 1, _SLOWEST)
        vectors.store(counters.held, lane, (counter + step & ~_RATE) | (slower ^ _RATE))
    for lane in range(HISTORIES):
        at = counters.places[lane]
        counters.words[at] = counters.held[lane]
        history = NEXT_HISTORY[bit * 256 + (at & 255)]
        counters.histories[counters.slots[lane] + counters.node] = history
    for lane in range(HISTORIES, INPUTS):
        counters.words[counters.places[lane]] = counters.held[lane]
