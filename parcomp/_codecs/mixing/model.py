"""One byte through the whole model: down its tree, a decision at a time."""

from parcomp._kernel.language import I32, I64, choose, inline, state

from parcomp._codecs.mixing import counters, mixer
from parcomp._codecs.mixing.coder import Coder, code_bit
from parcomp._codecs.mixing.counters import SLOT, Counters
from parcomp._codecs.mixing.matches import Matchers
from parcomp._codecs.mixing.mixer import Mixer
from parcomp._codecs.mixing.shape import CONTEXTS, MATCHERS
from parcomp._codecs.mixing.trees import ABSENT, BYTES, CHILDREN, COUNT, RANKS, ROOT


@state
class Model:
    counters: Counters
    mixer: Mixer
    matchers: Matchers
    contexts: I64  # And after them two selectors: see the package `contexts`.
    ranks: I64  # Of the bytes that the matchers expect.
    direct: I64
    unlearnt: int = -1  # The latest bit. It is learnt while the next slots are on their way.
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
def _predict(model: Model, tree_number: int, node: int, depth: int, previous: int) -> int:
    layout, split, mixing = model.counters.layout, model.split, model.mixer
    votes = _poll_matchers(model, depth)
    model.direct[MATCHERS] = tree_number * 256 + split
    mixer.select_correction(mixing, 0, (previous & 255) << 8 | split)
    mixer.select_correction(mixing, 1, (model.ranks[1] * 32 + votes) << 8 | split)
    mixer.select(mixing, layout, 1, split)
    mixer.select(mixing, layout, 2, votes * 8 + (model.matchers.trust[1] >> 4))
    mixer.select(mixing, layout, 3, previous & 255)
    mixer.select(mixing, layout, 4, model.contexts[CONTEXTS])
    mixer.select(mixing, layout, 5, model.contexts[CONTEXTS + 1] * 8 + depth)
    mixer.select_final(mixing, layout, votes)
    known = counters.read(model.counters, node, model.direct, mixing.inputs)
    mixer.select(mixing, layout, 0, known * 8 + depth)
    return mixer.predict(mixing)


@inline
def code_byte(
    model: Model, coder: Coder, tree: I32, tree_number: int, byte: int, previous: int
) -> int:
    """Write `byte`, or read one; return it. The root's slots must have been requested."""
    rank = tree[RANKS + byte]
    for matcher in range(MATCHERS):
        expected = model.matchers.expected[matcher]
        model.ranks[matcher] = choose(expected, tree[RANKS + (expected & 255)], ABSENT)
    model.low, model.high, model.split = 0, tree[COUNT], tree[ROOT]
    node, depth = 1, 0
    while model.high - model.low > 1:
        if node >= SLOT:
            counters.request(model.counters, model.contexts, model.split, 0, CONTEXTS)
            node = 1
        if model.unlearnt >= 0:
            counters.learn(model.counters, model.unlearnt)
            mixer.learn(model.mixer, model.unlearnt)
        if node == 1:
            counters.claim(model.counters)
        probability = _predict(model, tree_number, node, depth, previous)
        bit = model.unlearnt = code_bit(coder, rank >= model.split, probability)
        model.low = choose(bit, model.split, model.low)
        model.high = choose(bit, model.high, model.split)
        model.split = tree[CHILDREN + 2 * model.split + bit]
        node, depth = node * 2 + bit, min(depth + 1, 7)
    return tree[BYTES + model.low]
