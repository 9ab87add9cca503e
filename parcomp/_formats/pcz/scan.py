"""Reads an archive front to back in one pass.

The scan follows lengths and never searches, so an archive stored inside a block is just data. It
checks every record against those before it. Payloads are left to the workers.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from parcomp._errors import CorruptError, UnsupportedError, damaged, truncated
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


def scan(source: Source, trailing: Trailing, skip: bool = False) -> Iterator[CodedBlock | Member]:
    """Each block but the notes, and then their member. With `skip`, blocks have no data."""
    size = yield from _member(source, 0, skip)
    while trailing.pass_padding(source):
        if not records.HEADER_MARKER.startswith(source.peek(records.MARKER_SIZE)):
            # It may be a member whose first bytes are damaged, so it is not ignored unasked.
            return trailing.pass_garbage(source, records.HEADER_MARKER, tolerated=False)
        size += yield from _member(source, size, skip)


def _member(source: Source, base: int, skip: bool) -> Generator[CodedBlock | Member, None, int]:
    """Returns the size of its data."""
    start = source.position
    version = _take_record(source, records.HEADER_SIZE, records.parse_header)
    tally = Tally()
    while source.peek(records.MARKER_SIZE) != records.INDEX_MARKER:
        offset, head = source.position, _head(source, tally, version)
        if records.is_note(head.kind):
            _take_record(source, head.length, partial(_check_note, head))
        else:
            yield head.block(offset, base)._replace(data=_pass_block(source, head, skip))

    offset = source.position
    with _located(source):
        tally.offsets.close()
    index_size = _peek_record(source, records.INDEX_HEAD_SIZE, Index.length)
    index = _take_record(source, index_size, Index.parse)
    if index != tally.index(index.label_numbers, index.labels):
        raise damaged(source.name, offset, "the index does not match the blocks")
    if _take_record(source, records.FOOTER_SIZE, Footer.parse) != tally.footer(index_size):
        raise damaged(source.name, offset + index_size, "the footer does not match the blocks")
    yield Member(start, index)
    return tally.offsets.size


def _head(source: Source, tally: Tally, version: int) -> Head:
    head = _peek_record(source, HEAD_SIZE, Head.parse)
    with _located(source):
        records.check_kind(head.kind, version)
        facts = head.size, head.payload_size, head.raw_checksum, head.payload_checksum
        if head != tally.add(*facts, head.kind, head.reach_bits):
            raise CorruptError("a block is out of place")
        if len(tally.sizes) > records.MAX_BLOCKS:
            raise CorruptError("the number of blocks is beyond the format's limits")
    return head


def _pass_block(source: Source, head: Head, skip: bool) -> Buffer | Extent | None:
    end, data = source.position + head.length, None
    if skip:
        source.skip(head.length)
    else:
        data = source.take(head.length)
    if source.position < end:
        raise truncated(source.name, source.position)
    return data


def _check_note(head: Head, data: bytes) -> None:
    if short(records.checksum(data[HEAD_SIZE:])) != head.payload_checksum:
        raise CorruptError("a note fails its checksum")


@contextmanager
def _located(source: Source) -> Iterator[None]:
    try:
        yield
    except (CorruptError, UnsupportedError) as error:
        raise located(error, source.name, source.position) from None


def _peek_record(source: Source, size: int, parse: Callable[[bytes], _Record]) -> _Record:
    data = source.peek(size)
    if len(data) < size:
        raise truncated(source.name, source.position + len(data))
    with _located(source):
        return parse(data)


def _take_record(source: Source, size: int, parse: Callable[[bytes], _Record]) -> _Record:
    record = _peek_record(source, size, parse)
    source.skip(size)
    return record
