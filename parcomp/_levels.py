"""Levels, and the settings that decide an archive's bytes."""

from typing import NamedTuple

from parcomp._method import MAX_EFFORT, Method
from parcomp._registry import METHODS, parse_method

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
    sample: int  # Bytes in a trial.

    @property
    def candidates(self) -> list[Method]:
        return [method for method in METHODS if self.effort in method.levels]


LEVELS: dict[int | str, Level] = {
    1: Level(1, 4 * _MIB, 0.01, 32 << 10),
    2: Level(2, 4 * _MIB, 0.006, 32 << 10),
    3: Level(3, 8 * _MIB, 0.004, 64 << 10),
    4: Level(4, 8 * _MIB, 0.003, 128 << 10),
    5: Level(5, 16 * _MIB, 0.001, 128 << 10),
    6: Level(6, 16 * _MIB, 0.0004, 256 << 10),
    7: Level(7, 16 * _MIB, 0.0002, 256 << 10),
    8: Level(8, 32 * _MIB, 0.0001, 512 << 10),
    9: Level(9, 32 * _MIB, 0.00005, 512 << 10),
    "max": Level(MAX_EFFORT, 32 * _MIB, 0.0, 512 << 10),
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
