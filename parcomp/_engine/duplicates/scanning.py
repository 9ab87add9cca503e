"""The task that describes a window as chunks. It runs in workers."""

from collections.abc import Iterator
from typing import NamedTuple

from parcomp._engine.duplicates.shapes import BOUNDS_SIZE, DIGEST_SIZE, SHORTEST_CHUNK
from parcomp._formats.interface import fingerprint
from parcomp._kernel import Kernels
from parcomp_scheduler import Buffer, Extent, Result, Task, allocate, is_zeros

_chunks = Kernels(f"{__package__}.chunk_kernels")
_digests = Kernels(f"{__package__}.digest_kernels")

# Chunks of about 400 bytes, 3.5 kB, 32 kB, 280 kB and 2.5 MB. Few longer ones fit in a window.
_TIERS = 5


class Tier(NamedTuple):
    bounds: memoryview
    digests: memoryview


def scan_task(window: Buffer | Extent) -> Task:
    most = len(window) // 2
    return Task(f"{__name__}:scan", (), window, memory=len(window) + most, result_size=most)


def scan(data: memoryview) -> tuple[tuple[bytes, list[int]], list[Buffer]]:
    """The window's fingerprint and the number of chunks in each tier; then the tiers.

    Last comes what each of the finest chunks counts for in the length of a copy.
    """
    tiers = [] if is_zeros(data) else list(_tiers(data))
    counts = [len(tier.bounds) // BOUNDS_SIZE for tier in tiers]
    weights = allocate(4 * sum(counts[:1]))
    if tiers:
        _chunks.weigh(data, tiers[0].bounds, weights)
    return (fingerprint(data), counts), [*(part for tier in tiers for part in tier), weights]


def read_scan(result: Result) -> tuple[bytes, list[Tier], memoryview]:
    """The fingerprint, the tiers from the finest on, and the weights. Zeros have no tiers."""
    window_print, counts = result.value
    tiers, data = [], result.data
    for count in counts:
        middle, end = count * BOUNDS_SIZE, count * (BOUNDS_SIZE + DIGEST_SIZE)
        tiers.append(Tier(data[:middle], data[middle:end]))
        data = data[end:]
    return window_print, tiers, data


def _tiers(data: memoryview) -> Iterator[Tier]:
    bounds = allocate((len(data) // SHORTEST_CHUNK + 2) * BOUNDS_SIZE)
    bounds = bounds[: _chunks.cut(data, bounds) * BOUNDS_SIZE]
    yield (tier := Tier(bounds, digest_each(data, bounds, 1, 0)))
    for number in range(1, _TIERS):
        members, bounds = allocate(len(tier.bounds)), allocate(len(tier.bounds))
        size = _chunks.join(*tier, members, bounds) * BOUNDS_SIZE
        digests = digest_each(tier.digests, members[:size], DIGEST_SIZE, number)
        yield (tier := Tier(bounds[:size], digests))


def digest_each(text: Buffer, bounds: Buffer, unit: int, tier: int) -> memoryview:
    """The tier goes into each digest, so that no data can pass for a list of digests."""
    digests = allocate(len(bounds) // BOUNDS_SIZE * DIGEST_SIZE)
    _digests.digest(text, bounds, unit, tier, digests)
    return digests
