"""Where every block of an archive is, found from the footers and indexes alone."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import suppress
from operator import attrgetter

from parcomp._errors import CorruptError, UnsupportedError
from parcomp._formats.interface import HOLE, MAP, STOCK, BlockInfo, CodedBlock, Run
from parcomp._formats.pcz import records
from parcomp._formats.pcz.listing import block_infos
from parcomp._formats.pcz.records import FOOTER_SIZE, HEAD_SIZE, HEADER_SIZE, Footer, Index
from parcomp._formats.pcz.scan import Member, scan
from parcomp._formats.trailing import Trailing, steps
from parcomp._io.opening import Source

_START, _STOP = attrgetter("start"), attrgetter("stop")


class Table:
    """The blocks of all members.

    If the indexes cannot be used, the table comes from a scan of the block heads. It then holds the
    blocks before the first fault.
    """

    def __init__(self, source: Source, trailing: Trailing) -> None:
        self._error: CorruptError | UnsupportedError | None = None
        self._members, self._blocks = _from_indexes(source, trailing)
        if not self._members:
            self._scan(source, trailing)
        self._with_data = [block for block in self._blocks if block.kind != STOCK]
        self._coded = [block for block in self._blocks if block.kind not in (MAP, HOLE)]
        self.size = self._with_data[-1].stop if self._with_data else 0
        self.members = len(self._members)

    def _scan(self, source: Source, trailing: Trailing) -> None:
        try:
            for item in scan(source, trailing, skip=True):
                if isinstance(item, Member):
                    self._members.append(item)
                else:
                    self._blocks.append(item)
        except (CorruptError, UnsupportedError) as error:
            self._error = error

    def check(self) -> None:
        if self._error:
            raise self._error.with_traceback(None)

    def block_at(self, position: int) -> CodedBlock:
        return self._with_data[bisect_right(self._with_data, position, key=_STOP)]

    def source_at(self, address: int) -> CodedBlock | None:
        at = bisect_right(self._coded, address, key=_STOP)
        return self._coded[at] if at < len(self._coded) else None

    def run(self, start: int, stop: int) -> Run:
        first = bisect_right(self._with_data, start, key=_STOP)
        end = bisect_left(self._with_data, stop, key=_START) if start < stop else first
        return map(self._with_data.__getitem__, range(first, end))

    def listing(self) -> Iterator[BlockInfo]:
        labels = (
            index.labels[number]
            for _, index in self._members
            for number, kind in zip(index.label_numbers, index.kinds, strict=True)
            if not records.is_note(kind)
        )
        return block_infos(zip(self._blocks, labels, strict=False))


def _from_indexes(source: Source, trailing: Trailing) -> tuple[list[Member], list[CodedBlock]]:
    """All members and blocks, or none unless they lead from the end exactly to the start."""
    members: list[Member] = []
    start = source.size if source.seekable else 0
    try:
        while start:
            footer, end = _footer_before(source, start)
            trailing.end = max(trailing.end, end)
            members.append(_member_before(source, end, footer))
            start = members[-1].offset
        members.reverse()
        return members, list(_blocks(members))
    except (CorruptError, UnsupportedError):
        return [], []


def _blocks(members: list[Member]) -> Iterator[CodedBlock]:
    offsets = records.Offsets()
    for offset, index in members:
        offset += HEADER_SIZE
        # Only a pipe's reader needs the true reach, which is not in the index.
        reach = index.size if MAP in index.kinds else 0
        columns = index.sizes, index.payload_sizes, index.checks, index.kinds
        for size, payload_size, check, kind in zip(*columns, strict=True):
            start, length = offsets.add(kind, size), HEAD_SIZE + payload_size
            if not records.is_note(kind):
                yield CodedBlock(start, size, offset, length, check, kind, reach)
            offset += length
        offsets.close()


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
    version = records.parse_header(source.read_at(start, HEADER_SIZE))
    index_start = end - FOOTER_SIZE - footer.index_size
    index = Index.parse(source.read_at(index_start, footer.index_size))
    for kind in set(index.kinds):
        records.check_kind(kind, version)
    count = len(index.sizes)
    blocks_end = start + HEADER_SIZE + count * HEAD_SIZE + sum(index.payload_sizes)
    if (count, index.size, blocks_end) != (footer.block_count, footer.size, index_start):
        raise CorruptError("the index does not match the footer")
    return Member(start, index)
