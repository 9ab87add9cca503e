"""The tasks that encode and decode blocks. They run in workers."""

from typing import Any

from parcomp._errors import CorruptError, ParcompError, UnsupportedError, WorkerError
from parcomp._formats.pcz.records import HEAD_SIZE, MAX_LABEL, Head, checksum, located, short
from parcomp._methods import recipes
from parcomp_scheduler import Buffer, join

# Comparing views directly goes item by item. Pieces of this size are compared within the cache.
_COMPARE_STEP = 1 << 16


def encode(
    data: memoryview, window: int, settings: list[Any], verify: bool
) -> tuple[list[list[Any]], list[Buffer]]:
    """Encode each window of `data`. Each block gets a row of facts, and its payload's parts."""
    from xxhash import xxh3_64

    from parcomp._optimizer.levels import Settings
    from parcomp._optimizer.window import encode_window

    # A kernel that wrote over its input would pass every check of a block against that input.
    original = checksum(data) if verify else None
    rows: list[list[Any]] = []
    parts: list[Buffer] = []
    position = 0
    for start in range(0, len(data), window):
        for size, payload in encode_window(data[start : start + window], Settings(*settings)):
            raw = data[position : position + size]
            position += size
            if verify:
                _verify(join(payload), raw)
            hasher = xxh3_64()
            for part in payload:
                hasher.update(part)
            label = recipes.describe(payload[0])
            label = label if len(label) <= MAX_LABEL else label[: MAX_LABEL - 3] + "..."
            payload_size = sum(map(len, payload))
            rows.append([size, payload_size, checksum(raw), short(hasher.intdigest()), label])
            parts += payload
    if position != len(data) or (verify and checksum(data) != original):
        raise WorkerError("verification failed: the blocks do not add up to the input")
    return rows, parts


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
) -> tuple[None, list[Buffer]]:
    """Decode the blocks, heads included, that lie end to end in `data`, from `offset` in the file.

    `expected` has each block's size, payload size and short raw checksum. A file can change
    between the reading of its index and of its blocks.
    """
    parts = []
    position = 0
    for facts in expected:
        try:
            head = Head.parse(data[position : position + HEAD_SIZE])
            if [head.size, head.payload_size, short(head.raw_checksum)] != list(facts):
                raise CorruptError("a block does not match the index")
            raw = _decode_block(head, data[position + HEAD_SIZE : position + head.length])
        except (CorruptError, UnsupportedError) as error:
            raise located(error, name, offset + position) from None
        position += head.length
        if keep:
            parts.append(raw)
    return None, parts


def _decode_block(head: Head, payload: memoryview) -> Buffer:
    if short(checksum(payload)) != head.payload_checksum:
        raise CorruptError("a block fails its checksum")
    raw = recipes.decode(payload, head.size)
    if checksum(raw) != head.raw_checksum:
        raise CorruptError("a block decodes to bytes that fail their checksum")
    return raw
