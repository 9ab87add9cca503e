"""What a run is asked to do, apart from where the bytes come from and go to."""

from collections.abc import Callable
from typing import NamedTuple

from parcomp._formats.interface import BlockInfo, Encoder, Encoding
from parcomp._formats.registry import FORMATS
from parcomp._formats.trailing import Trailing
from parcomp._methods.recipes import MAX_BLOCK
from parcomp._optimizer.levels import Settings


def _ignore(message: str) -> None:
    pass


class Options(NamedTuple):
    settings: Settings = Settings()
    window: int | None = None  # None: the level's own.
    format: str = "pcz"
    reach: int | None = None  # How far back a copy may point. None: the level's own.
    sparse: bool = True  # Leave holes when restoring to a file.
    verify: bool = False  # Decode each new block, and compare it with its input.
    # None leaves it to the format: a warning after .bz2 and .gz, and damage after .pcz.
    ignore_trailing_garbage: bool | None = None
    warn: Callable[[str], None] = _ignore
    # Gets running totals: bytes of the source that are done, and bytes written.
    progress: Callable[[int, int], None] | None = None
    required_format: str | None = None  # Decompressing any other is refused.
    max_length: int | None = None  # Decompressing to more than this is refused.
    list_blocks: bool = False  # Fill `Totals.blocks` when writing .pcz.
    adapt: range | None = None  # The levels that may take the place of the first.

    def report(self, read: int, written: int) -> None:
        if self.progress:
            self.progress(read, written)

    def encoder(self) -> Encoder:
        window = self.window and min(self.window, MAX_BLOCK)
        # Whatever is planned before the segments have their levels must hold for the lowest.
        settings = self.settings._replace(level=self.adapt[0]) if self.adapt else self.settings
        encoding = Encoding(
            settings, window, self.reach, self.verify, self.list_blocks, bool(self.adapt)
        )
        return FORMATS[self.format].encoder(encoding)

    def trailing(self) -> Trailing:
        return Trailing(self.ignore_trailing_garbage, self.warn)


class Totals(NamedTuple):
    read: int
    written: int
    blocks: tuple[BlockInfo, ...] = ()
    garbage: bool = False  # Whether the archive ends in bytes that were not restored.
