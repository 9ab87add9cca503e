"""The `bwt-serial` codec: the block sorting of format 1, with all runs in one stream."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.codecs.bwt import repeats, transform
from parcomp._methods.interface import Coded, Stream, require
from parcomp._methods.shared import chunks
from parcomp_scheduler import Buffer, allocate

_runs = Kernels(f"{__package__}.serial_kernels")

_SPARE = 32


def _sort(text: Buffer) -> Buffer:
    last, rows = transform.forward(text)
    head = b"".join(row.to_bytes(4, "little") for row in rows)
    # A run costs at most five symbols of 15 bits, and far less on average.
    target = allocate(len(head) + 3 * len(last) + 1024)
    target[: len(head)] = head
    length = _runs.encode(last, allocate(len(last)), chunks.pending(), target[len(head) :])
    if length < 0:
        raise AssertionError("the run coder outgrew its bound")
    return target[: len(head) + length]


def _unsort(coded: memoryview, size: int) -> memoryview:
    head = 4 * transform.row_count(size)
    rows = [int.from_bytes(coded[at : at + 4], "little") for at in range(0, head, 4)]
    last = allocate(size + _SPARE)
    require(_runs.decode(coded[head:], last, size) >= 0, "bwt")
    return transform.inverse(last[:size], rows)


def encode(stream: Stream, effort: int, repeat: int = 0) -> Coded:
    return repeats.encode(stream.data, effort, repeat, _sort)


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    return repeats.decode(params, coded, size, _unsort)
