"""Inputs on which the research methods win."""


def fibonacci_numbers(size, random):
    """Blocks of 128 bytes that are a linear form, such a form plus a little, or digits."""
    low, high = 0, 1
    for _ in range(1350):
        low, high = high, low + high
    blocks = []
    while 128 * len(blocks) < size:
        number = random.getrandbits(40) * low + random.getrandbits(40) * high
        kind = len(blocks) % 4
        if kind < 2:
            number += kind * random.getrandbits(64)
            blocks.append(number.to_bytes(128, random.choice(["little", "big"])))
        else:
            blocks.append(bytes(random.choices(b"0123456789", k=128)) if kind == 2 else bytes(128))
    return b"".join(blocks)


def runs(size, random):
    data = bytearray()
    while len(data) < size:
        data += random.randbytes(1) * random.choice([1, 1, 1, 2, 5, 9, 70])
    return bytes(data)


def alternating_bits(size, random):
    """Long stretches of 0101... and of zeros, and a little noise between them."""
    data = bytearray()
    while len(data) < size:
        data += random.choice([b"\x55", b"\xaa", b"\x55", b"\0"]) * random.randrange(8, 40)
        data += random.randbytes(1)
    return bytes(data)


def changing_words(size, random):
    """Few words, which are exchanged now and then, so that a full LZW table goes stale."""
    data = bytearray()
    while len(data) < size:
        words = [random.randbytes(random.randint(2, 6)) for _ in range(8)]
        data += b"".join(random.choices(words, k=3000))
    return bytes(data)


SAMPLES = {
    "fibonacci-numbers": fibonacci_numbers,
    "runs": runs,
    "alternating-bits": alternating_bits,
    "changing-words": changing_words,
}
SUITED = {
    "fibonacci": ["fibonacci-numbers"],
    "fibonacci:mode=unequal,passes=2,length=64,step=64,steps=1": ["fibonacci-numbers"],
    "lzw": ["prose"],
    "lzw-flush:bits=9": ["changing-words"],
    "lzw-lru:bits=9": ["prose"],
    "lzw-aging:bits=9": ["prose"],
    "lzw-two-entry:bits=9": ["changing-words"],
    "huffman": ["prose"],
    "shannon-fano": ["prose"],
    "arithmetic": ["prose"],
    "rle": ["runs"],
    "bwt-mtf-huffman": ["prose"],
    "bwt-lzw": ["prose"],
    "triads": ["alternating-bits"],
    "triads:adaptive=off,rounds=2": ["zeros"],
    "bit-chains": ["alternating-bits"],
}
