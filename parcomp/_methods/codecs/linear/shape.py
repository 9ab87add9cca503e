"""What the linear codec's binding and kernels share: the layout of its parameters."""

# A prediction weighs WINDOWS runs of LANES consecutive earlier numbers. Every window costs about
# 0.5 ns a number in both directions, and the fit grows with the square of TAPS.
WINDOWS = 8
LANES = 4
TAPS = WINDOWS * LANES
# Interleaved channels, each with its own weights.
MAX_CHANNELS = 8
# How far back a number may look. The decoder holds about 50 bytes for each number within reach.
MAX_LAG = 1 << 20
MAX_BLOCK = 1 << 17

# Positions in the parameters. The lags of all windows but the first come last.
WIDTH, SIGNED, CHANNELS, ROW, SIDE, BLOCK, SECTION, HAS_HOLE, HOLE, LAGS = range(10)
PARAMETERS = LAGS + WINDOWS - 1

# Scratch for the coder's models, in 16-bit lanes.
MODEL_LANES = 16 * 2048
