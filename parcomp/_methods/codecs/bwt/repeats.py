"""The first stage of block sorting: long repeats are taken out, if that is worth its time."""

from collections.abc import Callable, Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Coded, expect, require
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.repeat_kernels")

# The shortest repeat to remove, by effort. The sort codes short ones better, but takes longer.
_SHORTEST_BY_EFFORT = (0, 32, 32, 32, 32, 64, 128, 128, 128, 128, 128)
# In a short stream the sort has too few contexts to do better than that.
_SHORT_STREAM, _SHORTEST_IF_SHORT = 512 << 10, 64
# From this effort on, data that is rich in repeats gets a trial of other lengths too.
_TRIAL_EFFORT = 7
_TRIAL_LENGTHS = (48, 128, 512)
_TRIAL_SIZE = 2 << 20
_RICH = 1 / 8
_REPEAT_LENGTHS = range(16, 1025)
_TABLE_SIZE = 4 << 16
# Below this share removed, undoing the repeats costs the decoder more than it saves.
_WORTHWHILE = 1 / 32
_PROBE = 1 << 20  # Of a long stream, this much is searched for repeats before all of it is.
_MAX_SIZE = (1 << 31) - 1  # Rows and positions are signed 32-bit integers.

# The later stages, on a text that is not empty.
Sort = Callable[[Buffer], Buffer]
Unsort = Callable[[memoryview, int], memoryview]


def _remove(data: Buffer, shortest: int, least: float) -> tuple[Buffer, list[int]]:
    """Return what is left and the parameters, if at least a share `least` goes."""
    escape = _kernels.rarest_byte(data, 1 + len(data) // 65537)
    target = allocate(len(data) - int(len(data) * least))
    size = _kernels.remove(data, target, allocate(_TABLE_SIZE), shortest, escape)
    return (target[:size], [size, shortest, escape]) if size > 0 else (data, [])


def _middle(data: Buffer, size: int) -> memoryview:
    return memoryview(data)[max(len(data) - size, 0) // 2 :][:size]


def _choose_shortest(data: Buffer, effort: int, sort: Sort) -> int:
    """0 if the search for repeats is not worth its time."""
    shortest = _SHORTEST_BY_EFFORT[effort]
    if len(data) < _SHORT_STREAM:
        return min(shortest, _SHORTEST_IF_SHORT)
    if effort >= _TRIAL_EFFORT and len(data) >= _TRIAL_SIZE:
        sample = _middle(data, max(_TRIAL_SIZE, len(data) // 8))
        if _remove(sample, shortest, _RICH)[1]:
            return min(_TRIAL_LENGTHS, key=lambda n: len(encode(sample, effort, n, sort).data))
    elif len(data) >= 4 * _PROBE:
        third = len(data) // 3
        pieces = [_middle(memoryview(data)[n * third :][:third], _PROBE // 3) for n in range(3)]
        if not any(_remove(piece, shortest, _WORTHWHILE / 2)[1] for piece in pieces):
            return 0
    return shortest


def encode(text: Buffer, effort: int, shortest: int, sort: Sort) -> Coded:
    params: list[int] = []
    if not text:
        return Coded([], b"")
    if shortest := shortest or _choose_shortest(text, effort, sort):
        text, params = _remove(text, shortest, _WORTHWHILE)
    return Coded(params, sort(text))


def decode(params: Sequence[int], coded: memoryview, size: int, unsort: Unsort) -> Buffer:
    if not size:
        require(not params and not coded, "bwt")
        return b""
    require(size <= _MAX_SIZE, "bwt")
    if not params:
        return unsort(coded, size)
    reduced, shortest, escape = expect(params, range(1, size + 1), _REPEAT_LENGTHS, range(256))
    source, text = unsort(coded, reduced), allocate(size)
    require(_kernels.restore(source, text, allocate(_TABLE_SIZE), shortest, escape) == size, "bwt")
    return text
