"""The container's records, to and from bytes.

Parsers raise errors that give only the reason. `located` adds the file name and the offset.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import msgpack
from xxhash import xxh3_64_intdigest

from parcomp._errors import CorruptError, ParcompError, UnsupportedError, damaged, unsupported
from parcomp._formats import magic
from parcomp._methods.recipes import MAX_BLOCK, max_payload
from parcomp_scheduler import Buffer

VERSION = 1
# Every record starts with a marker, and they differ only in the last byte: one search finds all.
MARKER_PREFIX = magic.PCZ[:-1]
HEADER_MARKER = magic.PCZ
BLOCK_MARKER = MARKER_PREFIX + b"B"
INDEX_MARKER = MARKER_PREFIX + b"I"
FOOTER_MARKER = MARKER_PREFIX + b"F"
MARKER_SIZE = 4

# A member's limits. They bound what a reader allocates; a writer starts a new member instead.
MAX_BLOCKS = 1 << 18
MAX_LABELS = 4096
MAX_LABEL = 1000
MAX_INDEX = 8 << 20

_CHECK = struct.Struct("<I")
_HEADER = struct.Struct("<4sH")
_HEAD = struct.Struct("<4sIQQIIQI")
_INDEX_HEAD = struct.Struct("<4sII")
_FOOTER = struct.Struct("<4sIQIQIQ")

HEADER_SIZE = _HEADER.size + _CHECK.size
HEAD_SIZE = _HEAD.size + _CHECK.size
INDEX_HEAD_SIZE = _INDEX_HEAD.size + _CHECK.size
FOOTER_SIZE = _FOOTER.size + _CHECK.size

# The struct codes of the index's columns.
_COLUMNS = "IIIH"
_ARRAY_HEADER = 5  # The most bytes that one takes in msgpack.

checksum = xxh3_64_intdigest


def short(value: int) -> int:
    """The 32 bits of a checksum that are kept where 64 are not needed."""
    return value & 0xFFFFFFFF


def located(error: ParcompError, name: str, offset: int) -> ParcompError:
    report = unsupported if isinstance(error, UnsupportedError) else damaged
    return report(name, offset, error)


def _seal(layout: struct.Struct, marker: bytes, *fields: int) -> bytes:
    body = layout.pack(marker, *fields)
    return body + _CHECK.pack(short(checksum(body)))


def _unseal(layout: struct.Struct, marker: bytes, data: Buffer, what: str) -> tuple[int, ...]:
    if len(data) < layout.size + _CHECK.size or data[:MARKER_SIZE] != marker:
        raise CorruptError(f"no {what} where one should be")
    if _CHECK.unpack_from(data, layout.size)[0] != short(checksum(data[: layout.size])):
        raise CorruptError(f"the {what} fails its checksum")
    return layout.unpack_from(data)[1:]


def pack_header() -> bytes:
    return _seal(_HEADER, HEADER_MARKER, VERSION)


def check_header(data: Buffer) -> None:
    (version,) = _unseal(_HEADER, HEADER_MARKER, data, "header")
    if version > VERSION:
        raise UnsupportedError(f"format {version}, and this version reads format {VERSION}")
    if version != VERSION:
        raise CorruptError(f"there is no format {version}")


class Head(NamedTuple):
    """What precedes a block's payload. Offsets count from the start of the member."""

    tag: int  # The same in all of a member's records: its first block's short raw checksum.
    position: int
    raw_offset: int
    size: int
    payload_size: int
    raw_checksum: int
    payload_checksum: int

    @property
    def length(self) -> int:
        """Of the head and the payload."""
        return HEAD_SIZE + self.payload_size

    def pack(self) -> bytes:
        return _seal(_HEAD, BLOCK_MARKER, *self)

    @staticmethod
    def parse(data: Buffer) -> "Head":
        head = Head(*_unseal(_HEAD, BLOCK_MARKER, data, "block head"))
        if not (0 < head.size <= MAX_BLOCK and 0 < head.payload_size <= max_payload(head.size)):
            raise CorruptError("a block's size is beyond the format's limits")
        if head.raw_offset + head.size > MAX_BLOCKS * MAX_BLOCK:
            raise CorruptError("a block's offset is beyond the format's limits")
        return head


class Footer(NamedTuple):
    tag: int
    member_size: int
    index_size: int  # With its head.
    size: int
    block_count: int
    digest: int

    def pack(self) -> bytes:
        return _seal(_FOOTER, FOOTER_MARKER, *self)

    @staticmethod
    def parse(data: Buffer) -> "Footer":
        footer = Footer(*_unseal(_FOOTER, FOOTER_MARKER, data, "footer"))
        if footer.block_count > MAX_BLOCKS or footer.index_size > INDEX_HEAD_SIZE + MAX_INDEX:
            raise CorruptError("the index is beyond the format's limits")
        heads = footer.block_count * HEAD_SIZE
        if footer.member_size < HEADER_SIZE + heads + footer.index_size + FOOTER_SIZE:
            raise CorruptError("the footer contradicts itself")
        return footer


class Index(NamedTuple):
    """A member's blocks, as columns."""

    sizes: Sequence[int]
    payload_sizes: Sequence[int]
    checks: Sequence[int]  # Short raw checksums.
    label_numbers: Sequence[int]
    labels: Sequence[str]  # Recipes as text, for listings only.

    def pack(self) -> bytes:
        count = len(self.sizes)
        columns = [struct.pack(f"<{count}{code}", *self[at]) for at, code in enumerate(_COLUMNS)]
        body: bytes = msgpack.packb([*columns, "\n".join(self.labels).encode("ascii")])
        return _seal(_INDEX_HEAD, INDEX_MARKER, len(body), short(checksum(body))) + body

    @staticmethod
    def length(data: Buffer) -> int:
        """Of the index, head included, that `data` is the start of."""
        body_size, _ = _unseal(_INDEX_HEAD, INDEX_MARKER, data, "index")
        if body_size > MAX_INDEX:
            raise CorruptError("the index is beyond the format's limits")
        return INDEX_HEAD_SIZE + body_size

    @staticmethod
    def parse(data: bytes) -> "Index":
        body = data[INDEX_HEAD_SIZE:]
        promised = _unseal(_INDEX_HEAD, INDEX_MARKER, data, "index")
        if promised != (len(body), short(checksum(body))):
            raise CorruptError("the index fails its checksum")
        try:
            return _unpack_index(body)
        except (ValueError, struct.error, msgpack.UnpackException):
            raise CorruptError("the index cannot be read") from None


def _unpack_columns(body: bytes) -> list[bytes]:
    # With no arrays or maps allowed inside, msgpack cannot allocate more than it is given. Its
    # pure-Python reader applies that limit to the outer array too, so another reads the header.
    outer = msgpack.Unpacker(read_size=_ARRAY_HEADER)
    outer.feed(body[:_ARRAY_HEADER])
    if outer.read_array_header() != len(Index._fields):
        raise ValueError
    inner = msgpack.Unpacker(
        max_buffer_size=MAX_INDEX, read_size=len(body), max_array_len=0, max_map_len=0
    )
    inner.feed(memoryview(body)[outer.tell() :])
    parts = [inner.unpack() for _ in Index._fields]
    if outer.tell() + inner.tell() != len(body) or not all(type(part) is bytes for part in parts):
        raise ValueError
    return parts


def _unpack_index(body: bytes) -> Index:
    parts = _unpack_columns(body)
    count, text = len(parts[0]) // _CHECK.size, parts.pop().decode("ascii")
    # Labels are printed, so they must not hold a terminal's control codes.
    if count > MAX_BLOCKS or text.count("\n") >= MAX_LABELS:
        raise ValueError
    labels = text.split("\n")
    sizes, payload_sizes, checks, numbers = (
        struct.unpack(f"<{count}{code}", part) for code, part in zip(_COLUMNS, parts, strict=True)
    )
    if not all(label.isprintable() and len(label) <= MAX_LABEL for label in labels):
        raise ValueError
    if count and not (min(sizes) > 0 and max(sizes) <= MAX_BLOCK and max(numbers) < len(labels)):
        raise ValueError
    if count and max(payload_sizes) > max_payload(max(sizes)):
        raise ValueError
    return Index(sizes, payload_sizes, checks, numbers, labels)


class Tally:
    """The blocks of one member so far, from which its next head, index and footer follow."""

    def __init__(self) -> None:
        self.tag = 0
        self.position = HEADER_SIZE
        self.size = 0
        self.sizes: list[int] = []
        self.payload_sizes: list[int] = []
        self._checksums: list[int] = []

    def add(self, size: int, payload_size: int, raw_checksum: int, payload_checksum: int) -> Head:
        """Count a block, and return the head that it must have."""
        if not self.sizes:
            self.tag = short(raw_checksum)
        head = Head(
            self.tag, self.position, self.size, size, payload_size, raw_checksum, payload_checksum
        )
        self.position += head.length
        self.size += size
        self.sizes.append(size)
        self.payload_sizes.append(payload_size)
        self._checksums.append(raw_checksum)
        return head

    def index(self, label_numbers: Sequence[int], labels: Sequence[str]) -> Index:
        checks = tuple(map(short, self._checksums))
        return Index(tuple(self.sizes), tuple(self.payload_sizes), checks, label_numbers, labels)

    def footer(self, index_size: int) -> Footer:
        count = len(self.sizes)
        digest = checksum(struct.pack(f"<{count}Q", *self._checksums))
        member_size = self.position + index_size + FOOTER_SIZE
        return Footer(self.tag, member_size, index_size, self.size, count, digest)
