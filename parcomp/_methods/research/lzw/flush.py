"""LZW that empties a full table when the running ratio falls."""

from parcomp._methods.research.lzw.layout import FLUSH
from parcomp._methods.research.lzw.variant import Variant

encode, decode = Variant(FLUSH).encode, Variant(FLUSH).decode
