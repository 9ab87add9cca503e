"""LZW that adds nothing to a full table."""

from parcomp._research.lzw.layout import FREEZE
from parcomp._research.lzw.variant import Variant

encode, decode = Variant(FREEZE).encode, Variant(FREEZE).decode
