"""What a format offers to the engine, and what passes between them.

The engine decides what is done and when. A format says how: it makes the tasks, and lays out or
finds the bytes of an archive.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

from parcomp_scheduler import Buffer, Crew, Extent, Result, Task

if TYPE_CHECKING:
    from parcomp._formats.trailing import Trailing
    from parcomp._io.source import Source
    from parcomp._optimizer.levels import Settings


class Encoding:
    """What an encoder is asked for."""

    def __init__(
        self, settings: "Settings", window: int | None, verify: bool, list_blocks: bool
    ) -> None:
        self.settings = settings
        self.window = window  # None: the format's own for the level.
        self.verify = verify  # Decode each new block, and compare it with its input.
        self.list_blocks = list_blocks  # Fill `Encoder.blocks`.


class Segment(NamedTuple):
    """One step of a plan: the next `size` bytes of the input, to be coded."""

    size: int
    data: Buffer | Extent  # Those bytes, after any overlap.

    @property
    def overlap(self) -> int:
        return len(self.data) - self.size


class BlockInfo(NamedTuple):
    """One block: its range in the data, its range in the archive, and how it was made."""

    offset: int
    size: int
    compressed_offset: int
    compressed_size: int
    recipe: str


class Encoder(ABC):
    """Turns segments into tasks, and their results, in order, into an archive."""

    window: int  # Bytes of input for each segment.
    overlap = 0  # Bytes of earlier input that a segment should carry before its own.
    blocks: Sequence[BlockInfo] = ()  # Those written so far, if the format has any to list.

    @abstractmethod
    def start(self) -> bytes: ...

    @abstractmethod
    def task(self, segment: Segment) -> Task:
        """The task's tag is left to the caller."""

    @abstractmethod
    def merge(self, result: Result) -> Iterable[Buffer]: ...

    @abstractmethod
    def finish(self) -> bytes: ...


class CodedBlock(NamedTuple):
    """A block of an archive that is yet to be decoded."""

    start: int  # In the data.
    size: int
    offset: int  # In the archive.
    length: int
    check: int  # Tells it from whatever else may lie there by the time that it is read.
    data: Buffer | Extent | None = None  # Its bytes, if finding it meant reading past them.

    @property
    def stop(self) -> int:
        return self.start + self.size

    @property
    def end(self) -> int:
        return self.offset + self.length


# Blocks that are neighbours in the archive and in the data, and so may share a task.
Run: TypeAlias = Iterable[CodedBlock]


class BlockTable(Protocol):
    """Where the blocks of an archive are, up to its first fault."""

    @property
    def size(self) -> int:
        """Of the data in those blocks."""

    @property
    def members(self) -> int: ...

    def check(self) -> None:
        """Raise the fault that ended the table early, if there is one."""

    def block_at(self, position: int) -> CodedBlock:
        """The block that holds this byte of the data, which must be below `size`."""

    def runs(self, start: int, stop: int) -> Iterator[Run]:
        """The blocks that hold any of this range of the data."""

    def listing(self) -> Iterator[BlockInfo]: ...


class _Decoder:
    def __init__(self, source: "Source", trailing: "Trailing") -> None:
        self.source = source
        self.trailing = trailing


class BlockDecoder(_Decoder, ABC):
    """For a format whose blocks can be found without decoding them. The engine has them decoded."""

    @abstractmethod
    def scan(self) -> Iterator[Run]:
        """All blocks with their bytes, in one pass. Each run must be used up before the next."""

    @abstractmethod
    def table(self) -> BlockTable: ...

    @abstractmethod
    def task(self, blocks: Sequence[CodedBlock], data: Buffer | Extent, keep: bool) -> Task:
        """Decodes neighbouring blocks, whose bytes are `data`. Without `keep` it only checks."""


class StreamDecoder(_Decoder, ABC):
    """For a format in which only decoding one part shows where the next begins."""

    @abstractmethod
    def decode(self, crew: Crew) -> Generator[Buffer, None, None]:
        """All the data, in pieces of bounded size."""


Decoder: TypeAlias = BlockDecoder | StreamDecoder
