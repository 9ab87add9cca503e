"""Block sort, then LZW. Sorted bytes change their character all the time, so the table flushes."""

from collections.abc import Sequence

from parcomp._memory import Buffer
from parcomp._method import Coded, Stream
from parcomp._research.classic import sorted_chain
from parcomp._research.lzw import flush


def encode(stream: Stream, effort: int, **options: int) -> Coded:
    return sorted_chain.encode(
        stream.data, lambda last: flush.encode(Stream(last), effort, **options)
    )


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    return sorted_chain.decode(coded, size, lambda rest: flush.decode(params, rest, size))
