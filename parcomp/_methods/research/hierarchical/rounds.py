"""The iterative step, which both hierarchical codecs apply to their first stream."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import require
from parcomp._methods.research.bits import room_for, whole_bytes

MOST = 8
_SET_BITS = 24

kernels = Kernels(f"{__package__}.triad_kernels")


def _room(count: int) -> memoryview:
    """Enough for whole sets, each with its control bit."""
    return room_for((count // _SET_BITS + 1) * (_SET_BITS + 1))


def pack(bits: memoryview, count: int, rounds: int | None) -> tuple[list[int], memoryview]:
    """Run `rounds` rounds, or as many as help. Return every stage's bit count, and the last."""
    counts = [count]
    for _ in range(MOST if rounds is None else rounds):
        target = _room(counts[-1])
        written = kernels.pack_sets(bits, counts[-1], target)
        if rounds is None and written >= counts[-1]:
            break
        bits = target
        counts.append(written)
    return counts, bits[: whole_bytes(counts[-1])]


def unpack(counts: Sequence[int], coded: memoryview, size: int) -> tuple[memoryview, memoryview]:
    """Return the first stream of a block of `size` bytes, and what follows it in `coded`."""
    limit = 16 * size + 512
    require(0 < len(counts) <= MOST + 1 and all(0 <= n <= limit for n in counts), "hierarchical")
    stored = whole_bytes(counts[-1])
    require(stored <= len(coded), "hierarchical")
    bits = coded[:stored]
    for stage in reversed(range(1, len(counts))):
        target = _room(counts[stage - 1])
        read = kernels.unpack_sets(bits, counts[stage - 1], target)
        require(read == counts[stage], "hierarchical")
        bits = target
    return bits, coded[stored:]
