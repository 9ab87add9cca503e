"""Where every block of an archive is, found from the footers and indexes alone."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, groupby

from parcomp._errors import CorruptError, UnsupportedError
from parcomp._formats.interface import BlockInfo, CodedBlock, Run
from parcomp._formats.pcz import records
from parcomp._formats.pcz.records import FOOTER_SIZE, HEAD_SIZE, HEADER_SIZE, Footer, Index
from parcomp._formats.pcz.scan import Member, scan
from parcomp._formats.trailing import Trailing, steps
from parcomp._io.opening import Source


class Table:
    """The blocks of all members, numbered through and kept as columns.

    If the indexes cannot be used, the table comes from a scan of the block heads. It then holds the
    blocks before the first fault.
    """

    def __init__(self, source: Source, trailing: Trailing) -> None:
        self._error: CorruptError | UnsupportedError | None = None
        self._offsets: list[int] = []
        self._lengths: list[int] = []
        self._checks: list[int] = []
        self._sizes: list[int] = []
        self._members = _members_from_indexes(source, trailing) if source.seekable else []
        for start, index in self._members:
            lengths = [HEAD_SIZE + size for size in index.payload_sizes]
            self._offsets += list(accumulate(lengths, initial=start + HEADER_SIZE))[:-1]
            self._lengths += lengths
            self._checks += index.checks
            self._sizes += index.sizes
        if not self._members:
            self._scan(source, trailing)
        self._starts = list(accumulate(self._sizes, initial=0))
        self.size = self._starts.pop()
        self.members = len(self._members)
        # The number of the first block after each member.
        self._borders = list(accumulate(len(index.sizes) for _, index in self._members))

    def _scan(self, source: Source, trailing: Trailing) -> None:
        try:
            for item in scan(source, trailing, skip=True):
                if isinstance(item, Member):
                    self._members.append(item)
                else:
                    self._offsets.append(item.offset)
                    self._lengths.append(item.length)
                    self._checks.append(item.check)
                    self._sizes.append(item.size)
        except (CorruptError, UnsupportedError) as error:
            self._error = error

    def check(self) -> None:
        if self._error:
            raise self._error.with_traceback(None)

    def block_at(self, position: int) -> CodedBlock:
        return self._block(bisect_right(self._starts, position) - 1)

    def runs(self, start: int, stop: int) -> Iterator[Run]:
        if start < min(stop, self.size):
            numbers = range(bisect_right(self._starts, start) - 1, bisect_left(self._starts, stop))
            for _, run in groupby(numbers, lambda number: bisect_right(self._borders, number)):
                yield map(self._block, run)

    def listing(self) -> Iterator[BlockInfo]:
        recipes = (index.labels[at] for _, index in self._members for at in index.label_numbers)
        return map(BlockInfo, self._starts, self._sizes, self._offsets, self._lengths, recipes)

    def _block(self, at: int) -> CodedBlock:
        return CodedBlock(
            self._starts[at],
            self._sizes[at],
            self._offsets[at],
            self._lengths[at],
            self._checks[at],
        )


def _members_from_indexes(source: Source, trailing: Trailing) -> list[Member]:
    """All members, or none unless they lead from the end of the file exactly to its start."""
    members: list[Member] = []
    start = source.size or 0
    try:
        while start:
            footer, end = _footer_before(source, start)
            trailing.end = max(trailing.end, end)
            members.append(_member_before(source, end, footer))
            start = members[-1].offset
    except (CorruptError, UnsupportedError):
        return []
    return members[::-1]


def _footer_before(source: Source, stop: int) -> tuple[Footer, int]:
    """The footer that only padding parts from `stop`, and where it ends."""
    with suppress(CorruptError):
        return Footer.parse(_read_before(source, stop, FOOTER_SIZE)), stop
    # A footer may itself end in zeros, so it can start anywhere in the last bytes that are not.
    start = max(_start_of_zeros(source, stop) - FOOTER_SIZE, 0)
    tail = source.read_at(start, min(2 * FOOTER_SIZE, stop - start))
    for at in range(FOOTER_SIZE):
        with suppress(CorruptError):
            return Footer.parse(tail[at:]), start + at + FOOTER_SIZE
    raise CorruptError("no footer where one should be")


def _start_of_zeros(source: Source, stop: int) -> int:
    sizes = steps()
    while data := _read_before(source, stop, next(sizes)):
        stop -= len(data)
        if rest := data.rstrip(b"\0"):
            return stop + len(rest)
    return 0


def _read_before(source: Source, stop: int, size: int) -> bytes:
    return source.read_at(max(stop - size, 0), min(size, stop))


def _member_before(source: Source, end: int, footer: Footer) -> Member:
    start = end - footer.member_size
    if start < 0:
        raise CorruptError("the member starts before the file")
    records.check_header(source.read_at(start, HEADER_SIZE))
    index_start = end - FOOTER_SIZE - footer.index_size
    index = Index.parse(source.read_at(index_start, footer.index_size))
    count = len(index.sizes)
    blocks_end = start + HEADER_SIZE + count * HEAD_SIZE + sum(index.payload_sizes)
    if (count, sum(index.sizes), blocks_end) != (footer.block_count, footer.size, index_start):
        raise CorruptError("the index does not match the footer")
    return Member(start, index)
