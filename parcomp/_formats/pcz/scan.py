"""Reads an archive front to back in one pass, and makes tasks of its blocks.

The scan follows lengths and never searches, so an archive stored inside a block is just data. It
checks every record against those before it. Payloads are left to the workers.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from parcomp._errors import (
    CorruptError,
    ParcompError,
    UnsupportedError,
    damaged,
    truncated,
)
from parcomp._formats.pcz import records
from parcomp._formats.pcz.records import HEAD_SIZE, Footer, Head, Index, Tally, located, short
from parcomp._formats.trailing import Trailing
from parcomp._io.opening import Source, concatenate
from parcomp._methods import recipes
from parcomp_scheduler import Buffer, Extent, Task

# Small blocks share a task, up to these bounds. Raising them saves messages between processes,
# and leaves a small archive to fewer workers.
_TASK_BYTES = 1 << 20
_TASK_BLOCKS = 256
# Nearly every recipe is shorter than this. A longer one costs a second read.
_USUAL_RECIPE = 512

_Record = TypeVar("_Record")


class Block(NamedTuple):
    """A block that is ready to be decoded."""

    offset: int  # Of its head, in the archive.
    size: int
    payload_size: int
    check: int
    data: Buffer | Extent  # The head and the payload.


class Member(NamedTuple):
    offset: int
    blocks: Index


def scan(source: Source, trailing: Trailing, skip: bool = False) -> Iterator[Block | Member]:
    """Each block, and after a member's blocks the member. With `skip`, blocks have no data."""
    yield from _member(source, skip)
    while trailing.pass_padding(source):
        if not records.HEADER_MARKER.startswith(source.peek(records.MARKER_SIZE)):
            # It may be a member whose first bytes are damaged, so it is not ignored unasked.
            return trailing.pass_garbage(source, records.HEADER_MARKER, tolerated=False)
        yield from _member(source, skip)


def _member(source: Source, skip: bool) -> Iterator[Block | Member]:
    start = source.position
    _take_record(source, records.HEADER_SIZE, records.check_header)
    tally = Tally()
    while source.peek(records.MARKER_SIZE) != records.INDEX_MARKER:
        yield _block(source, tally, skip)

    offset = source.position
    index_size = _peek_record(source, records.INDEX_HEAD_SIZE, Index.length)
    index = _take_record(source, index_size, Index.parse)
    if index != tally.index(index.label_numbers, index.labels):
        raise damaged(source.name, offset, "the index does not match the blocks")
    if _take_record(source, records.FOOTER_SIZE, Footer.parse) != tally.footer(index_size):
        raise damaged(source.name, offset + index_size, "the footer does not match the blocks")
    yield Member(start, index)


def _block(source: Source, tally: Tally, skip: bool) -> Block:
    offset = source.position
    head = _peek_record(source, HEAD_SIZE, Head.parse)
    if head != tally.add(head.size, head.payload_size, head.raw_checksum, head.payload_checksum):
        raise damaged(source.name, offset, "a block is out of place")
    if len(tally.sizes) > records.MAX_BLOCKS:
        raise damaged(source.name, offset, "the number of blocks is beyond the format's limits")
    data: Buffer | Extent = b""
    if skip:
        source.skip(head.length)
    else:
        data = source.take(head.length)
    if source.position < offset + head.length:
        raise truncated(source.name, source.position)
    return Block(offset, head.size, head.payload_size, short(head.raw_checksum), data)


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


def batches(found: Iterable[Block | Member]) -> Iterator[list[Block]]:
    """Runs of neighbouring blocks, each worth a task. An error comes after the blocks before it."""
    batch: list[Block] = []
    size = 0
    try:
        for item in found:
            if isinstance(item, Block):
                batch.append(item)
                size += item.size
            if batch and (isinstance(item, Member) or is_full(size, len(batch))):
                yield batch
                batch, size = [], 0
    except CorruptError:
        if batch:
            yield batch
        raise
    if batch:
        yield batch


def is_full(size: int, count: int) -> bool:
    return size >= _TASK_BYTES or count >= _TASK_BLOCKS


def decode_task(source: Source, blocks: Sequence[Block], keep: bool = True) -> Task:
    """The task for neighbouring blocks. Its tag is where they end in the archive."""
    data = concatenate([block.data for block in blocks])
    size = sum(block.size for block in blocks)
    largest = max(_decode_memory(source, block) - block.size for block in blocks)
    expected = [[block.size, block.payload_size, block.check] for block in blocks]
    return Task(
        "parcomp._formats.pcz.blocks:decode",
        (source.name, blocks[0].offset, expected, keep),
        data,
        memory=len(data) + size + max(largest, 0),
        result_size=size if keep else 0,
        tag=blocks[0].offset + len(data),
    )


def _decode_memory(source: Source, block: Block) -> int:
    for length in (_USUAL_RECIPE, recipes.MAX_RECIPE):
        length = min(length, block.payload_size)
        if isinstance(block.data, Extent):
            start: Buffer = source.read_at(block.offset + HEAD_SIZE, length)
        else:
            start = block.data[HEAD_SIZE : HEAD_SIZE + length]
        try:
            return recipes.decode_memory(start, block.size)
        except (CorruptError, UnsupportedError):
            continue
    # The worker will say what is wrong, as only the payload's checksum tells damage from novelty.
    return 0
