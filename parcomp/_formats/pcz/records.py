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
from parcomp._formats.interface import HOLE, MAP, PLAIN, STOCK, CodedBlock
from parcomp._methods.recipes import MAX_BLOCK, max_payload
from parcomp_scheduler import Buffer

VERSION = 2
# Every record starts with a marker, and they differ only in the last byte: one search finds all.
MARKER_PREFIX = magic.PCZ[:-1]
HEADER_MARKER = magic.PCZ
INDEX_MARKER = MARKER_PREFIX + b"I"
FOOTER_MARKER = MARKER_PREFIX + b"F"
MARKER_SIZE = 4

# Any other letter there is the kind of a block. A reader must know those in upper case. Those in
# lower case are notes, which hold no data and may be skipped.
_KNOWN_KINDS = bytes([PLAIN, STOCK, MAP, HOLE])
_KINDS = b"ABCDEGHJKLMNOPQRSTUVWXYabcdefghijklmnopqrstuvwxyz"

# A member's limits. They bound what a reader allocates; a writer starts a new member instead.
MAX_BLOCKS = 1 << 18
MAX_LABELS = 4096
MAX_LABEL = 1000
MAX_INDEX = 8 << 20
MAX_HOLE = 1 << 31
MAX_NOTE = 16 << 20

_CHECK = struct.Struct("<I")
_HEADER = struct.Struct("<4sH")
_HEAD = struct.Struct("<4sIQQIIQI")
_POSITION_BITS = 56  # The byte above them has the reach.
_INDEX_HEAD = struct.Struct("<4sII")
_FOOTER = struct.Struct("<4sIQIQIQ")

HEADER_SIZE = _HEADER.size + _CHECK.size
HEAD_SIZE = _HEAD.size + _CHECK.size
INDEX_HEAD_SIZE = _INDEX_HEAD.size + _CHECK.size
FOOTER_SIZE = _FOOTER.size + _CHECK.size

# The struct codes of the index's columns.
_COLUMNS = "IIIH"
_FIRST_VALUES, _MOST_VALUES = 5, 32  # In an index: those of format 1, and the limit.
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


def pack_header(version: int = VERSION) -> bytes:
    return _seal(_HEADER, HEADER_MARKER, version)


def parse_header(data: Buffer) -> int:
    """The format's version."""
    (version,) = _unseal(_HEADER, HEADER_MARKER, data, "header")
    if version > VERSION:
        raise UnsupportedError(f"format {version}, and this version reads formats up to {VERSION}")
    if not version:
        raise CorruptError("there is no format 0")
    return version


def is_note(kind: int) -> bool:
    return kind >= ord("a")


def has_data(kind: int) -> bool:
    return kind != STOCK and not is_note(kind)


def check_kind(kind: int, version: int = VERSION) -> None:
    if version == 1 and kind != PLAIN:
        raise CorruptError("format 1 has only plain blocks")
    if kind not in _KNOWN_KINDS and not is_note(kind):
        raise UnsupportedError(f"unknown kind of block {chr(kind)}")


def hole_checksum(size: int) -> int:
    return checksum(size.to_bytes(8, "little"))


def _within_limits(kind: int, size: int, payload_size: int) -> bool:
    if is_note(kind):
        return size == 0 and payload_size <= MAX_NOTE
    if kind == HOLE:
        return 0 < size <= MAX_HOLE and payload_size == 0
    return 0 < size <= MAX_BLOCK and 0 < payload_size <= max_payload(size)


class Head(NamedTuple):
    """What precedes a block's payload. Offsets count from the start of the member."""

    tag: int  # The same in all of a member's records: its first block's short raw checksum.
    position: int
    raw_offset: int
    size: int
    payload_size: int
    raw_checksum: int
    payload_checksum: int
    kind: int = PLAIN
    reach_bits: int = 0  # From here on, copies point back at most 2 to this power. 0: none do.

    @property
    def length(self) -> int:
        """Of the head and the payload."""
        return HEAD_SIZE + self.payload_size

    def block(self, offset: int, base: int) -> CodedBlock:
        """Its block, given where it is in the archive and where its member's data starts."""
        start, check = base + self.raw_offset, short(self.raw_checksum)
        reach = 1 << self.reach_bits if self.reach_bits else 0
        return CodedBlock(start, self.size, offset, self.length, check, self.kind, reach)

    def pack(self) -> bytes:
        tag, position, *fields, kind, reach_bits = self
        position |= reach_bits << _POSITION_BITS
        return _seal(_HEAD, MARKER_PREFIX + bytes([kind]), tag, position, *fields)

    @staticmethod
    def parse(data: Buffer) -> "Head":
        kind = data[MARKER_SIZE - 1] if len(data) >= MARKER_SIZE else 0
        marker = MARKER_PREFIX + bytes([kind if kind in _KINDS else PLAIN])
        tag, position, *fields = _unseal(_HEAD, marker, data, "block head")
        reach_bits, position = divmod(position, 1 << _POSITION_BITS)
        head = Head._make((tag, position, *fields, kind, reach_bits))
        if not _within_limits(kind, head.size, head.payload_size):
            raise CorruptError("a block's size is beyond the format's limits")
        if head.raw_offset + head.size > MAX_BLOCKS * MAX_HOLE:
            raise CorruptError("a block's offset is beyond the format's limits")
        checksums = head.raw_checksum, head.payload_checksum
        if kind == HOLE and checksums != (hole_checksum(head.size), short(checksum(b""))):
            raise CorruptError("a hole fails its checksum")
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
    kinds: bytes

    @property
    def size(self) -> int:
        """Of the member's data."""
        return sum(size for size, kind in zip(self.sizes, self.kinds, strict=True) if kind != STOCK)

    def pack(self) -> bytes:
        count = len(self.sizes)
        columns = [struct.pack(f"<{count}{code}", *self[at]) for at, code in enumerate(_COLUMNS)]
        columns.append("\n".join(self.labels).encode("ascii"))
        if self.kinds.count(PLAIN) < count:
            columns.append(self.kinds)
        body: bytes = msgpack.packb(columns)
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
    if not _FIRST_VALUES <= (count := outer.read_array_header()) <= _MOST_VALUES:
        raise ValueError
    inner = msgpack.Unpacker(
        max_buffer_size=MAX_INDEX, read_size=len(body), max_array_len=0, max_map_len=0
    )
    inner.feed(memoryview(body)[outer.tell() :])
    parts = [inner.unpack() for _ in range(count)]
    if outer.tell() + inner.tell() != len(body) or not all(type(part) is bytes for part in parts):
        raise ValueError
    return parts


def _unpack_index(body: bytes) -> Index:
    parts = _unpack_columns(body)
    count, text = len(parts[0]) // _CHECK.size, parts[len(_COLUMNS)].decode("ascii")
    kinds = parts[_FIRST_VALUES] if len(parts) > _FIRST_VALUES else bytes([PLAIN]) * count
    # Labels are printed, so they must not hold a terminal's control codes.
    if count > MAX_BLOCKS or text.count("\n") >= MAX_LABELS:
        raise ValueError
    labels = text.split("\n")
    sizes, payload_sizes, checks, numbers = (
        struct.unpack(f"<{count}{code}", part) for code, part in zip(_COLUMNS, parts, strict=False)
    )
    if not all(label.isprintable() and len(label) <= MAX_LABEL for label in labels):
        raise ValueError
    if len(kinds) != count or kinds.translate(None, _KINDS) or max(numbers or [0]) >= len(labels):
        raise ValueError
    if not all(map(_within_limits, kinds, sizes, payload_sizes)):
        raise ValueError
    return Index(sizes, payload_sizes, checks, numbers, labels, kinds)


class Offsets:
    """Gives each block of a member its raw offset, and sees that stock comes before a map."""

    def __init__(self) -> None:
        self.size = 0  # Of the data so far.
        self._stock = 0  # Since the last block that has data.

    def add(self, kind: int, size: int) -> int:
        offset = self.size
        if kind == STOCK:
            offset += self._stock
            self._stock += size
        elif has_data(kind):
            if self._stock > (size if kind == MAP else 0):
                raise CorruptError("coded bytes belong to no block")
            self.size, self._stock = offset + size, 0
        return offset

    def close(self) -> None:
        self.add(PLAIN, 0)


class Tally:
    """The blocks of one member so far, from which its next head, index and footer follow."""

    def __init__(self) -> None:
        self.tag = 0
        self.position = HEADER_SIZE
        self.offsets = Offsets()
        self.sizes: list[int] = []
        self._payload_sizes: list[int] = []
        self._checksums: list[int] = []
        self._kinds = bytearray()

    def add(
        self,
        size: int,
        payload_size: int,
        raw_checksum: int,
        payload_checksum: int,
        kind: int = PLAIN,
        reach_bits: int = 0,
    ) -> Head:
        """Count a block, and return the head that it must have."""
        if not self.sizes:
            self.tag = short(raw_checksum)
        place = (self.tag, self.position, self.offsets.add(kind, size))
        head = Head(*place, size, payload_size, raw_checksum, payload_checksum, kind, reach_bits)
        self.position += head.length
        self.sizes.append(size)
        self._payload_sizes.append(payload_size)
        self._checksums.append(raw_checksum)
        self._kinds.append(kind)
        return head

    def index(self, label_numbers: Sequence[int], labels: Sequence[str]) -> Index:
        columns = tuple(self.sizes), tuple(self._payload_sizes), tuple(map(short, self._checksums))
        return Index(*columns, label_numbers, labels, bytes(self._kinds))

    def footer(self, index_size: int) -> Footer:
        count = len(self.sizes)
        digest = checksum(struct.pack(f"<{count}Q", *self._checksums))
        member_size = self.position + index_size + FOOTER_SIZE
        return Footer(self.tag, member_size, index_size, self.offsets.size, count, digest)
