"""Inputs that are long but very regular, so that their archives are small and quick to decode."""

import itertools
import json
import math
import struct
from random import Random

from tests.methods.samples import make
from tests.methods.samples.numbers import pack

MIB = 1 << 20


def lookups(rows, keys):
    """A table whose second column follows from the first, and whose third nearly does."""
    random = Random(0)
    names = [(random.choice("abcd"), random.randrange(3)) for _ in range(keys)]
    lines = []
    for row in range(rows):
        name, number = names[key := row * row % keys if row % 2 else row % keys]
        lines.append(f"{key},{name},{number + row // keys % 2 * (name == 'a')}\n")
    return "".join(lines).encode()


def squares(rows, columns):
    lines = (",".join(str(row * row + n) for n in range(columns)) for row in range(rows))
    return "\n".join(lines).encode()


def counters(rows):
    records = ({"id": n, "sent": n * n, "host": {"up": 7 * n}} for n in range(rows))
    return "\n".join(map(json.dumps, records)).encode()


def counting(count):
    return " ".join(map(str, range(count))).encode()


def runs(size):
    """Too short to be taken out as repeats."""
    return b"".join(bytes([n * n % 251]) * 900 for n in range(size // 900))


def ramp(count):
    return pack("<q", (10**12 + 1000 * n + n * n // 999 for n in range(count)))


def chord(count):
    return pack("<h", (int(90 * math.sin(n / 41) + 50 * math.sin(n / 13.7)) for n in range(count)))


def many_calls(count):
    """x86-64 that calls `count` functions, each again a little later."""
    targets = (64 * (n // 2 - n % 2 * 5) for n in range(2 * count))
    return b"".join(
        b"\x48\x89\xc7\xe8" + struct.pack("<i", target - 8 * (n + 1))
        for n, target in enumerate(targets)
    )


def far_jumps():
    """x86 jumps across every number of labels up to 300, and round ever longer cycles of them."""
    steps = [1] * 400 + [step for far in range(200, 300) for step in (-far, -far - 3, 1, 1)]
    targets = [n + step for n, step in enumerate(steps)]
    targets += [n % cycle for cycle in range(60, 70) for n in range(2 * cycle)]
    # A short jump to the next instruction makes each of them a label.
    return b"".join(
        b"\xe9" + struct.pack("<i", 7 * (target - n) - 5) + b"\x74\x00"
        for n, target in enumerate(targets)
    )


def calls_of_every_length():
    lengths = (
        sign * (1 << bits) + step for bits in range(31) for sign in (1, -1) for step in (-1, 0)
    )
    return b"".join(b"\xe8" + struct.pack("<i", length) for length in lengths)


def quoted_bases(count, quotes):
    """Random bases, then short pieces of them: each is a look-up in the index of repeats."""
    random = Random(0)
    bases = bytes(random.choices(range(4), k=count))
    starts = (random.randrange(count - 40) for _ in range(quotes))
    return bases + b"".join(bases[start : start + 40] for start in starts)


def quoted_prose(size, quotes):
    random, text = Random(0), make("prose", size)
    starts = (random.randrange(size - 200) for _ in range(quotes))
    return text + b"".join(text[start : start + 200] for start in starts)


def far_apart(distance):
    return make("noise", 2000).ljust(distance, b"\0") + make("noise", 2000)


def vocabulary(words):
    spelled = ("".join(letters) for letters in itertools.product("etaoinshrdlu", repeat=5))
    return 12 * " ".join(itertools.islice(spelled, words)).encode()


def long_sequence():
    """Runs whose lengths need one, two and three bytes."""
    runs = b"".join(b"ACGT" * n + b"acgt" * n + b"N" * n for n in (9, 200, 17_000))
    return b">one line\n" + runs + b"\n"


def of_every_kind():
    """Inputs on which the levels choose their rules and codecs for themselves."""
    yield squares(2000, 8)
    yield counters(6000)
    yield ramp(12_000)
    yield chord(40_000)
    yield many_calls(5000)
    yield b">genome\n" + (20 * make("bases", 4000)).translate(b"ACGT" * 64) + b"\n"
    yield squares(300, 4).decode().encode("utf-16")
    yield make("prose", 3000) * 50


def rare_variants():
    """Rows of VCF on both sides of the number of carriers from which they sort the samples."""
    return b"".join(
        b"1\t%d\t.\tA\tC\t.\t.\t.\tGT" % row
        + b"".join(b"\t0|%d" % ((7 * n + 31 * row) % samples < row % 12) for n in range(samples))
        + b"\n"
        for samples in (100, 400)
        for row in range(36)
    )
