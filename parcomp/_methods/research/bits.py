"""Buffers for the bit streams that the research codecs write, highest bit first."""

from parcomp_scheduler import allocate

_WRITER_SLACK = 8  # The kernels' bit writer stores whole words.


def whole_bytes(bits: int) -> int:
    """Round up; a kernel's -1 stays negative, so it matches no length."""
    return (bits + 7) >> 3 if bits >= 0 else -1


def room_for(bits: int) -> memoryview:
    return allocate(whole_bytes(bits) + _WRITER_SLACK)
