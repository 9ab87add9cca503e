"""The sizes that the kernels and their binding agree on."""

CELL = 1024  # Bytes that share one layout: borders are found to within half of this, on average.
FIELDS = 3  # Of a run, 32 bits each.
