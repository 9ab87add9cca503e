"""Arrays of numbers, fixed records and machine code."""

import itertools
import math
import struct


def pack(code, values):
    values = list(values)
    return struct.pack(f"{code[0]}{len(values)}{code[1]}", *values)


def tone(count, random):
    """Noise through a resonator: about -1..1, and predictable from its past."""
    last = before = 0.0
    for _ in range(count):
        last, before = 1.9 * last - 0.95 * before + random.gauss(0, 0.01), last
        yield last


def terrain(count, row, random):
    """Rows of about -1..1, each close to the one above, with no period of their own."""
    heights = list(tone(row, random))
    for start in range(0, count, row):
        drift = tone(row, random)
        heights = [0.99 * height + 0.1 * next(drift) for height in heights]
        yield from heights[: count - start]


def timestamps(size, random):
    steps = (1000 * random.randrange(40) for _ in range(size // 8 + 1))
    return pack("<q", itertools.accumulate(steps, initial=10**15))


def stereo(size, random):
    pairs = ((left, 0.7 * left + random.gauss(0, 0.001)) for left in tone(size // 4 + 1, random))
    return pack("<h", (int(9000 * value) for pair in pairs for value in pair))


def deep_audio(size, random):
    values = (int(2e6 * value) for value in tone(size // 3 + 1, random))
    return b"".join(value.to_bytes(3, "little", signed=True) for value in values)


def picture(size, random):
    shades = terrain(size // 3 + 1, 70, random)
    return bytes(int(128 + gain * shade) & 255 for shade in shades for gain in (90, 70, -50))


def elevations(size, random):
    """A big-endian grid with the sea as a hole."""
    heights = terrain(size // 2 + 1, 50, random)
    return pack(">h", (int(3000 * height) if height > -0.1 else -32768 for height in heights))


def measured_singles(size, random):
    values = terrain(size // 4 + 1, 40, random)
    return pack(">f", (value if value > -0.2 else 1e34 for value in values))


def widened_singles(size, random):
    singles = pack("<f", tone(size // 8 + 1, random))
    return pack("<d", (value for (value,) in struct.iter_unpack("<f", singles)))


def prices(size, random):
    """Decimals, some missing and some one step off, as multiplying leaves them."""
    cents = (int(1e6 * (2 + value)) for value in tone(size // 8 + 1, random))
    return pack(
        "<d", (math.nan if n % 9 == 0 else n * 0.01 if n % 7 == 0 else n / 100 for n in cents)
    )


def scattered_doubles(size, random):
    return pack(
        "<d", (random.gauss(0, 1) * 10 ** random.uniform(-8, 8) for _ in range(size // 8 + 1))
    )


RECORD = struct.Struct("<IdB5sfhq")


def records(size, random):
    names = [b"north", b"south", b"east", b"west"]
    levels = tone(size, random)
    return b"".join(
        RECORD.pack(
            70000 + 3 * number, round(random.uniform(1, 900), 2), random.choice([0, 200]),
            random.choice(names), 5 + next(levels), random.randint(-300, 300), 7 << 40,
        )
        for number in range(size // RECORD.size + 1)
    )  # fmt: skip


def x86(size, random, rex=b""):
    """Moves, with calls to a few functions and jumps to instructions nearby and far away."""
    plain = [rex + b"\x89\xc7", rex + b"\x8b\x44\x24\x08", rex + b"\x83\xc4\x10", b"\xc3", b"\xd6"]
    plain += [b"\x66\xc7\x00\x01\x02", b"\xc5\xf8\x77", b"\x66\x0f\x3a\x0f\xc1\x08"]
    plain += [b"\xc7\x80" + pack("<i", pair) for pair in ((400, -1), (1 << 20, 1 << 30))]
    pointing = [b"\xe8", b"\xe9", b"\x0f\x84", rex + b"\x8d\x05"]
    heads = random.choices([*plain, *plain[:3] * 3, *pointing, b"\x74"], k=size // 3 + 2)
    lengths = (len(head) + 4 * (head in pointing) + (head == b"\x74") for head in heads)
    starts = [0, *itertools.accumulate(lengths)]
    common = [*random.choices(starts, k=8), -5000, size + 5000]
    code = bytearray()
    for number, head in enumerate(heads):
        end, near = starts[number + 1], starts[min(number + random.randrange(9), len(heads))]
        code += head
        if head == b"\x74":
            code += pack("<b", [near - end + (random.random() < 0.1)])
        elif head in pointing:
            is_jump = head in pointing[1:3] and random.random() < 0.7
            target = random.choice([near, starts[number // 9]] if is_jump else common)
            code += pack("<i", [target - end])
    return bytes(code)


def arm64(size, random):
    plain = [0x910003FD, 0xAA1303E0, 0xF9400260, 0xA9BF7BFD, 0xF9000FE0, 0xD65F03C0]
    functions = [random.randrange(-900, size) for _ in range(8)]
    words = []
    for at in range(size // 4 + 1):
        page, near = random.choice([50, 50, 50, 70]) - (at + 300) // 1024, random.randrange(-9, 30)
        pointing = [
            0x94000000 | random.choice(functions) - at & 0x3FFFFFF,
            0x14000000 | random.choice([near, functions[0] - at]) & 0x3FFFFFF,
            0x54000001 | (near & 0x7FFFF) << 5,
            0x36080000 | (near & 0x3FFF) << 5,
            0x90000001 | (page & 3) << 29 | (page >> 2 & 0x7FFFF) << 5,
        ]
        words.append(random.choice(plain * 3 + pointing) if at % 50 else 0x00D6D6D6)
    return pack("<I", words)


SAMPLES = {
    "x86": x86,
    "x86-64": lambda size, random: x86(size, random, rex=b"\x48"),
    "arm64": arm64,
    "timestamps": timestamps,
    "stereo": stereo,
    "deep-audio": deep_audio,
    "picture": picture,
    "elevations": elevations,
    "measured-singles": measured_singles,
    "widened-singles": widened_singles,
    "prices": prices,
    "scattered-doubles": scattered_doubles,
    "records": records,
}
SUITED = {
    "calls:machine=x86-64": ["x86-64"],
    "calls:machine=arm64": ["arm64"],
    "planes:record=4": ["stereo"],
    f"planes:record={RECORD.size}": ["records"],
    "code:machine=x86,apart=0": ["x86"],
    "code:machine=x86-64": ["x86-64"],
    "code:machine=arm64": ["arm64"],
    "pcodec:width=8": ["timestamps"],
    "linear:width=2": ["stereo"],
    "linear:row=210": ["picture"],
    "numbers:array=2": ["elevations"],
    "numbers:array=3": ["deep-audio"],
    "numbers:array=4": ["measured-singles"],
    "numbers:array=8": ["widened-singles", "prices", "scattered-doubles"],
    f"numbers:record={RECORD.size}": ["records"],
}
