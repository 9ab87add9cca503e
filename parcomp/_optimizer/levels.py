"""Levels, and the settings that decide an archive's bytes."""

from typing import NamedTuple

from parcomp._methods.interface import MAX_EFFORT, Method
from parcomp._methods.registry import METHODS, parse_method

_MIB = 1 << 20
# Up to the default level, a small window gets only the rules of this cost or less. The others could
# save it a few kilobytes, but double the time of a small file, and add to a first run's compiling.
_SMALL_WINDOW, _DEFAULT_EFFORT, _SIMPLE = 64 << 10, 6, 5


class Settings(NamedTuple):
    level: int | str = 6
    method: str | None = None
    exhaustive: bool = False


class Level(NamedTuple):
    effort: int
    window: int
    price: float  # Of time: see `Objective`.
    sample: float  # The share of a stream in its first trial.
    cells: int  # In the survey of a window.
    usual_cost: int  # Of the codec that wins on ordinary text, for the charge of a trial to come.

    @property
    def candidates(self) -> list[Method]:
        return [method for method in METHODS if self.effort in method.levels]

    def candidates_for(self, window: int) -> list[Method]:
        is_small = window < _SMALL_WINDOW and self.effort <= _DEFAULT_EFFORT
        return [it for it in self.candidates if not (is_small and it.is_rule and it.cost > _SIMPLE)]


LEVELS: dict[int | str, Level] = {
    1: Level(1, 4 * _MIB, 0.005, 1 / 256, 32, 8),
    2: Level(2, 4 * _MIB, 0.005, 1 / 256, 64, 8),
    3: Level(3, 8 * _MIB, 0.004, 1 / 256, 128, 8),
    4: Level(4, 8 * _MIB, 0.003, 1 / 256, 256, 45),
    5: Level(5, 16 * _MIB, 0.0015, 1 / 256, 256, 45),
    6: Level(6, 16 * _MIB, 0.0005, 1 / 256, 256, 45),
    7: Level(7, 16 * _MIB, 0.0002, 1 / 96, 1024, 45),
    8: Level(8, 32 * _MIB, 0.00018, 1 / 128, 2048, 45),
    9: Level(9, 32 * _MIB, 0.00005, 1 / 64, 2048, 45),
    "max": Level(MAX_EFFORT, 32 * _MIB, 0.000003, 1 / 128, 2048, 1200),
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
