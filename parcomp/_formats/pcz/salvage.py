"""Finds the blocks of a damaged archive, with no need for its header, index or footer.

Every marker in the file is tried, and a record whose checksum holds is believed. Each head and
footer names its member twice: by a tag, and by its distance from the member's start. That sorts the
records into members, among which are those of any archive that is stored inside this one.

A member that starts within another is stored data. One that starts after a member whose end is
lost could be either: the next member, or the content of a lost block. It is taken for a member only
if it is too long to be content, or if whole members lead from it to the very end of the file.
Otherwise it is left alone: to leave out bytes is better than to give wrong ones.
"""

import errno
from collections.abc import Iterator
from typing import NamedTuple

from parcomp._errors import CorruptError
from parcomp._formats.interface import HOLE
from parcomp._formats.pcz import records
from parcomp._formats.pcz.records import FOOTER_SIZE, HEAD_SIZE, HEADER_SIZE, Footer, Head, Index
from parcomp._formats.trailing import steps
from parcomp._io.opening import Source

_CHUNK = 1 << 20
# A read that fails is split down to this, the least that a disk can lose.
_SECTOR = 512


class Found(NamedTuple):
    offset: int  # In the file.
    head: Head


class Remains:
    """What is left of one member."""

    def __init__(self, tag: int, start: int, first_record: int = 0) -> None:
        self.tag = tag
        self.start = start  # Where its header is or would be. Negative if the file lost its start.
        self.end = start  # Of its last record, by that record's own account, and of any padding.
        # Offsets of its records: the first, the last, and the last that agrees with `start`.
        self.first_record = self.last_record = self.unmoved_to = first_record
        self.blocks: list[Found] = []
        self.known_size = 0  # Of its data, up to the end of the last block that was found.
        self.size: int | None = None  # Of its data, if the footer or the index is left.

    def add(self, offset: int, head: Head) -> None:
        # Every earlier block has a head, which bounds what can come before this one.
        if self.known_size <= head.raw_offset <= head.position // HEAD_SIZE * records.MAX_HOLE:
            self.blocks.append(Found(offset, head))
            if records.has_data(head.kind):
                self.known_size = head.raw_offset + head.size
            self.end = max(self.end, offset + head.length)
            self.last_record = self.unmoved_to = offset

    def close(self, offset: int, footer: Footer) -> None:
        if self.known_size <= footer.size <= footer.block_count * records.MAX_HOLE:
            self.end, self.size = offset + FOOTER_SIZE, footer.size
            self.last_record = self.unmoved_to = offset

    def continues(self, earlier: "Remains") -> bool:
        """Whether this is the rest of `earlier`, moved by bytes that were lost or put in."""
        if self.tag != earlier.tag or earlier.size is not None or self.start >= earlier.end:
            return False
        return not self.blocks or self.blocks[0].head.raw_offset >= earlier.known_size


def find_members(source: Source) -> tuple[list[Remains], list[int]]:
    """The members in order, and the offsets of archives that were left alone as doubtful."""
    groups, indexes = _collect(source)
    file_size = source.size or 0
    for group in groups:
        if group.size is not None:
            group.end = _end_of_zeros(source, group.end)
    anchored = _anchored(groups, file_size)
    members: list[Remains] = []
    doubtful: list[int] = []
    last = Remains(0, 0)
    skipped_to = 0
    for group in sorted(groups, key=lambda group: (group.start, -group.end)):
        if group.last_record < skipped_to:
            continue
        inside = group.last_record < last.end
        if not inside and (_follows(group, last) or group in anchored):
            members.append(last := group)
            _use_index(source, group, indexes)
        elif not inside or (group in anchored and last.end > file_size):
            doubtful.append(max(group.start, 0))
            skipped_to = group.end
    return members, doubtful


def _end_of_zeros(source: Source, offset: int) -> int:
    """Sectors that cannot be read are no padding: they may have held a member."""
    sizes = steps()
    try:
        while data := source.read_at(offset, next(sizes)):
            offset += len(data)
            if rest := data.lstrip(b"\0"):
                return offset - len(rest)
    except OSError as error:
        if not is_bad_sector(error):
            raise
    return offset


def _follows(group: Remains, last: Remains) -> bool:
    """Whether a group that reaches past the last member cannot be the content of its blocks."""
    if group.start < last.end and last.size is None and last.blocks:
        # A writer was killed and another appended. Stored data would be moved by the next head.
        return group.first_record < last.end <= group.unmoved_to
    if group.start < last.end + HEAD_SIZE:  # There is no room for a lost block between them.
        return True
    # A lost block is about as long as the others of its member, at most.
    longest = max((head.size for _, head in last.blocks if head.kind != HOLE), default=0)
    return longest > 0 and group.last_record - group.start > 2 * longest


def _anchored(groups: list[Remains], file_size: int) -> set[Remains]:
    """The members whose footer ends the file, or is followed at once by another such member."""
    by_end = {group.end: group for group in groups if group.size is not None}
    anchored, end = set(), file_size
    while group := by_end.pop(end, None):
        anchored.add(group)
        end = group.start
    return anchored


def _collect(source: Source) -> tuple[list[Remains], list[int]]:
    """All records, by member, and the offsets of the indexes."""
    groups: dict[tuple[int, int], Remains] = {}
    indexes = []
    for offset, data in _markers(source):
        try:
            if data.startswith(records.FOOTER_MARKER):
                footer = Footer.parse(data)
                key = (footer.tag, offset + FOOTER_SIZE - footer.member_size)
                groups.setdefault(key, Remains(*key, offset)).close(offset, footer)
            elif data.startswith(records.INDEX_MARKER):
                Index.length(data)
                indexes.append(offset)
            else:
                head = Head.parse(data)
                key = (head.tag, offset - head.position)
                groups.setdefault(key, Remains(*key, offset)).add(offset, head)
        except CorruptError:
            continue
    believed = [group for group in groups.values() if group.blocks or group.size is not None]
    return _rejoined(believed), indexes


def _rejoined(groups: list[Remains]) -> list[Remains]:
    whole: list[Remains] = []
    latest: dict[int, Remains] = {}
    for group in groups:
        earlier = latest.get(group.tag)
        if earlier and group.continues(earlier):
            earlier.blocks += group.blocks
            earlier.known_size = max(earlier.known_size, group.known_size)
            earlier.end, earlier.size = group.end, group.size
            earlier.last_record = group.last_record
        else:
            whole.append(group)
            latest[group.tag] = group
    return whole


def _use_index(source: Source, member: Remains, indexes: list[int]) -> None:
    """Take the size of a member that has lost its footer from its index, if that is left."""
    if member.size is not None:
        return
    for offset in (offset for offset in indexes if offset >= member.end):
        try:
            length = Index.length(read_around_faults(source, offset, records.INDEX_HEAD_SIZE))
            index = Index.parse(read_around_faults(source, offset, length))
        except CorruptError:
            continue
        blocks_size = len(index.sizes) * HEAD_SIZE + sum(index.payload_sizes)
        if offset == member.start + HEADER_SIZE + blocks_size and index.checks[:1] == (member.tag,):
            member.size = max(index.size, member.known_size)
            member.end = offset + length
            return


def _markers(source: Source) -> Iterator[tuple[int, bytes]]:
    """Each marker's offset, with enough bytes for any fixed record."""
    for start in range(0, source.size or 0, _CHUNK):
        chunk = read_around_faults(source, start, _CHUNK + HEAD_SIZE)
        at = chunk.find(records.MARKER_PREFIX)
        while 0 <= at < _CHUNK:
            yield start + at, chunk[at : at + HEAD_SIZE]
            at = chunk.find(records.MARKER_PREFIX, at + 1)


def is_bad_sector(error: BaseException) -> bool:
    # File systems with checksums of their own report a bad one as a bad message.
    return isinstance(error, OSError) and error.errno in (errno.EIO, errno.EBADMSG, errno.ENODATA)


def read_around_faults(source: Source, offset: int, size: int) -> bytes:
    """Read a range, with zeros for the sectors that the disk cannot give."""
    size = max(min(size, (source.size or 0) - offset), 0)
    try:
        return source.read_at(offset, size)
    except OSError as error:
        if not is_bad_sector(error):
            raise
    first_end = offset + _SECTOR - offset % _SECTOR
    middle = max((offset + size // 2) // _SECTOR * _SECTOR, first_end)
    if middle >= offset + size:
        return bytes(size)
    before = read_around_faults(source, offset, middle - offset)
    return before + read_around_faults(source, middle, offset + size - middle)
