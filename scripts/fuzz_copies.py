"""The fuzzer's cases for copies and holes: odd repeats going in, and forged maps coming out."""

import importlib
from random import Random

import fuzz_mutations as mutate

from parcomp import CorruptError
from parcomp._formats.interface import HOLE, MAP, PLAIN
from parcomp._formats.pcz import records

_versions = importlib.import_module("tests.container.versions")

_LENGTHS = (1, 31, 33, 127, 700, 5000, 17_000)
_Block = tuple[int, int, int, bytes]


def repeating(chance: Random) -> tuple[bytes, bytes]:
    """Data of new bytes, zeros and earlier parts of itself, and its archive."""
    data = chance.randbytes(chance.choice(_LENGTHS))
    for _ in range(chance.randrange(30)):
        length, start = chance.choice(_LENGTHS), chance.randrange(len(data))
        data += chance.choice([chance.randbytes(length), bytes(length), data[start:][: 3 * length]])
    window, reach = chance.choice([4096, 5001, 40_000]), chance.choice([None, 1, 9000, 50_000])
    return data, _versions.pack(data, block_size=window, reach=reach)


def _blocks(archive: bytes) -> list[_Block]:
    blocks, at = [], records.HEADER_SIZE
    while not archive.startswith(records.INDEX_MARKER, at):
        head = records.Head.parse(archive[at : at + records.HEAD_SIZE])
        payload = archive[at + records.HEAD_SIZE : at + head.length]
        blocks.append((head.kind, head.size, head.raw_checksum, payload))
        at += head.length
    return blocks


def forged(archive: bytes, chance: Random) -> bytes:
    """The archive with one block changed under sound checksums, so that its data is not."""
    blocks = _blocks(archive)
    maps = [at for at, block in enumerate(blocks) if block[0] == MAP]
    at = chance.choice(maps if maps and chance.random() < 0.8 else range(len(blocks)))
    kind, size, raw_checksum, payload = blocks[at]
    if kind == MAP and chance.random() < 0.9:
        payload = payload[:8] + mutate.damage(payload[8:], chance)
    elif kind == PLAIN and chance.random() < 0.5:  # Stock would add data, and move the rest.
        kind = chance.choice([MAP, HOLE])
    else:
        payload = mutate.damage(payload, chance)
    blocks[at] = kind, size, raw_checksum, payload
    try:
        return bytes(_versions.member(*blocks))
    except CorruptError:  # Not even a writer's own tally takes it.
        return archive
