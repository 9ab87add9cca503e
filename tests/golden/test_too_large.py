"""What no small archive can pin. Every value here is the first release's."""

import importlib

import pytest

from parcomp._methods.interface import Stream
from parcomp._methods.registry import BY_NAME
from tests.golden.make import digest
from tests.methods.samples import make

# An LZW table fills, ages and is flushed only after hundreds of kilobytes of codes. Its encoder
# has no choices, so the codes' digest stands for the archive: for 12 bits, and for 16.
LZW_DIGESTS = {
    "lzw": ("24a60576f145f50f", "75c6fda2fae3a3f9"),
    "lzw-flush": ("5ca3b69a3ec5b169", "58294822ce298d98"),
    "lzw-lru": ("fe476e890511c59d", "2d70d7c6713fc6bc"),
    "lzw-aging": ("1bce2020fb151262", "c54950bf1f87a1aa"),
    "lzw-two-entry": ("6c8d502d074bde7d", "a9909b0db02f5e61"),
}


@pytest.mark.parametrize("name", LZW_DIGESTS)
def test_a_full_lzw_table_gives_the_same_codes(name):
    data = make("prose", 1_500_000) + make("changing-words", 300_000)
    codec = BY_NAME[name].load()
    for bits, expected in zip((12, 16), LZW_DIGESTS[name], strict=True):
        params, coded = codec.encode(Stream(data), 6, bits=bits)
        assert digest(coded) == expected
        assert bytes(codec.decode(params, memoryview(coded), len(data))) == data


def constant(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(f"parcomp._methods.{module}"), name)


def test_places_in_the_index_of_bases_wrap_where_they_did():
    """It shows only in a stream of 64 Mi bases."""
    assert constant("codecs.bases.kernels._PLACE_BITS") == 26


@pytest.mark.parametrize(
    ("path", "least"),
    [
        ("codecs.linear.shape.MAX_BLOCK", 1 << 17),
        ("codecs.linear.shape.MAX_LAG", 1 << 20),
        ("codecs.lzma._DECODER_DICTIONARY", 64 << 20),
        ("codecs.mixing.shape.MAX_ROW", 65_535),
        ("codecs.pcodec._MAX_WINDOW_BITS", 17),
        ("recipes.MAX_BLOCK", 256 << 20),
        ("recipes.MAX_DEPTH", 6),
        ("recipes.MAX_NODES", 4096),
        ("recipes.MAX_RECIPE", 128 << 10),
        ("rules.gather._MAX_EXTENTS", 1 << 16),
        ("rules.numbers.kinds.MAX_RECORD", 1024),
        ("rules.numbers.rule._MAX_NOTES", 1 << 18),
        ("rules.numbers.series._MAX_CELLS", 8 << 20),
        ("shared.cells.columns.MAX_CELLS", 12 << 20),
        ("shared.series.plan.MAX_PERIOD", 4096),
        ("shared.series.plan.MAX_SOURCE_RATIO", 8),
    ],
)
def test_a_decoder_accepts_as_much_as_it_did(path, least):
    assert constant(path) >= least
