"""The sizes that the kernels and their bindings agree on."""

DIGEST_SIZE = 24  # 192 bits of BLAKE2s. Equal digests are taken as proof of equal bytes.
BOUNDS_SIZE = 8  # A chunk's start and stop in its window.
ENTRY_SIZE = 32  # Of the table: a digest, with an address and a rank.
SHORTEST_CHUNK = 128  # But for the last one before a hole or the end.
