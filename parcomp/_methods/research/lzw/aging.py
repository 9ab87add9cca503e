"""LZW that replaces the entry with the least time to live."""

from parcomp._methods.research.lzw.layout import AGING
from parcomp._methods.research.lzw.variant import Variant

encode, decode = Variant(AGING).encode, Variant(AGING).decode
