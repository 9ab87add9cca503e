"""A logarithm for kernels that weigh costs. It is in integers, so every CPU chooses alike."""

import math

from parcomp._kernel.language import I32, bit_length, inline

_MANTISSA = I32(round(256 * math.log2(1 + step / 1024)) for step in range(1024))


@inline
def log2(count: int) -> int:
    """In 256ths of a bit; 0 for 0."""
    whole = bit_length(count | 1) - 1
    return whole << 8 | min(_MANTISSA[(count << 10 >> whole) & 1023], 255)
