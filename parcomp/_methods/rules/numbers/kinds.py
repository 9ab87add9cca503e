"""Constants that the bindings and the kernels of the number rules share."""

# What a field holds, which decides the forms that are tried on it.
INTEGER, FLOAT, TEXT = range(3)

# The ways to read a field: width, whether big-endian, and what it holds.
WIDTHS = (1, 2, 3, 4, 8)
READINGS = (
    (1, 0, INTEGER),
    *((width, big, INTEGER) for width in WIDTHS[1:] for big in (0, 1)),
    *((width, big, FLOAT) for width in (4, 8) for big in (0, 1)),
    *((width, 1, TEXT) for width in range(2, 9)),
)
MAX_RECORD = 1024

# The forms in which a column of values is written as integer codes.
FORMS = range(5)
PLAIN, DICTIONARY, QUOTIENT, FIXED_POINT, LEADING_BITS = FORMS

# Positions in a float column's plan, and in the cursors into the streams that columns share.
FORM, CODE_WIDTH, SCALE, DROPPED, HAS_FILLER, FILLER, PATCHES = range(7)
PLAN = 7
TAIL_BITS, PATCH_BYTES = range(2)
MAX_DIVISOR = 1 << 30
