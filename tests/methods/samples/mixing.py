"""Data for each layout of the context-mixing codec. Few distinct bytes keep the payloads short."""

import struct


def instructions(size, random):
    """A few x86 instructions, with prefixes, displacements, immediates and a jump's label."""
    listed = "488b4508 89c7 83c001 e801000000 0f8401000000 d6488b0424 85c0 c3"
    return bytes.fromhex("".join(random.choices(listed.split(), k=size)))


def stock_list(size, random):
    rows = range(size // 11 + 1)
    return b"".join(struct.pack("<I5sH", n // 8, b"\1\2\3\4\5", random.randrange(3)) for n in rows)


def terraces(size, random):
    """Signed 16-bit values in rows of 12, each close to the one above."""
    values = [3 * n - 9 for n in range(12)]
    while 2 * len(values) < size:
        values.append(values[-12] + (random.random() < 0.2))
    return struct.pack(f"<{len(values)}h", *values)


SAMPLES = {"instructions": instructions, "stock-list": stock_list, "terraces": terraces}
SUITED = {
    "cm": ["prose", "instructions", "stock-list"],
    "cm:kind=code": ["instructions"],
    "cm:kind=code,width=4": ["terraces"],
    "cm:kind=numbers,width=2,stride=12": ["terraces"],
    "cm:kind=residuals,width=2": ["terraces"],
    "cm:kind=symbols,stride=11": ["stock-list"],
}
