"""The dimensions that the binding and the kernels share. All are part of the format."""

# Layouts: which contexts a segment is coded with. Those from VALUES on are for arrays.
TEXT, RECORDS, X86, VALUES, ERRORS, LABELS, ARM64 = range(7)
LAYOUTS = 7

# The layout may change this often. Longer segments follow mixed content less closely.
SEGMENT = 4096
# A segment's plan is its layout, and above that the bytes in a row or record.
LAYOUT_BITS = 3
LAYOUT_MASK = (1 << LAYOUT_BITS) - 1
ROW_BITS = 16
MAX_ROW = (1 << ROW_BITS) - 1
SURVEYED_ROW = 1024  # The longest found without a hint. The search takes time in proportion.
# Zeros before the data, on top of two rows, so that looking back needs no test.
MARGIN = 128

# A tree for each layout of bytes, or for each byte of an array's element.
TREES = 8
TREE_WORDS = 1024
PLANTING_WORDS = 2 * 257 * 257  # Scratch for building one.

# The lanes of the mixers' input, a multiple of a vector's 8. Each costs about 3% of the time.
HISTORIES = 14  # Contexts with bit histories: small, and quick to follow change.
TALLIES = 6  # Contexts with counters of their own: four times the size, but precise.
CONTEXTS = HISTORIES + TALLIES
MATCHERS = 3
INPUTS = CONTEXTS + MATCHERS + 1  # The last is for no context at all.
MIXERS = 8  # One vector of outputs.

LINE = 64  # Bytes in a cache line, the unit of the hashed tables.
WEIGHT_SETS = 256  # For each mixer and layout.
SET_WORDS = 32
FINAL_SETS = 32
MATCH_COUNTERS = 1024
LAYOUT_COUNTERS = HISTORIES * 256 + MATCHERS * MATCH_COUNTERS + TREES * 256

# One table of 32-bit words holds all that the inner loop touches, so it needs only one pointer:
# work areas, final mixers, mixers, shared counters, then tallies. Each starts at a multiple of 256.
FINALS_AT = 256
WEIGHTS_AT = FINALS_AT + LAYOUTS * FINAL_SETS * MIXERS
COUNTERS_AT = WEIGHTS_AT + LAYOUTS * MIXERS * WEIGHT_SETS * SET_WORDS
TALLIES_AT = COUNTERS_AT + LAYOUTS * LAYOUT_COUNTERS
