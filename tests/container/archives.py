"""Data and archives for the tests of the container and the library. None needs a kernel."""

import functools
import io
import random

import parcomp
from parcomp._formats.pcz import records


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


@functools.cache
def text(size, seed=0):
    """Compressible lines, no two alike."""
    numbers = random.Random(seed)
    lines = (b"%d,%d,word\n" % (row, numbers.randrange(999)) for row in range(size // 9 + 1))
    return b"".join(lines)[:size]


def pack(data, block_size=None, method="zstd", **keywords):
    keywords.setdefault("workers", 1)
    return parcomp.compress(data, 1, block_size=block_size, method=method, **keywords)


def blocks(archive):
    return parcomp.info(io.BytesIO(archive)).blocks


def overwrite(archive, offset, replacement):
    return archive[:offset] + replacement + archive[offset + len(replacement) :]


def flip(archive, offset, bit=0):
    return overwrite(archive, offset, bytes([archive[offset] ^ 1 << bit]))


def build(*payloads_and_data):
    """An archive with sound checksums around any payloads, each given with the data it claims."""
    tally, parts = records.Tally(), [records.pack_header()]
    for payload, data in payloads_and_data:
        payload_checksum = records.short(records.checksum(payload))
        head = tally.add(len(data), len(payload), records.checksum(data), payload_checksum)
        parts += [head.pack(), payload]
    index = tally.index([0] * len(payloads_and_data), ["made up"]).pack()
    return b"".join([*parts, index, tally.footer(len(index)).pack()])


class Pipe:
    """A file object with nothing but `read`, which gives at most `step` bytes."""

    def __init__(self, data, step=1 << 30):
        self._file, self._step = io.BytesIO(data), step

    def read(self, size):
        return self._file.read(min(size, self._step))


class Counting(io.BytesIO):
    """Records the ranges that are read."""

    def __init__(self, data):
        super().__init__(data)
        self.ranges = []

    def read(self, size=-1):
        start = self.tell()
        data = super().read(size)
        self.ranges.append(range(start, start + len(data)))
        return data

    def touched(self):
        """The numbers of the blocks that any read has overlapped."""
        return [
            number
            for number, block in enumerate(blocks(self.getvalue()))
            if any(
                read.start < block.compressed_offset + block.compressed_size
                and block.compressed_offset < read.stop
                for read in self.ranges
            )
        ]
