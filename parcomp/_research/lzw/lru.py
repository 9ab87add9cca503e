"""LZW that replaces the entry unused for longest."""

from parcomp._research.lzw.layout import LRU
from parcomp._research.lzw.variant import Variant

encode, decode = Variant(LRU).encode, Variant(LRU).decode
