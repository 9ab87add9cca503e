"""The size of the entropy coder's chunks, which its callers need without importing numba."""

from parcomp_scheduler import allocate

# Symbols in a chunk. Each chunk costs about 12 bytes; larger ones no longer fit the cache.
CHUNK = 1 << 17


def pending() -> memoryview:
    """An encoder's room for the intervals of one chunk."""
    return allocate(4 * CHUNK)
