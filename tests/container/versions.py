"""Data that repeats across windows, and archives with maps that are made by hand."""

import functools
import io

import parcomp
from parcomp._formats.interface import HOLE, MAP, PAGE, PLAIN, STOCK
from parcomp._formats.pcz import records
from parcomp._methods import recipes
from parcomp._methods.registry import BY_NAME
from tests.container.archives import Pipe, noise

WINDOW = 1 << 18
KEYWORDS = {"level": 2, "method": "stored", "block_size": WINDOW}
OWN, ZEROS, COPY = range(3)


@functools.cache
def versions():
    """Noise, a hole, the noise with edits, a short run of zeros, and the noise again."""
    first = noise(600_000)
    second = first[:100_000] + noise(9000, 1) + first[100_777:450_000] + first[460_000:]
    return first + bytes(3 * WINDOW) + second + bytes(50_000) + noise(70_000, 2) + first


@functools.cache
def archive():
    return pack(versions())


def pack(data, **keywords):
    return parcomp.compress(data, **KEYWORDS | {"workers": 1} | keywords)


def at_once(archive, **keywords):
    return parcomp.decompress(archive, **{"workers": 1} | keywords)


def through_a_pipe(archive, **keywords):
    output = io.BytesIO()
    parcomp.decompress_file(Pipe(archive), output, **{"workers": 1} | keywords)
    return output.getvalue()


def by_the_index(archive, **keywords):
    with parcomp.open(io.BytesIO(archive), **{"workers": 1} | keywords) as file:
        return file.read()


def in_sequence(archive, **keywords):
    with parcomp.open(Pipe(archive), **{"workers": 1} | keywords) as file:
        return file.read()


READERS = [at_once, through_a_pipe, by_the_index, in_sequence]


def number(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + number(value >> 7)


def entry(kind, length, step=None):
    rest = b"" if step is None else number(2 * step if step >= 0 else -2 * step - 1)
    return number(4 * length + kind) + rest


def coded(data, kind=PLAIN):
    node = recipes.Node(BY_NAME["stored"], [], len(data), length=len(data), coded=data)
    return kind, len(data), records.checksum(data), b"".join(recipes.pack(node))


def stock(data):
    return coded(data, STOCK)


def mapped(data, *entries):
    pages = (data[at : at + PAGE] for at in range(0, len(data), PAGE))
    hashes = b"".join(records.checksum(page).to_bytes(8, "little") for page in pages)
    return MAP, len(data), records.checksum(hashes), hashes + b"".join(entries)


def hole(size):
    return HOLE, size, records.hole_checksum(size), b""


def note(letter, payload):
    return ord(letter), 0, 0, payload


def member(*blocks, version=2, reach_bits=30):
    """Any blocks, under sound checksums."""
    tally, parts = records.Tally(), [records.pack_header(version)]
    for kind, size, raw_checksum, payload in blocks:
        payload_checksum = records.short(records.checksum(payload))
        facts = size, len(payload), raw_checksum, payload_checksum, kind
        parts += [tally.add(*facts, reach_bits if version > 1 else 0).pack(), payload]
    index = tally.index([0] * len(blocks), ["made up"]).pack()
    return b"".join([*parts, index, tally.footer(len(index)).pack()])


# The example of the specification, with every kind of block.
EXAMPLE_DATA = b"abcdefgh" + bytes(5) + b"xycdef\0\0\0\0"
EXAMPLE_BLOCKS = [
    coded(b"abcdefgh"),
    hole(5),
    note("q", b"for later"),
    stock(b"xy"),
    mapped(EXAMPLE_DATA[13:], bytes.fromhex("08 1215 11")),
]
