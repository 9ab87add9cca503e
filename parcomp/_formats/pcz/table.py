"""Where every block of an archive is, found from the footers and indexes alone."""

from bisect import bisect_right
from itertools import accumulate

from parcomp._engine.options import Options
from parcomp._errors import CorruptError, UnsupportedError
from parcomp._formats.pcz import records
from parcomp._formats.pcz.records import FOOTER_SIZE, HEAD_SIZE, HEADER_SIZE, Footer, Index
from parcomp._formats.pcz.scan import Block, Member, scan
from parcomp._io.opening import Source


class Table:
    """The blocks of all members, numbered through.

    If the indexes cannot be used, the table comes from a scan of the block heads. It then holds the
    blocks before the first fault, and `error` says what that is.
    """

    def __init__(self, source: Source, options: Options) -> None:
        self.error: CorruptError | UnsupportedError | None = None
        self.offsets: list[int] = []  # Of each head, in the archive.
        self.payload_sizes: list[int] = []
        self.checks: list[int] = []
        sizes: list[int] = []
        self.members = _members_from_indexes(source) if source.seekable else []
        for start, index in self.members:
            lengths = [HEAD_SIZE + size for size in index.payload_sizes]
            self.offsets += list(accumulate(lengths, initial=start + HEADER_SIZE))[:-1]
            self.payload_sizes += index.payload_sizes
            self.checks += index.checks
            sizes += index.sizes
        if not self.members:
            sizes = self._scan(source, options)
        # Where each block starts in the data, and then where the last one ends.
        self.starts = list(accumulate(sizes, initial=0))

    def _scan(self, source: Source, options: Options) -> list[int]:
        sizes = []
        try:
            for item in scan(source, options, skip=True):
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


def _members_from_indexes(source: Source) -> list[Member]:
    """All members, or none unless they lead from the end of the file exactly to its start."""
    members = []
    end = source.size or 0
    try:
        while end >= FOOTER_SIZE:
            members.append(_member_before(source, end))
            end = members[-1].offset
    except (CorruptError, UnsupportedError):
        return []
    return [] if end else members[::-1]


def _member_before(source: Source, end: int) -> Member:
    footer = Footer.parse(source.read_at(end - FOOTER_SIZE, FOOTER_SIZE))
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
