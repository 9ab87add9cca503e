"""The registry's row for context mixing."""

from parcomp._method import BASES, BYTES, CODE, NUMBERS, RESIDUALS, SYMBOLS, Method

KINDS = (BYTES, CODE, NUMBERS, RESIDUALS, SYMBOLS, BASES)

ROWS = (
    Method(
        4, "cm", "_codecs.mixing.codec", "context mixing", cost=1200, memory=180,
        memory_cap=344 << 20, kinds=KINDS, learning=0.08, levels=(10,),
        options={"kind": KINDS, "width": range(1, 9), "stride": range(1 << 16)},
    ),
)  # fmt: skip
