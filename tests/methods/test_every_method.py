"""What every registered method must do."""

import io
import random

import pytest

from parcomp._errors import CorruptError, UnsupportedError
from parcomp._methods import recipes
from parcomp._methods.interface import Split, Stream
from parcomp._methods.recipes import Node
from parcomp._methods.registry import BY_NAME, METHODS, parse_method
from parcomp._optimizer.levels import Settings
from parcomp._optimizer.window import encode_window
from tests.methods.samples import SAMPLES, SUITED, make

every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
PAIRS = [(method, name) for method, names in SUITED.items() for name in names]
RULE_PAIRS = [pair for pair in PAIRS if parse_method(pair[0])[0].is_rule]
every_suited, every_suited_rule, every_suited_codec = (
    pytest.mark.parametrize(("method", "sample"), pairs)
    for pairs in (PAIRS, RULE_PAIRS, [pair for pair in PAIRS if pair not in RULE_PAIRS])
)
# Streams that may end early, so that only the block's checksum can tell: the tails of floats are
# padded, and the last run of a sequence's case is implied.
OPEN_ENDED = {("numbers", 3), ("sequences", 3)}


def round_trip(data, method, level=6):
    (block,) = encode_window(memoryview(data), Settings(level, method))
    payload = b"".join(block.payload)
    assert recipes.describe(payload).partition("(")[0] == method.partition(":")[0]
    assert bytes(recipes.decode(memoryview(payload), len(data))) == data
    return payload


def test_ids_and_names_are_unique():
    assert len({m.id for m in METHODS}) == len({m.name for m in METHODS}) == len(METHODS)


@every_method
def test_its_row_lets_the_optimizer_try_it(method):
    """None of these mistakes would raise an error: the method would just lose, or waste time."""
    assert bool(method.kinds) != method.is_rule
    assert method.levels or not method.is_rule
    assert method.cuts == hasattr(method.load(), "cuts")
    if method.bound:
        quicker = BY_NAME[method.bound.by]
        assert quicker.cost < method.cost
        assert set(method.kinds) <= set(quicker.kinds)


@every_method
def test_has_a_sample_that_suits_it(method):
    assert method.name in {text.partition(":")[0] for text in SUITED}


@every_method
def test_restores_every_kind_of_data(method):
    sizes = random.Random(method.id)
    for name in SAMPLES:
        round_trip(make(name, sizes.randrange(1, 6000)), method.name)


@every_method
def test_restores_tiny_inputs(method):
    for size in range(1, 20):
        for name in ("noise", "zeros", "prose"):
            round_trip(make(name, size), method.name)


@every_suited_codec
def test_a_codec_shrinks_what_suits_it(method, sample):
    data = make(sample, 100_000)
    assert len(round_trip(data, method)) < len(data) + 20 * (method == "stored")


@every_suited_rule
def test_a_rule_shrinks_what_suits_it(method, sample, monkeypatch):
    """Against a rule that does nothing, its codecs write less, or as much but read far less."""
    rule, data = parse_method(method)[0], make(sample, 100_000)
    payload = round_trip(data, method, level := min(rule.levels))
    streams = sum(child.size for child in recipes.parse(payload)[0].children)
    monkeypatch.setattr(rule.load(), "split", lambda data, *_, **__: Split([], [Stream(data)]))
    monkeypatch.setattr(rule.load(), "join", lambda params, streams, size: streams[0])
    idle = round_trip(data, method, level)
    assert len(payload) < len(idle) * (1.02 if streams < 0.6 * len(data) else 0.98)


@every_suited
def test_restores_suitable_data_that_is_cut_and_dented(method, sample):
    source = make(sample, 8000)
    for seed in range(12):
        chance = random.Random(seed)
        data = bytearray(source[chance.randrange(500) : chance.randrange(600, len(source))])
        for _ in range(chance.choice([0, 1, 5, 50])):
            at = chance.randrange(len(data))
            filler = chance.choice([chance.randbytes(3), b"\n", b'"', b"\0", b"-0", b"\r", b"\xff"])
            data[at : at + chance.randrange(3)] = filler
        round_trip(bytes(data), method, level=chance.choice([1, 3, 6, 9]))


def decode(root):
    return recipes.decode(memoryview(b"".join(recipes.pack(root))), root.size)


def is_refused(root):
    try:
        assert len(decode(root)) == root.size
    except CorruptError:
        return True
    return False


def stored(data):
    return Node(BY_NAME["stored"], [], len(data), length=len(data), coded=data)


def recipe_of(data, method):
    """The recipe that a method writes, with each leaf holding its coded bytes."""
    payload = round_trip(data, method)
    root, start = recipes.parse(payload)
    rest = io.BytesIO(payload[start:])

    def filled(node):
        children = [filled(child) for child in node.children]
        return node._replace(children=children, coded=rest.read(node.length))

    return filled(root)


@every_suited
def test_refuses_every_truncation_of_a_leaf(method, sample):
    """The recipe states the shorter length, so only the codec can tell."""
    for leaf in recipe_of(make(sample, 1000), method).walk():
        assert len(decode(leaf)) == leaf.size
        for length in range(leaf.length):
            short = leaf._replace(length=length, coded=leaf.coded[:length])
            # The start of an arithmetic code is mostly a sound code too, of other bytes.
            assert is_refused(short) or leaf.method.name == "cm"


@every_suited_rule
def test_refuses_every_truncation_of_a_stream(method, sample):
    data = make(sample, 1000)
    root = recipe_of(data, method)
    streams = [stored(bytes(decode(child))) for child in root.children]
    assert bytes(decode(root._replace(children=streams))) == data
    for number, stream in enumerate(streams):
        for length in range(stream.size):
            children = [*streams[:number], stored(stream.coded[:length]), *streams[number + 1 :]]
            short = root._replace(children=children)
            assert is_refused(short) or (root.method.name, number) in OPEN_ENDED


@every_suited
def test_survives_every_bit_flip_of_a_payload(method, sample):
    """No checksum shields the decoder here: it may give wrong bytes, but only `size` of them."""
    data = make(sample, 300)
    payload = round_trip(data, method)
    for bit in range(8 * len(payload)):
        damaged = bytearray(payload)
        damaged[bit // 8] ^= 1 << bit % 8
        try:
            assert len(recipes.decode(memoryview(damaged), len(data))) == len(data)
        except (CorruptError, UnsupportedError):
            continue
