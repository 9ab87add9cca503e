"""What shapes are made of. Kernels and bindings share these."""

from typing import NamedTuple

# A column's form says how its dictionary's entries start: with nothing, with a kind of shape and
# its settings, or with the two-byte number of the column whose cell comes next.
PLAIN, TYPED, LEADING = range(3)

# The kinds of shape, and the length of the head of each.
LITERAL, DECIMAL, PATTERN, TEXT = range(4)
HEAD_SIZES = (1, 7, 2, 2)
# Where the settings of a decimal are in its head, in bits.
SCALE, LEAST_WHOLE, LEAST_FRACTION, WIDTH, POINT, PREFIX = range(8, 56, 8)
MAX_SETTING = 255
PLAIN_INTEGER = DECIMAL | 1 << LEAST_WHOLE | ord(".") << POINT  # Common enough for shortcuts.

# A pattern's digits say what stands in their place.
DIGIT, UPPER_HEX, LOWER_HEX, YEAR, MONTH, DAY, SIXTH, HOUR = b"01234567"
# Every month has 31 days. The gaps cost a few bits a year, and there is no calendar to get wrong.
DAYS, MONTHS, HOURS = 31, 12, 24

# In the dictionary stream an entry ends with END. ESCAPE goes before either when it is data.
END, ESCAPE = 0, 1

MAX_COLUMNS = 1 << 12

# Kernels move whole words and vectors, so they need this many spare bytes after a cell.
SLACK = 32
# A cell can be written this far before its length is checked.
OVERRUN = 1024

# The ways to lift cells: all are literal shapes, or have one of the other kinds where they can.
AS_LABELS, AS_LEADS, AS_DECIMALS, AS_DIGITS, AS_TEXT = range(5)
FLOATING = -1  # The scale of decimals that each keep their own.
# What the digits of a pattern are.
ANY_DIGITS, YEAR_FIRST, DAY_FIRST, MONTH_FIRST, UPPER_HEXES, LOWER_HEXES = range(6)


class Form(NamedTuple):
    """How the encoder lifts the cells of a column."""

    way: int = AS_LABELS
    variant: int = 0  # A scale, what digits are, or a text's terminator.
    point: int = 0
    spare: int = 0  # Bytes at the end of a cell that stay in its shape.
    padded: int = 0  # Decimals are right-aligned with spaces.

    @property
    def dictionary_form(self) -> int:
        return {AS_LABELS: PLAIN, AS_LEADS: LEADING}.get(self.way, TYPED)
