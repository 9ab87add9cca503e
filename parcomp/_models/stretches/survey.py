"""Divide a window into stretches of like content, from the frequencies of its bytes."""

from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._memory import allocate

_kernels = Kernels(f"{__package__}.kernels")

# Merging takes time in the square of the number of cells, and a cell is the shortest stretch.
_SMALLEST_CELL = 16 << 10
_PIECES_PER_CELL = 16
_SCALE = 256
# Counting only 1,024 random bytes gives about 7.8 bits a byte.
_NOISE_BITS = 7.75


class Stretch(NamedTuple):
    start: int
    end: int
    number: int  # In its survey.
    looks_random: bool  # In its byte frequencies only: it may still hold numbers or duplicates.

    @property
    def size(self) -> int:
        return self.end - self.start


class Survey:
    def __init__(self, data: memoryview, most_cells: int) -> None:
        cell = max(_SMALLEST_CELL, 1 << (len(data) // most_cells).bit_length() >> 1)
        cells = max(len(data) // cell, 1)
        self._counts = allocate(cells * 256 * 4)
        ends, bits = allocate(4 * cells).cast("i"), allocate(4 * cells).cast("i")
        count = _kernels.divide_window(
            data, cell, cell // _PIECES_PER_CELL, max(most_cells // 4, 1),
            self._counts, allocate(4 * 8 * cells), ends, bits,
        )  # fmt: skip
        self.stretches = [
            Stretch(ends[n - 1] if n else 0, ends[n], n, bits[n] > _NOISE_BITS * _SCALE)
            for n in range(count)
        ]

    def divergence(self, stretch: Stretch, model: Stretch) -> float:
        """Bits a byte that `stretch` loses when coded with the frequencies of `model`."""
        return _kernels.divergence(self._counts, stretch.number, model.number) / _SCALE
