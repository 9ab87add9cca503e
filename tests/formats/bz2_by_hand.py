"""Builds .bz2 streams bit by bit, so that tests can make what no usual writer does.

Bits are strings of 0 and 1. `block` takes the text after the run-length stage.
"""

import re

BLOCK_MARKER = 0x314159265359


def bits(value, count):
    return format(value, f"0{count}b")


def crc(data):
    value = 0xFFFFFFFF
    for byte in data:
        value ^= byte << 24
        for _ in range(8):
            value = value << 1 ^ (0x104C11DB7 if value >> 31 else 0)
    return value ^ 0xFFFFFFFF


def expand(text):
    return re.sub(rb"(?s)(.)\1{3}(.)", lambda run: run[1] * (4 + run[2][0]), text)


def symbols_of(last):
    order, symbols, run = sorted(set(last)), [], 0
    for byte in [*last, None]:
        if byte == order[0]:
            run += 1
            continue
        symbols += map(int, reversed(bin(run + 1)[3:]))
        run = 0
        if byte is not None:
            symbols.append(order.index(byte) + 1)
            order.insert(0, order.pop(order.index(byte)))
    return [*symbols, len(order) + 1]


def code_table(lengths, detours=0):
    table, length = bits(lengths[0], 5) + "1011" * detours, lengths[0]
    for wanted in lengths:
        table += ("10" if wanted > length else "11") * abs(wanted - length) + "0"
        length = wanted
    return table


def block(
    text, *, last=None, origin=None, checksum=None, randomised=0, surplus="", lengths=None,
    unused_lengths=None, detours=0, codes=2,
):  # fmt: skip
    """Return a block's bits and CRC. By default every code is 9 bits long, so most are unused."""
    if last is None:
        rotations = sorted(text[at:] + text[:at] for at in range(len(text)))
        last = bytes(rotation[-1] for rotation in rotations)
        origin = rotations.index(text) if origin is None else origin
    checksum = crc(expand(text)) if checksum is None else checksum
    rows = ["".join("01"[16 * row + n in last] for n in range(16)) for row in range(16)]
    symbols = symbols_of(last)
    lengths = lengths or [9] * (symbols[-1] + 1)
    words, word, previous = {}, -1, 0
    for length, symbol in sorted(zip(lengths, range(len(lengths)), strict=True)):
        word, previous = word + 1 << length - previous, length
        words[symbol] = bits(word, length)
    selectors = "0" * -(-len(symbols) // 50) + surplus
    parts = [
        bits(BLOCK_MARKER, 48), bits(checksum, 32), bits(randomised, 1), bits(origin, 24),
        *("01"["1" in row] for row in rows), *(row for row in rows if "1" in row),
        bits(codes, 3), bits(selectors.count("0"), 15), selectors,
        code_table(lengths, detours), code_table(unused_lengths or lengths) * (codes - 1),
        *(words[symbol] for symbol in symbols),
    ]  # fmt: skip
    return "".join(parts), checksum


def stream(*blocks, level=9):
    combined = 0
    for _, checksum in blocks:
        combined = (combined << 1 & 0xFFFFFFFF | combined >> 31) ^ checksum
    body = "".join(part for part, _ in blocks) + bits(0x177245385090, 48) + bits(combined, 32)
    body += "0" * (-len(body) % 8)
    return b"BZh%d" % level + int(body, 2).to_bytes(len(body) // 8)
