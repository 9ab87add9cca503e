"""Prose, noise and the inputs that are hard for suffix sorters and match finders."""

import itertools


def prose(size, random):
    letters = "eeeetttaaooiinnsshhrrddlcumwfgypbvk"
    words = ["".join(random.choices(letters, k=random.randint(2, 9))) for _ in range(2000)]
    weights = list(itertools.accumulate(1 / rank for rank in range(1, len(words) + 1)))
    phrases = [" ".join(random.choices(words, cum_weights=weights, k=3)) for _ in words]
    text = bytearray()
    while len(text) < size:
        chosen = random.choices(phrases, cum_weights=weights, k=random.randint(2, 5))
        text += " ".join(chosen).capitalize().encode() + random.choice([b". ", b".\n", b"? "])
    return bytes(text)


def fibonacci_word(size, random):
    shorter, longer = b"a", b"ab"
    while len(longer) < size:
        shorter, longer = longer, longer + shorter
    return longer


def near_repeats(size, random):
    piece = bytearray(random.randbytes(size // 20 + 1))
    copies = []
    for _ in range(20):
        piece[random.randrange(len(piece))] ^= 1
        copies.append(bytes(piece))
    return b"".join(copies)


def text_and_noise(size, random):
    return (
        prose(size // 3, random)[: size // 3]
        + random.randbytes(size // 3)
        + prose(size // 2, random)
    )


SAMPLES = {
    "text-and-noise": text_and_noise,
    "twice": lambda size, random: 2 * random.randbytes((size + 1) // 2),
    "prose": prose,
    "noise": lambda size, random: random.randbytes(size),
    "zeros": lambda size, random: bytes(size),
    "periodic": lambda size, random: b"abcab\xff\x00" * size,
    "fibonacci-word": fibonacci_word,
    "near-repeats": near_repeats,
}
SUITED = {
    "stored": ["noise"],
    "zstd": ["prose"],
    "lzma": ["prose"],
    "bwt": ["prose", "near-repeats"],
    "bwt-serial": ["prose", "near-repeats"],
    "gather": ["text-and-noise"],
    "repeats": ["twice"],
}
