"""LZW that also learns each pair of phrases, and empties a full table when the ratio falls."""

from parcomp._methods.research.lzw.layout import TWO_ENTRY
from parcomp._methods.research.lzw.variant import Variant

encode, decode = Variant(TWO_ENTRY).encode, Variant(TWO_ENTRY).decode
