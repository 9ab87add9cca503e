"""Reads the numbers that the linear codec codes, for kernels."""

from parcomp._kernel.language import I64, U8, inline
from parcomp._methods.codecs.linear.shape import SIGNED, WIDTH
from parcomp._methods.shared.elements import extend_sign, get


@inline
def number_at(data: U8, shape: I64, index: int) -> int:
    """An element, read as the parameters say."""
    value = get(data, shape[WIDTH], index)
    return extend_sign(value, shape[WIDTH]) if shape[SIGNED] else value
