"""The tasks that encode and decode blocks. They run in workers."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, chain
from typing import Any, NamedTuple

from xxhash import xxh3_64

from parcomp._errors import CorruptError, ParcompError, UnsupportedError, WorkerError
from parcomp._formats.interface import HOLE, MAP, PLAIN, STOCK, fingerprint
from parcomp._formats.pcz import records
from parcomp._formats.pcz.records import HEAD_SIZE, MAX_LABEL, Head, checksum, located, short
from parcomp._methods import recipes
from parcomp_scheduler import Buffer, is_zeros, join, spread

# Comparing views directly goes item by item. Pieces of this size are compared within the cache.
_COMPARE_STEP = 1 << 16
# Blocks of more than this in all are decoded in turn, so that each is written while in the cache.
_DECODED_AT_ONCE = 20 << 20


class Row(NamedTuple):
    """The facts of a new block."""

    size: int
    payload_size: int
    raw_checksum: int
    payload_checksum: int
    kind: int
    label: str

    @staticmethod
    def of(kind: int, size: int, raw_checksum: int, payload: list[Buffer], label: str) -> "Row":
        hasher = xxh3_64()
        for part in payload:
            hasher.update(part)
        label = label if len(label) <= MAX_LABEL else label[: MAX_LABEL - 3] + "..."
        length = sum(map(len, payload))
        return Row(size, length, raw_checksum, short(hasher.intdigest()), kind, label)

    @staticmethod
    def of_hole(size: int) -> "Row":
        return Row.of(HOLE, size, records.hole_checksum(size), [], "zeros")


_Block = tuple[Row, list[Buffer]]


def encode(
    data: memoryview,
    window: int,
    settings: list[Any],
    verify: bool,
    least_hole: int,
    scanned: bytes | None,
    runs: bytes | None,
) -> tuple[tuple[list[Row], bool], list[Buffer]]:
    """Encode a segment, as rows and their payloads. Also say whether it is as it was `scanned`."""
    # A kernel that wrote over its input would pass every check of a block against that input.
    original = fingerprint(data) if verify or scanned else None
    unchanged = scanned is not None and original == scanned
    if unchanged and runs is not None:
        blocks = list(_with_map(data, runs, window, settings))
    else:
        blocks = []
        for part in (data[at : at + least_hole] for at in range(0, len(data), least_hole)):
            if len(part) == least_hole and is_zeros(part):
                blocks.append((Row.of_hole(least_hole), []))
            else:
                blocks += _coded(part, PLAIN, window, settings, verify)
    size = sum(row.size for row, _ in blocks if row.kind != STOCK)
    if size != len(data) or (verify and fingerprint(data) != original):
        raise WorkerError("verification failed: the blocks do not add up to the input")
    return ([row for row, _ in blocks], unchanged), [part for _, parts in blocks for part in parts]


def _coded(
    data: memoryview, kind: int, window: int, settings: list[Any], verify: bool
) -> list[_Block]:
    from parcomp._optimizer.levels import Settings
    from parcomp._optimizer.window import Block, encode_window

    def encoded(start: int) -> list[Block]:
        return encode_window(data[start : start + window], Settings(*settings))

    def sealed(number: int) -> _Block:
        size, payload = blocks[number]
        raw = data[starts[number] :][:size]
        if verify:
            _verify(join(payload), raw)
        return Row.of(kind, size, checksum(raw), payload, recipes.describe(payload[0])), payload

    blocks = list(chain(*spread(encoded, range(0, len(data), window), lambda _: window)))
    starts = [0, *accumulate(block.size for block in blocks)]
    return spread(sealed, range(len(blocks)), lambda number: blocks[number].size)


def _with_map(data: memoryview, runs: bytes, window: int, settings: list[Any]) -> Iterator[_Block]:
    """These are verified only once they are in the archive, beside the sources of the copies."""
    from parcomp._formats.pcz import maps

    hashes = maps.hash_pages(data)
    yield from _coded(maps.collect_stock(runs, data), STOCK, window, settings, verify=False)
    payload: list[Buffer] = [hashes, maps.pack_entries(runs, len(data))]
    yield Row.of(MAP, len(data), checksum(hashes), payload, maps.label(runs)), payload


def _verify(payload: memoryview, raw: memoryview) -> None:
    try:
        decoded = memoryview(recipes.decode(payload, len(raw)))
    except ParcompError as error:
        raise WorkerError(f"verification failed: a new block does not decode: {error}") from None
    for start in range(0, len(raw), _COMPARE_STEP):
        piece = slice(start, start + _COMPARE_STEP)
        if bytes(decoded[piece]) != bytes(raw[piece]):
            raise WorkerError("verification failed: a new block decodes to other bytes")


def decode(
    data: memoryview, name: str, offset: int, expected: list[list[int]], keep: bool
) -> tuple[None, Iterable[Buffer]]:
    """Decode the blocks, heads included, that lie end to end in `data`, from `offset` in the file.

    `expected` has the facts of each, for `open_block`.
    """
    _, sizes, payload_sizes, _ = zip(*expected, strict=True)
    positions = [0, *accumulate(HEAD_SIZE + size for size in payload_sizes)]

    def restored(number: int) -> Buffer:
        position = positions[number]
        try:
            head, payload = open_block(data[position:], expected[number])
            records.check_kind(head.kind)
            raw = recipes.decode(payload, head.size)
            if checksum(raw) != head.raw_checksum:
                raise CorruptError("a block decodes to bytes that fail their checksum")
        except (CorruptError, UnsupportedError) as error:
            raise located(error, name, offset + position) from None
        return raw if keep else b""

    if sum(sizes) > _DECODED_AT_ONCE:
        return None, map(restored, range(len(expected)))
    return None, spread(restored, range(len(expected)), sizes.__getitem__)


def open_block(data: memoryview, facts: list[int]) -> tuple[Head, memoryview]:
    """The head and the payload that `data` starts with.

    `facts` are the kind, size, payload size and short raw checksum that it must have. A file can
    change between the reading of its index and of its blocks.
    """
    head = Head.parse(data[:HEAD_SIZE])
    if [head.kind, head.size, head.payload_size, short(head.raw_checksum)] != list(facts):
        raise CorruptError("a block does not match the index")
    payload = data[HEAD_SIZE : head.length]
    if short(checksum(payload)) != head.payload_checksum:
        raise CorruptError("a block fails its checksum")
    return head, payload
