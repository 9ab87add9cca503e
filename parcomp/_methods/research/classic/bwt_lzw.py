"""Block sort, then LZW. Sorted bytes change their character all the time, so the table flushes."""

from collections.abc import Sequence

from parcomp._methods.interface import Coded, Stream
from parcomp._methods.research.classic import sorted_chain
from parcomp._methods.research.lzw import flush
from parcomp_scheduler import Buffer


def encode(stream: Stream, effort: int, **options: int) -> Coded:
    return sorted_chain.encode(
        stream.data, lambda last: flush.encode(Stream(last), effort, **options)
    )


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    return sorted_chain.decode(coded, size, lambda rest: flush.decode(params, rest, size))
