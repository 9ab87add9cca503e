"""LZW that replaces the entry unused for longest."""

from parcomp._methods.research.lzw.layout import LRU
from parcomp._methods.research.lzw.variant import Variant

encode, decode = Variant(LRU).encode, Variant(LRU).decode
