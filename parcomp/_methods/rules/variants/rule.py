"""The rule `variants`: VCF as a table of sites, sorted genotypes, and the samples' other fields.

Those fields go to a stream for each class of call, since a call says much about its depths and
likelihoods.
"""

import re
from array import array
from collections.abc import Sequence
from itertools import accumulate

from parcomp._kernel import Kernels
from parcomp._methods.interface import BYTES, NESTED, Options, Split, Stream, expect, require
from parcomp._methods.rules.variants.shapes import (
    ALLELES,
    FORMS,
    GROUPS,
    MOST_SAMPLES,
    OVERRUN,
    SITES,
    STREAMS,
    WORK_PER_SAMPLE,
)
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.kernels")

# The first call of a row, a diploid call, or haploid ones: a probe may lie within one long line.
_SIGN = re.compile(rb"\t(?:GT[:\w]*\t[\d.]|[\d.](?:[/|][\d.][\t:]|:|\t[\d.]\t))")
_PROBE, _PROBES = 8 << 10, 16
_SAMPLES = (64 << 10, 4 << 20)  # The second is for lines of very many samples.
_ROOM = 2  # No stream is longer than so many times the text.
_NAME = "variants"


def _work(size: int) -> memoryview:
    """A sample takes at least two bytes."""
    return allocate(WORK_PER_SAMPLE * min(size // 2, MOST_SAMPLES))


def _part(data: memoryview) -> list[memoryview]:
    room = _ROOM * len(data)
    starts = [number * room for number in range(STREAMS + 1)]
    buffer, cursors = allocate(starts[-1]), array("q", starts[:-1])
    _kernels.convert(data, buffer, cursors, array("q", starts[1:]), _work(len(data)), False)
    return [buffer[start:end] for start, end in zip(starts, cursors, strict=False)]


def propose(data: memoryview, effort: int) -> list[Options]:
    """Every part of the data must look like VCF, and its middle must really have rows."""
    starts = (max(len(data) - _PROBE, 0) * n // _PROBES for n in range(1, _PROBES + 1))
    if not all(_SIGN.search(data[start : start + _PROBE]) for start in starts):
        return []
    middles = (data[max(len(data) - size, 0) // 2 :][:size] for size in _SAMPLES)
    return [{}] if any(_part(middle)[SITES] for middle in middles) else []


def split(data: memoryview, effort: int) -> Split:
    kinds = (BYTES if number in (GROUPS, FORMS, ALLELES) else NESTED for number in range(STREAMS))
    return Split([], list(map(Stream, _part(data), kinds)))


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    expect(params)
    require(len(streams) == STREAMS, _NAME)
    ends = array("q", accumulate(map(len, streams)))
    cursors, out = array("q", [0, *ends[:-1]]), allocate(size + OVERRUN)
    length = _kernels.convert(out, b"".join(streams), cursors, ends, _work(size), True)
    require(length == size and cursors == ends, _NAME)
    return out[:size]
