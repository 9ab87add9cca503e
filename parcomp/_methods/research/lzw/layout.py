"""What the LZW kernels and their binding both need to know."""

FREEZE, FLUSH, LRU, AGING, TWO_ENTRY = range(5)

BITS = range(9, 17)
ROOTS = 256  # The single bytes, which are the first codes.

# 32-bit words for each entry of the table, node of the encoder's index and phrase of the decoder.
ENTRY_WORDS = 5
NODE_WORDS = 4
PHRASE_WORDS = 2
# More hash buckets for each node mean fewer collisions, and more cache misses.
BUCKETS_PER_NODE = 2
