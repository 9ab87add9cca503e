"""Arrays of numbers, fixed records and machine code."""

import itertools
import struct


def timestamps(size, random):
    steps = (1000 * random.randrange(40) for _ in range(size // 8 + 1))
    return b"".join(struct.pack("<q", t) for t in itertools.accumulate(steps, initial=10**15))


SAMPLES = {"timestamps": timestamps}
SUITED = {"pcodec:width=8": ["timestamps"]}
