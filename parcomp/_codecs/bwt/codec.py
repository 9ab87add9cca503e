"""The `bwt` codec: the three stages end to end."""

from collections.abc import Sequence

from parcomp._codecs.bwt import transform
from parcomp._kernel import Kernels
from parcomp._memory import Buffer, allocate
from parcomp._method import Coded, Stream, expect, require

_repeats = Kernels(f"{__package__}.repeat_kernels")
_runs = Kernels(f"{__package__}.run_kernels")

# Shorter repeats are coded better by the sort. Removing them as well would only make it quicker.
_SHORTEST_REPEAT = 128
_REPEAT_LENGTHS = range(16, 1025)
# The table of contexts; beyond 2**16 entries it falls out of the cache.
_TABLE_BITS = 16
# Below this share removed, undoing the repeats costs the decoder more than it saves.
_WORTHWHILE = 1 / 32
_PENDING = 4 << 17  # The entropy coder's chunk.
_SPARE = 32


def _remove_repeats(data: Buffer, shortest: int, table_bits: int) -> tuple[Buffer, list[int]]:
    escape = _repeats.rarest_byte(data, 1 + len(data) // 65537)
    target = allocate(len(data) - int(len(data) * _WORTHWHILE))
    table = allocate(4 << table_bits)
    size = _repeats.remove(data, target, table, table_bits, shortest, escape)
    return (target[:size], [size, shortest, table_bits, escape]) if size > 0 else (data, [])


def encode(
    stream: Stream, effort: int, repeat: int = _SHORTEST_REPEAT, table: int = _TABLE_BITS
) -> Coded:
    if not stream.data:
        return Coded([], b"")
    text, params = _remove_repeats(stream.data, repeat, table)
    last, rows = transform.forward(text)
    head = b"".join(row.to_bytes(4, "little") for row in rows)
    # A run costs at most five symbols of 15 bits, and far less on average.
    target = allocate(len(head) + 3 * len(last) + 1024)
    target[: len(head)] = head
    length = _runs.encode(last, allocate(len(last)), allocate(_PENDING), target[len(head) :])
    if length < 0:
        raise AssertionError("the run coder outgrew its bound")
    return Coded(params, target[: len(head) + length])


def _unsort(coded: memoryview, size: int) -> memoryview:
    head = 4 * transform.row_count(size)
    rows = [int.from_bytes(coded[at : at + 4], "little") for at in range(0, head, 4)]
    last = allocate(size + _SPARE)
    require(_runs.decode(coded[head:], last, size) >= 0, "bwt")
    return transform.inverse(last[:size], rows)


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    if not size:
        require(not params and not coded, "bwt")
        return b""
    if not params:
        return _unsort(coded, size)
    reduced, shortest, table_bits, escape = expect(
        params, range(1, size + 1), _REPEAT_LENGTHS, range(8, 25), range(256)
    )
    source = _unsort(coded, reduced)
    text = allocate(size)
    table = allocate(4 << table_bits)
    require(_repeats.restore(source, text, table, table_bits, shortest, escape) == size, "bwt")
    return text
