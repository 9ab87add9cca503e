"""Noisy floats, as the weights of a model are."""

import struct

from tests.methods.samples.numbers import pack


def normal(count, random, deviation=0.05):
    return [random.gauss(0, deviation) for _ in range(count)]


def singles(size, random, deviation=0.05):
    return pack("<f", normal(size // 4 + 1, random, deviation))


def halves(size, random):
    return pack("<e", normal(size // 2 + 1, random))


def brain_floats(size, random, deviation=0.05):
    return memoryview(singles(2 * size, random, deviation)).cast("H")[1::2].tobytes()


def widened_halves(size, random):
    return pack("<f", (value for (value,) in struct.iter_unpack("<e", halves(size // 2, random))))


def tensors(size, random):
    """Of several widths and scales, each after a name, so that no two are aligned alike."""
    parts = [
        brain_floats(size * 5 // 8, random),
        brain_floats(size // 8, random, deviation=1e-6),
        singles(size // 4, random),
    ]
    return b"".join(b"layer" + part for part in parts)


def drifting_bytes(size, random):
    """Stretches of a few values, of one, and of nearly all."""
    few = bytes(int(random.gauss(120, 2)) for _ in range(size // 2))
    many = bytes(int(random.triangular(0, 256, 30)) for _ in range(size // 4 + 3))
    return few + b"\xff" * (size // 4) + many


SAMPLES = {
    "singles": singles,
    "halves": halves,
    "brain-floats": brain_floats,
    "widened-halves": widened_halves,
    "tensors": tensors,
    "drifting-bytes": drifting_bytes,
}
SUITED = {"ans": ["drifting-bytes"], "weights": ["halves", "widened-halves", "tensors"]}
