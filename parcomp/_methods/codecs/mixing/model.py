"""One byte through the whole model: down its tree, a decision at a time."""

from parcomp._kernel.language import I32, I64, U8, choose, count_ones, inline, state
from parcomp._methods.codecs.mixing import counters, matches, mixer, shortcut
from parcomp._methods.codecs.mixing.arithmetic import Coder, code_bit
from parcomp._methods.codecs.mixing.counters import SLOT, Counters
from parcomp._methods.codecs.mixing.hashing import latest
from parcomp._methods.codecs.mixing.matches import LONG, MEDIUM, SHORT, Matchers
from parcomp._methods.codecs.mixing.mixer import Mixer
from parcomp._methods.codecs.mixing.shape import CONTEXTS, HISTORIES, MATCHERS
from parcomp._methods.codecs.mixing.shortcut import Shortcut
from parcomp._methods.codecs.mixing.trees import (
    ABSENT,
    BYTES,
    CHILDREN,
    COUNT,
    RANKS,
    ROOT,
    get_tree,
)

_DEPTHS = 8  # Deeper decisions count as the last of these.
_LOW_LANES = 0b11111110  # The histories whose number, when known, selects the first mixer.


@state
class Model:
    counters: Counters
    mixer: Mixer
    matchers: Matchers
    shortcut: Shortcut
    forest: I32
    contexts: I64  # And after them two selectors: see the package `contexts`.
    ranks: I64  # Of the bytes that the matchers expect.
    direct: I64  # The counters that are found without a hash: see `counters.read`.
    unlearnt: int = -1  # The latest bit. It is learnt while the next slots are on their way.
    tree: int = 0  # The number of the byte's tree.
    low: int = 0  # The ranks that the byte may still have, and where they split.
    high: int = 0
    split: int = 0


@inline
def _poll_matchers(model: Model, depth: int) -> int:
    """Pick each matcher's counter; return their votes as digits: 0 for none, or 1 + the bit."""
    votes = 0
    for matcher in range(MATCHERS):
        rank = model.ranks[matcher]
        vote = choose((model.low <= rank) & (rank < model.high), 1 + (rank >= model.split), 0)
        votes = votes * 3 + vote
        seconded = rank == model.ranks[matcher - 1 if matcher else MATCHERS - 1]
        detail = (depth == 0) * 4 + (vote - 1) * 2 + seconded
        model.direct[matcher] = choose(vote, model.matchers.trust[matcher] * 8 + detail, 0)
    return votes


@inline
def _predict(model: Model, node: int, depth: int, recent: int) -> int:
    layout, split, mixing = model.counters.layout, model.split, model.mixer
    votes = _poll_matchers(model, depth)
    model.direct[MATCHERS] = model.tree * 256 + split
    mixer.select_correction(mixing, 0, (recent & 255) << 8 | split)
    mixer.select_correction(mixing, 1, (model.ranks[MEDIUM] * 32 + votes) << 8 | split)
    mixer.select(mixing, layout, 1, split)
    mixer.select(mixing, layout, 2, votes * 8 + (model.matchers.trust[MEDIUM] >> 4))
    mixer.select(mixing, layout, 3, recent & 255)
    mixer.select(mixing, layout, 4, recent >> 8 & 255)
    mixer.select(mixing, layout, 5, model.contexts[CONTEXTS])
    mixer.select(mixing, layout, 6, model.contexts[CONTEXTS + 1] * _DEPTHS + depth)
    mixer.select_final(mixing, layout, votes)
    known = counters.read(model.counters, node, model.direct, mixing.inputs)
    mixer.select(mixing, layout, 0, count_ones(known & _LOW_LANES) * _DEPTHS + depth)
    mixer.select(mixing, layout, 7, known >> HISTORIES - 8)
    return mixer.predict(mixing)


@inline
def _descend(model: Model, coder: Coder, byte: int, recent: int) -> int:
    """Write `byte`, or read one; return it. The root's slots must have been requested."""
    tree = get_tree(model.forest, model.tree)
    rank = tree[RANKS + byte]
    for matcher in range(MATCHERS):
        expected = model.matchers.expected[matcher]
        model.ranks[matcher] = choose(expected, tree[RANKS + (expected & 255)], ABSENT)
    model.low, model.high, model.split = 0, tree[COUNT], tree[ROOT]
    node, depth = 1, 0
    while model.high - model.low > 1:
        if node >= SLOT:
            counters.request(model.counters, model.contexts, model.split, 0)
            node = 1
        if model.unlearnt >= 0:
            counters.learn(model.counters, model.unlearnt)
            mixer.learn(model.mixer, model.unlearnt)
        if node == 1:
            counters.claim(model.counters)
        probability = _predict(model, node, depth, recent)
        bit = model.unlearnt = code_bit(coder, rank >= model.split, probability)
        model.low = choose(bit, model.split, model.low)
        model.high = choose(bit, model.high, model.split)
        model.split = tree[CHILDREN + 2 * model.split + bit]
        node, depth = node * 2 + bit, min(depth + 1, _DEPTHS - 1)
    return tree[BYTES + model.low]


@inline
def code_byte(model: Model, coder: Coder, data: U8, position: int) -> None:
    """Write `data[position]`, or read it, given its contexts and its tree."""
    matchers, short = model.matchers, model.shortcut
    risk = shortcut.assess(short, matchers, data, position)
    if risk and not code_bit(coder, data[position] != short.byte, risk):
        matches.expect(matchers, data, position, False)
        data[position] = short.byte
    else:
        # The search for matches misses the cache too, so all slots that can wait with it do.
        counters.request(model.counters, model.contexts, 0, 1)
        matches.expect(matchers, data, position, True)
        if risk:
            matches.rule_out(matchers, short.byte)
        model.contexts[0] |= matchers.expected[LONG] << 20 | matchers.expected[SHORT] << 8
        counters.request_history(model.counters, model.contexts, 0, 0)
        data[position] = _descend(model, coder, data[position], latest(data, position))
    shortcut.learn(short, data[position])
