"""The registry's rows for numbers, records and machine code."""

from parcomp._method import NUMBERS, RESIDUALS, SYMBOLS, Method

ROWS = (
    Method(
        8, "pcodec", "_codecs.pcodec", "Pcodec, for integers", cost=6, memory=4,
        kinds=(NUMBERS, RESIDUALS, SYMBOLS), levels=range(1, 11), options={"width": range(1, 9)},
    ),
)  # fmt: skip
