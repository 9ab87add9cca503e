"""A recipe that breaks the format's rules or limits is refused before anything is allocated."""

import msgpack
import pytest

from parcomp._errors import CorruptError, UnsupportedError
from parcomp._methods import recipes
from parcomp._methods.registry import BY_NAME, parse_method

STORED, ZSTD, GATHER = (BY_NAME[name].id for name in ("stored", "zstd", "gather"))


def nested(depth):
    return [GATHER, [], 0, [nested(depth - 1)]] if depth > 1 else [STORED, [], 0, 0]


def test_the_smallest_payload():
    payload = memoryview(msgpack.packb([STORED, [], 3, 3]) + b"abc")
    assert bytes(recipes.decode(payload, 3)) == b"abc"
    for size, given in ((4, payload), (3, payload[:-1]), (3, memoryview(bytes(payload) + b"d"))):
        with pytest.raises(CorruptError):
            recipes.decode(given, size)


def test_the_limits_themselves_are_allowed():
    recipes.parse(msgpack.packb(nested(recipes.MAX_DEPTH)))
    recipes.parse(msgpack.packb([GATHER, [], 0, [nested(1)] * (recipes.MAX_NODES - 1)]))


@pytest.mark.parametrize(
    "tree",
    [
        nested(recipes.MAX_DEPTH + 1),
        [GATHER, [], 0, [nested(1)] * recipes.MAX_NODES],
        [GATHER, [], 10, [[ZSTD, [], 1 << 40, 0]]],
        [STORED, [0] * (recipes.MAX_PARAMS + 1), 0, 0],
        [GATHER, [], recipes.MAX_BLOCK, [[ZSTD, [], 1 << 31, 0]]],
        [STORED, [1.0], 0, 0],
        [STORED, [], -1, 0],
        [STORED, [], 0, []],
        [GATHER, [], 0, 0],
        [True, [], 0, 0],
        [STORED, [], 0],
        "text",
        {},
    ],
    ids=lambda tree: str(tree)[:30],
)
def test_a_bad_recipe_is_damage(tree):
    with pytest.raises(CorruptError):
        recipes.parse(msgpack.packb(tree))


@pytest.mark.parametrize("start", [b"\x91" * 5000, b"\xdd\xff\xff\xff\xff", b"\xc1", b""])
def test_bad_msgpack_is_damage(start):
    with pytest.raises(CorruptError):
        recipes.parse(start)


def test_an_unknown_method_is_too_new():
    with pytest.raises(UnsupportedError, match="method 1000"):
        recipes.parse(msgpack.packb([1000, [], 0, 0]))


def test_method_options():
    assert parse_method("lzma:preset=0") == (BY_NAME["lzma"], {"preset": 0})
    for text in ("nothing", "lzma:preset=10", "lzma:preset", "lzma:level=1", "lzma:preset=\u0661"):
        with pytest.raises(ValueError, match="method"):
            parse_method(text)
