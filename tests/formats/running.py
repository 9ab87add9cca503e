"""Runs the engine on bytes in memory, and makes data for it."""

import io
import random

from parcomp._engine import pipeline
from parcomp._engine.crew import make_crew
from parcomp._engine.options import Options
from parcomp._io.opening import open_source
from parcomp._optimizer.levels import Settings


class Pipe(io.BytesIO):
    def seekable(self):
        return False


def _run(function, data, workers, options, pipe=False):
    output = io.BytesIO()
    with open_source((Pipe if pipe else io.BytesIO)(data), "input") as source:
        function(source, output, make_crew(workers, 1 << 30), options)
    return output.getvalue()


def compress(data, format, level=9, workers=1, pipe=False, **options):
    options = Options(Settings(level), format=format, **options)
    return _run(pipeline.compress, data, workers, options, pipe)


def decompress(data, workers=1, pipe=False, **options):
    return _run(pipeline.decompress, data, workers, Options(**options), pipe)


def prose(size, seed=0):
    rng = random.Random(seed)
    words = [bytes(rng.choices(b"etaoinshrdlucm", k=rng.randint(1, 9))) for _ in range(2000)]
    weights = [1 / rank for rank in range(1, len(words) + 1)]
    return b" ".join(rng.choices(words, weights, k=size // 3 + 9))[:size]


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def bit_flips(data):
    for bit in range(8 * len(data)):
        flipped = bytearray(data)
        flipped[bit >> 3] ^= 0x80 >> (bit & 7)
        yield bytes(flipped)
