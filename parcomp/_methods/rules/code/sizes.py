"""Constants that the bindings and the kernels of the machine code rules share."""

X86, X86_64, ARM64 = range(3)

# The streams of a rewrite. Kernels get them as parts of one buffer, between pairs of cursors.
MAIN, NEW_CALLS, ADDRESSES, NEW_ADDRESSES, JUMPS, DISTANCES, DISPLACEMENTS, IMMEDIATES = range(8)
STREAMS = 8

# Calls and addresses are known by a number of 16 bits; 0 announces a new one.
NUMBERS_IN_BOOK = 1 << 16
# Two books, then the slots in which the encoder looks targets up.
BOOK_BYTES = 4 * NUMBERS_IN_BOOK
