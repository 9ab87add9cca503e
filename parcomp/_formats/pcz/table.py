"""Where every block of an archive is, found from the footers and indexes alone."""

from bisect import bisect_right
from contextlib import suppress
from itertools import accumulate

from parcomp._errors import CorruptError, UnsupportedError
from parcomp._formats.pcz import records
from parcomp._formats.pcz.records import FOOTER_SIZE, HEAD_SIZE, HEADER_SIZE, Footer, Index
from parcomp._formats.pcz.scan import Block, Member, scan
from parcomp._formats.trailing import Trailing, steps
from parcomp._io.opening import Source


class Table:
    """The blocks of all members, numbered through.

    If the indexes cannot be used, the table comes from a scan of the block heads. It then holds the
    blocks before the first fault, and `error` says what that is.
    """

    def __init__(self, source: Source, trailing: Trailing) -> None:
        self.error: CorruptError | UnsupportedError | None = None
        self.offsets: list[int] = []  # Of each head, in the archive.
        self.payload_sizes: list[int] = []
        self.checks: list[int] = []
        sizes: list[int] = []
        self.members = _members_from_indexes(source, trailing) if source.seekable else []
        for start, index in self.members:
            lengths = [HEAD_SIZE + size for size in index.payload_sizes]
            self.offsets += list(accumulate(lengths, initial=start + HEADER_SIZE))[:-1]
            self.payload_sizes += index.payload_sizes
            self.checks += index.checks
            sizes += index.sizes
        if not self.members:
            sizes = self._scan(source, trailing)
        # Where each block starts in the data, and then where the last one ends.
        self.starts = list(accumulate(sizes, initial=0))

    def _scan(self, source: Source, trailing: Trailing) -> list[int]:
        sizes = []
        try:
            for item in scan(source, trailing, skip=True):
                if isinstance(item, Block):
                    self.offsets.append(item.offset)
                    self.payload_sizes.append(item.payload_size)
                    self.checks.append(item.check)
                    sizes.append(item.size)
                else:
                    self.members.append(item)
        except (CorruptError, UnsupportedError) as error:
            self.error = error
        return sizes

    def __len__(self) -> int:
        return len(self.offsets)

    def check(self) -> None:
        """Raise the fault that ended the table early, if there is one."""
        if self.error:
            raise self.error.with_traceback(None)

    def number_at(self, position: int) -> int:
        """The block that holds this byte of the data, or `len(self)` past the end."""
        return bisect_right(self.starts, position) - 1

    def size(self, number: int) -> int:
        return self.starts[number + 1] - self.starts[number]

    def end(self, number: int) -> int:
        """Where the block ends in the archive."""
        return self.offsets[number] + HEAD_SIZE + self.payload_sizes[number]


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
