"""Decides, window by window, what is copied and what is coded.

Coded bytes have *addresses*: those of a window, closed up, count from the window's own offset in
the input. Only they enter the table, so no copy points at a copy.
"""

from array import array
from collections import OrderedDict

from parcomp._engine.duplicates.scanning import Tier
from parcomp._engine.duplicates.shapes import BOUNDS_SIZE, ENTRY_SIZE
from parcomp._formats.interface import RUN_SIZE, Layout, source_budget
from parcomp._kernel import Kernels
from parcomp_scheduler import allocate

_kernels = Kernels(f"{__package__}.finder_kernels")

# A larger table stays fine for longer. Archives depend on it, so the memory budget cannot set it.
TABLE_SIZE = ENTRY_SIZE << 20
# A shorter stretch of copies costs more than it saves: it breaks what a codec would have found.
_SHORTEST_COPY = 1400
# That is for a window that is mostly a new version of old data. Where less than this share is in
# long stretches, short ones are more likely to be common phrases or records, and are left too.
_LONG_COPY = 4096
_VERSION_SHARE = 1 / 128
# The windows that are weighed as sources of one window, and the most that it may draw on.
_CANDIDATES = 256
_MOST_SOURCES = 16
# A source must give this share of a window. One that a reader is likely to have at hand costs it
# little, while any other must be decoded again.
_LEAST_FROM_NEAR = 1 / 1024
_LEAST_FROM_FAR = 1 / 32
_AT_HAND = 192 << 20  # The coded bytes, last used, that a reader is expected to have.
# A window that would lose less than this share is left whole, and its blocks then stand alone.
_LEAST_SAVED = 1 / 256


class Finder:
    def __init__(self, window: int, reach: int) -> None:
        self._window = window
        self._reach = reach
        self._table = allocate(TABLE_SIZE)
        self._at_hand: OrderedDict[int, int] = OrderedDict()  # Coded sizes, by window number.
        self._held = 0

    def lay_out(
        self, start: int, size: int, fingerprint: bytes, tiers: list[Tier], weights: memoryview
    ) -> Layout:
        """Decide on the window of `size` bytes at `start`, and remember what it codes."""
        if not tiers:
            return Layout(fingerprint, b"")
        finest, oldest = tiers[0].bounds, max(start - self._reach, 0)
        count = len(finest) // BOUNDS_SIZE
        places = allocate(8 * count)
        _kernels.clear(places)
        for tier in reversed(tiers):
            _kernels.look_up(*tier, self._table, oldest, finest, places)
        shortest = _shortest_copy(finest, weights, places, size)
        _kernels.drop_short(weights, places, shortest)
        sources = self._choose_sources(finest, places, size)
        _kernels.keep_sources(places, self._window, array("q", sources))
        _kernels.drop_short(weights, places, shortest)

        coded = _kernels.count_unplaced(finest, places)
        if whole := size - coded < size * _LEAST_SAVED:
            _kernels.clear(places)
            coded, sources = size, []
        _kernels.place_rest(finest, places, start, int(not whole))
        for tier in tiers:
            _kernels.remember(*tier, self._table, oldest, finest, places, start)
        for source in sources:
            self._use(source, self._at_hand.get(source, self._window))
        self._use(start // self._window, coded)
        if whole:
            return Layout(fingerprint)
        runs = allocate(count * RUN_SIZE)
        runs = runs[: 8 * _kernels.list_runs(finest, places, start, runs)]
        return Layout(fingerprint, bytes(runs), sources)

    def _choose_sources(self, finest: memoryview, places: memoryview, size: int) -> list[int]:
        sources, gains = (allocate(8 * _CANDIDATES).cast("q") for _ in range(2))
        count = _kernels.tally(finest, places, self._window, sources, gains)
        worthwhile = [
            source
            for gain, source in sorted(zip(gains[:count], sources, strict=False), reverse=True)
            if gain >= size * (_LEAST_FROM_NEAR if source in self._at_hand else _LEAST_FROM_FAR)
        ]
        return worthwhile[: min(_MOST_SOURCES, (source_budget(size) - size) // self._window)]

    def _use(self, window: int, coded: int) -> None:
        # Each counts for something, or windows that are all copies would never be forgotten.
        coded = max(coded, self._window // _MOST_SOURCES)
        self._held += coded - self._at_hand.pop(window, 0)
        self._at_hand[window] = coded
        while self._held > _AT_HAND:
            self._held -= self._at_hand.popitem(last=False)[1]


def _shortest_copy(finest: memoryview, weights: memoryview, places: memoryview, size: int) -> int:
    long_only = bytearray(places)
    _kernels.drop_short(weights, long_only, _LONG_COPY)
    saved = size - _kernels.count_unplaced(finest, long_only)
    return _SHORTEST_COPY if saved >= size * _VERSION_SHARE else _LONG_COPY
