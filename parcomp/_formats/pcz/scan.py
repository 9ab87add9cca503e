"""Reads an archive front to back in one pass.

The scan follows lengths and never searches, so an archive stored inside a block is just data. It
checks every record against those before it. Payloads are left to the workers.
"""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple, TypeVar

from parcomp._errors import ParcompError, damaged, truncated
from parcomp._formats.interface import CodedBlock
from parcomp._formats.pcz import records
from parcomp._formats.pcz.records import HEAD_SIZE, Footer, Head, Index, Tally, located, short
from parcomp._formats.trailing import Trailing
from parcomp._io.opening import Source
from parcomp_scheduler import Buffer, Extent

_Record = TypeVar("_Record")


class Member(NamedTuple):
    offset: int
    blocks: Index


def coded_block(
    offset: int, head: Head, base: int, data: Buffer | Extent | None = None
) -> CodedBlock:
    """The block whose head is at `offset`, in a member whose data starts at `base`."""
    check = short(head.raw_checksum)
    return CodedBlock(base + head.raw_offset, head.size, offset, head.length, check, data)


def scan(source: Source, trailing: Trailing, skip: bool = False) -> Iterator[CodedBlock | Member]:
    """Each block, and after a member's blocks the member. With `skip`, blocks have no data."""
    size = yield from _member(source, 0, skip)
    while trailing.pass_padding(source):
        if not records.HEADER_MARKER.startswith(source.peek(records.MARKER_SIZE)):
            # It may be a member whose first bytes are damaged, so it is not ignored unasked.
            return trailing.pass_garbage(source, records.HEADER_MARKER, tolerated=False)
        size += yield from _member(source, size, skip)


def _member(source: Source, base: int, skip: bool) -> Generator[CodedBlock | Member, None, int]:
    """Returns the size of its data."""
    start = source.position
    _take_record(source, records.HEADER_SIZE, records.check_header)
    tally = Tally()
    while source.peek(records.MARKER_SIZE) != records.INDEX_MARKER:
        yield _block(source, tally, base, skip)

    offset = source.position
    index_size = _peek_record(source, records.INDEX_HEAD_SIZE, Index.length)
    index = _take_record(source, index_size, Index.parse)
    if index != tally.index(index.label_numbers, index.labels):
        raise damaged(source.name, offset, "the index does not match the blocks")
    if _take_record(source, records.FOOTER_SIZE, Footer.parse) != tally.footer(index_size):
        raise damaged(source.name, offset + index_size, "the footer does not match the blocks")
    yield Member(start, index)
    return tally.size


def _block(source: Source, tally: Tally, base: int, skip: bool) -> CodedBlock:
    offset = source.position
    head = _peek_record(source, HEAD_SIZE, Head.parse)
    if head != tally.add(head.size, head.payload_size, head.raw_checksum, head.payload_checksum):
        raise damaged(source.name, offset, "a block is out of place")
    if len(tally.sizes) > records.MAX_BLOCKS:
        raise damaged(source.name, offset, "the number of blocks is beyond the format's limits")
    data = None
    if skip:
        source.skip(head.length)
    else:
        data = source.take(head.length)
    if source.position < offset + head.length:
        raise truncated(source.name, source.position)
    return coded_block(offset, head, base, data)


def _peek_record(source: Source, size: int, parse: Callable[[bytes], _Record]) -> _Record:
    data = source.peek(size)
    if len(data) < size:
        raise truncated(source.name, source.position + len(data))
    try:
        return parse(data)
    except ParcompError as error:
        raise located(error, source.name, source.position) from None


def _take_record(source: Source, size: int, parse: Callable[[bytes], _Record]) -> _Record:
    record = _peek_record(source, size, parse)
    source.skip(size)
    return record
