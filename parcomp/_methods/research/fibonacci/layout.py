"""The choices that the Fibonacci codec offers, which the registry needs without importing it."""

MODES = ("one", "fixed", "variable", "unequal")
ONE_PASS, FIXED_PASSES, VARIABLE_PASSES, UNEQUAL_BLOCKS = range(len(MODES))

# A block grows by at most 3 bytes, so six passes of the shortest blocks stay under 3 times.
PASSES = range(1, 7)
LENGTHS = range(16, 513)
STEP_SIZES = range(1, 129)
STEPS = range(8)
