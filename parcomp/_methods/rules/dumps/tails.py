"""Shortens doubles that were printed with too many digits: the binding of `tail_kernels`."""

import re
from array import array
from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Stream, require
from parcomp._methods.shared.cells.shapes import SLACK
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.tail_kernels")

PRECISIONS = (0, 17, 18, 19, 20)  # Significant digits; 0 if nothing is shortened.
_MEMORY = 4 << 16
_PROBES, _PROBE = 32, 1024
_LONG_DECIMAL = re.compile(rb"[ (,\t][-0.]*+([1-9][\d.]{16,20}+)[,)\t\r\n]")
_NOISY = re.compile(rb"\.\d*(?:0{6}|9{6})")
_LEAST_NOISY = 4


def find_precision(data: memoryview) -> int:
    starts = range(0, len(data), max(len(data) // _PROBES, _PROBE))
    found = _LONG_DECIMAL.findall(b"".join(data[at : at + _PROBE] for at in starts))
    counts = [len(text.replace(b".", b"")) for text in found if _NOISY.search(b"." + text)]
    counts = [count for count in counts if count in PRECISIONS]
    return max(PRECISIONS, key=counts.count) if len(counts) >= _LEAST_NOISY else 0


def shorten(data: memoryview, precision: int) -> tuple[memoryview, list[Stream]]:
    """Return the text, which is no longer than the data, and the two streams of tails."""
    if not precision:
        return data, [Stream(b""), Stream(b"")]
    buffers, sizes = [allocate(len(data) + SLACK) for _ in range(3)], array("q", [0] * 3)
    _kernels.shorten(data, len(data) - SLACK, precision, allocate(_MEMORY), *buffers, sizes)
    text, *tails = (buffer[:size] for buffer, size in zip(buffers, sizes, strict=True))
    return text, [*map(Stream, tails)]


def restore(text: memoryview, precision: int, tails: Sequence[memoryview], size: int) -> Buffer:
    if not precision:
        require(not any(tails), "dump")
        return text
    out = allocate(size + SLACK)
    length = _kernels.restore(text, len(text) - SLACK, precision, allocate(_MEMORY), *tails, out)
    require(length == size, "dump")
    return out[:size]
