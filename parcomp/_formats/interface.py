"""What a format offers to the engine, and what passes between them.

The engine decides what is done and when. A format says how: it makes the tasks, and lays out or
finds the bytes of an archive.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

from xxhash import xxh3_128_digest

from parcomp_scheduler import Buffer, Extent, Result, Task

if TYPE_CHECKING:
    from parcomp._formats.trailing import Trailing
    from parcomp._io.source import Source
    from parcomp._optimizer.levels import Settings
    from parcomp_scheduler import Crew


# The kinds of block. A plain one decodes to its data. Stock is coded bytes that have no place in
# the data of their own. A map makes its data of zeros and of coded bytes. A hole is all zeros.
PLAIN, STOCK, MAP, HOLE = b"BSMH"

PAGE = 128 << 10  # A map's data is checked, and so can be restored, in parts of this size.
RUN_SIZE = 24
MAX_SOURCES = 1024  # The blocks that one map may draw on.


def source_budget(size: int) -> int:
    """The most that the blocks that a map of `size` bytes draws on may hold together."""
    return min(64 * size, 512 << 20)


def fingerprint(data: Buffer) -> bytes:
    """Tells whether a window is still what it was when it was scanned."""
    return xxh3_128_digest(data)


class Encoding:
    """What an encoder is asked for."""

    def __init__(
        self,
        settings: "Settings",
        window: int | None,
        reach: int | None,
        verify: bool,
        list_blocks: bool,
        adapts: bool = False,
    ) -> None:
        self.settings = settings
        self.window = window  # None: the format's own for the level.
        self.reach = reach  # The same.
        self.verify = verify  # Decode each new block, and compare it with its input.
        self.list_blocks = list_blocks  # Fill `Encoder.blocks`.
        self.adapts = adapts  # Each segment will name its own level.


class Layout:
    """What the search for duplicates made of a window.

    `runs` has three 64-bit values for each stretch that is not zeros: its position, its length, and
    the address of its bytes, less the window's offset. So a copy's is negative. With None, the
    window is coded whole. `sources` has the numbers of the windows that the copies are from.
    """

    def __init__(
        self, fingerprint: bytes, runs: bytes | None = None, sources: Sequence[int] = ()
    ) -> None:
        self.fingerprint = fingerprint
        self.runs = runs
        self.sources = sources

    @property
    def copied(self) -> int:
        values = memoryview(self.runs or b"").cast("q")
        return sum(size for size, at in zip(values[1::3], values[2::3], strict=True) if at < 0)


class Segment(NamedTuple):
    """One step of a plan: the next `size` bytes of the input."""

    size: int
    data: Buffer | Extent | None  # Those bytes, after any overlap. None for a hole.
    layout: Layout | None = None  # If they were scanned.
    level: int = 0  # If it is to be coded at another than that of the settings.

    @property
    def overlap(self) -> int:
        return len(self.data or b"") - self.size


class _BlockFields(NamedTuple):
    offset: int
    size: int
    compressed_offset: int
    compressed_size: int
    recipe: str


class BlockInfo(_BlockFields):
    """One block: its range in the data, its range in the archive, and how it was made.

    `copied` is how much of its data is copies and holes. It is no part of the tuple.
    """

    copied = 0


class CodedBlock(NamedTuple):
    """A block of an archive that is yet to be decoded."""

    start: int  # In the data, which is also the address of its coded bytes.
    size: int
    offset: int  # In the archive.
    length: int
    check: int  # Tells it from whatever else may lie there by the time that it is read.
    kind: int = PLAIN
    reach: int = 0  # How far back the copies around it may point.
    data: Buffer | Extent | None = None  # Its bytes, if finding it meant reading past them.

    @property
    def stop(self) -> int:
        return self.start + self.size

    @property
    def end(self) -> int:
        return self.offset + self.length


class Yield(NamedTuple):
    """What a level usually does with mixed data."""

    cost: float  # Nanoseconds for a byte.
    share: float  # Of the input, that is left.


class Encoder(ABC):
    """Turns segments into tasks, and their results, in order, into an archive."""

    window: int  # Bytes of input for each segment.
    overlap = 0  # Bytes of earlier input that a segment should carry before its own.
    blocks: Sequence[BlockInfo] = ()  # Those written so far, if the format has any to list.
    yields: Mapping[int, Yield] = {}  # For the levels that a segment may name.

    @abstractmethod
    def start(self) -> bytes: ...

    @abstractmethod
    def task(self, segment: Segment) -> Task:
        """The task's tag is left to the caller."""

    @abstractmethod
    def merge(self, segment: Segment, result: Result) -> Iterable[Buffer]: ...

    @abstractmethod
    def finish(self) -> bytes: ...


class BlockEncoder(Encoder):
    """For a format that has holes and copies. No other is given a hole or a layout."""

    reach: int  # How far back a copy may point. With 0, nothing is scanned.
    # If set, it is called with each block of a scanned window, once that has been given out.
    on_block: Callable[[CodedBlock], None] | None = None

    @abstractmethod
    def add_zeros(self, size: int) -> None:
        """Merge a hole."""


# Blocks in the order of the data. Those that are neighbours in the archive may share a task.
Run: TypeAlias = Iterable[CodedBlock]


class Map(Protocol):
    """Where the data of a block with copies comes from."""

    def lowest_address(self, wanted: range, floor: int | None) -> int | None:
        """The lowest, from `floor` on, that this range of the data needs."""

    def draw(self, source: Buffer, address: int, data: memoryview, start: int) -> None:
        """Give the `data` at `start` all that it needs of the coded bytes at `address`."""

    def holds(self, page: memoryview, start: int) -> bool:
        """Whether the page at `start` is what was compressed."""


class Sources(Protocol):
    def source_at(self, address: int) -> CodedBlock | None:
        """The block with the coded byte at this address, or else the next one that has any."""


class BlockTable(Sources, Protocol):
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

    def run(self, start: int, stop: int) -> Run:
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

    @abstractmethod
    def map(self, block: CodedBlock, data: memoryview) -> Map:
        """Read the map whose bytes are `data`."""


class StreamDecoder(_Decoder, ABC):
    """For a format in which only decoding one part shows where the next begins."""

    @abstractmethod
    def decode(self, crew: "Crew") -> Generator[Buffer, None, None]:
        """All the data, in pieces of bounded size."""


Decoder: TypeAlias = BlockDecoder | StreamDecoder
