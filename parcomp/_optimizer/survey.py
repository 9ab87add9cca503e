"""Divide a window into stretches of like content, from the frequencies of its bytes."""

from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.survey_kernels")

# Merging takes time in the square of the number of cells, and a cell is the shortest stretch.
_SMALLEST_CELL = 16 << 10
_PIECES_PER_CELL = 16
_SLIVER = 512  # What is left of a cell that held a border joins the next stretch.
_SCALE = 256
# Counting only 1,024 random bytes gives about 7.8 bits a byte.
_NOISE_BITS = 7.75
# With this many more equal pairs than chance gives, block sorting starts to gain about 1%.
_NOISE_PAIRS = 1.15
_FEWEST_PAIRS, _PAIRS = 8 << 10, 32 << 10
# Data is binary if this share of so many bytes are controls. Zero is none: it pads text in a tar.
_BINARY, _SPOTS, _CONTROLS = 0.03, 2048, bytes([*range(1, 9), *range(14, 32)])


def is_noise(data: Buffer) -> bool:
    """Whether pairs of bytes repeat about as rarely as in random data. JPEG files fail this."""
    probe = memoryview(data)[:_PAIRS]
    by_chance = len(probe) ** 2 / 2 / 65536
    return (
        len(probe) >= _FEWEST_PAIRS
        and _kernels.equal_pairs(probe, allocate(65536)) < _NOISE_PAIRS * by_chance
    )


def is_binary(data: Buffer) -> bool:
    some = bytes(data[:: len(data) // _SPOTS | 1])
    return len(some.translate(None, _CONTROLS)) < (1 - _BINARY) * len(some)


class Stretch(NamedTuple):
    start: int
    end: int
    number: int  # In its survey.
    bits: float  # What a byte takes when coded by the bytes' frequencies alone.

    @property
    def looks_random(self) -> bool:
        """It may still hold numbers or duplicates."""
        return self.bits > _NOISE_BITS

    @property
    def size(self) -> int:
        return self.end - self.start

    @property
    def span(self) -> tuple[int, int]:
        return self.start, self.end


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
        self.stretches: list[Stretch] = []
        start = 0
        for number, end in enumerate(ends[:count]):
            if end - start >= _SLIVER or end == len(data):
                self.stretches.append(Stretch(start, end, number, bits[number] / _SCALE))
                start = end

    def divergence(self, stretch: Stretch, model: Stretch) -> float:
        """Bits a byte that `stretch` loses when coded with the frequencies of `model`."""
        return _kernels.divergence(self._counts, stretch.number, model.number) / _SCALE


def by_frequencies(data: memoryview) -> float:
    """The share that is left of some data by the frequencies of its bytes alone."""
    return Survey(data, 1).stretches[0].bits / 8
