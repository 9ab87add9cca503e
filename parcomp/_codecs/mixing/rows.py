"""The registry's row for context mixing."""

from parcomp._method import BASES, BYTES, CODE, NUMBERS, RESIDUALS, SYMBOLS, Method

ROWS = (
    Method(
        4, "cm", "_codecs.mixing.codec", "context mixing", cost=1200, memory=340,
        memory_cap=320 << 20, kinds=(BYTES, CODE, NUMBERS, RESIDUALS, SYMBOLS, BASES), levels=(10,),
    ),
)  # fmt: skip
