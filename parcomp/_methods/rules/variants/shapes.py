"""The sizes that the kernels and their binding agree on."""

MOST_SAMPLES = 1 << 20
WORK_PER_SAMPLE = 27  # Bytes: a form and two alleles, each with its value and two places.
CLASSES = 4  # Of calls. Each has a stream for their further fields.
# The streams, in order. The last is the first of CLASSES.
GROUPS, OTHERS, SITES, FORMS, ALLELES, FIELDS = range(6)
STREAMS = FIELDS + CLASSES
OVERRUN = 16  # A call is written before it is known to fit.
