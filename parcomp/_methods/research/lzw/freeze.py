"""LZW that adds nothing to a full table."""

from parcomp._methods.research.lzw.layout import FREEZE
from parcomp._methods.research.lzw.variant import Variant

encode, decode = Variant(FREEZE).encode, Variant(FREEZE).decode
