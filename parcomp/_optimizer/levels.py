"""Levels, and the settings that decide an archive's bytes."""

from typing import NamedTuple

from parcomp._methods.interface import MAX_EFFORT, Method
from parcomp._methods.registry import METHODS, parse_method

_MIB = 1 << 20


class Settings(NamedTuple):
    level: int | str = 6
    method: str | None = None
    exhaustive: bool = False


class Level(NamedTuple):
    effort: int
    window: int
    # What f charges for time: the share of the output that one more nanosecond a byte must save.
    price: float
    sample: float  # The share of a stream in its first trial.
    # For each further round of trials, how far behind the leader a candidate may be to take part.
    margins: tuple[float, ...]
    cells: int  # In the survey of a window.
    budget: float  # Bytes for trials, as a share of the window. The largest stretch always has one.
    general: str  # The codec for ordinary text.

    @property
    def candidates(self) -> list[Method]:
        return [method for method in METHODS if self.effort in method.levels]


LEVELS: dict[int | str, Level] = {
    1: Level(1, 4 * _MIB, 0.01, 1 / 256, (), 32, 1 / 32, "zstd"),
    2: Level(2, 4 * _MIB, 0.006, 1 / 256, (), 64, 1 / 32, "zstd"),
    3: Level(3, 8 * _MIB, 0.004, 1 / 256, (), 128, 1 / 24, "zstd"),
    4: Level(4, 8 * _MIB, 0.003, 1 / 192, (), 256, 1 / 20, "bwt"),
    5: Level(5, 16 * _MIB, 0.001, 1 / 192, (), 512, 1 / 16, "bwt"),
    6: Level(6, 16 * _MIB, 0.0004, 1 / 192, (0.04,), 512, 1 / 16, "bwt"),
    7: Level(7, 16 * _MIB, 0.0002, 1 / 96, (0.08,), 1024, 1 / 6, "bwt"),
    8: Level(8, 32 * _MIB, 0.0001, 1 / 96, (0.1,), 2048, 1 / 4, "bwt"),
    9: Level(9, 32 * _MIB, 0.00005, 1 / 64, (0.25, 0.15, 0.1), 2048, 1, "bwt"),
    "max": Level(MAX_EFFORT, 32 * _MIB, 0.000003, 1 / 128, (0.03,), 2048, 1 / 8, "cm"),
}


def encode_memory(settings: Settings, window: int) -> int:
    """The most that one worker allocates to encode a window, the window itself included."""
    methods = LEVELS[settings.level].candidates
    if settings.exhaustive:
        methods = [*methods, *(method for method in METHODS if not method.levels)]
    if settings.method:
        forced = parse_method(settings.method)[0]
        methods = [forced, *methods] if forced.is_rule else [forced]
    return 2 * window + max(method.peak_memory(window) for method in methods)
