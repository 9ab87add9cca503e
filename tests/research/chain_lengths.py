"""A kernel that shows where the bit-chain codec cuts, which its output hides."""

from parcomp._kernel.language import U8, entry
from parcomp._methods.research.hierarchical.chain_kernels import Chain, advance


@entry
def chain_lengths(data: U8, lengths: U8) -> int:
    chain, count = Chain(), 0
    while chain.end < 8 * len(data):
        start = chain.end
        advance(chain, data)
        lengths[count] = chain.end - start
        count += 1
    return count
