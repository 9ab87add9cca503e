"""The registry's rows for numbers, records and machine code."""

from parcomp._method import NUMBERS, RESIDUALS, SYMBOLS, Method

ROWS = (
    Method(
        8, "pcodec", "_codecs.pcodec", "Pcodec, for integers", cost=6, memory=4,
        kinds=(NUMBERS, RESIDUALS, SYMBOLS), levels=range(2, 11), options={"width": range(1, 9)},
    ),
    Method(
        9, "linear", "_codecs.linear.codec", "least-squares prediction of signals and grids",
        cost=18, memory=60, memory_cap=72 << 20, kinds=(NUMBERS,), learning=0.02,
        levels=range(2, 11), options={"width": range(1, 9), "row": range(1 << 18)},
    ),
    Method(
        16, "numbers", "_models.numbers.rule", "arrays and records as columns of integers",
        cost=8, memory=24, memory_cap=400 << 20,
        is_rule=True, learning=0.025, levels=range(2, 11),
        options={"array": range(1, 9), "record": range(1, 1025)},
    ),
    Method(
        17, "code", "_models.code.rule", "x86, x86-64 and ARM64 code with its targets set apart",
        cost=11, memory=16, is_rule=True, levels=range(3, 11), joins=True,
        options={"machine": ("x86", "x86-64", "arm64"), "apart": range(2)},
    ),
    Method(
        18, "planes", "_models.numbers.planes", "numbers and records as planes of bytes",
        cost=1, memory=3, is_rule=True, levels=range(1, 2),
        options={"record": range(1, 1025)},
    ),
    Method(
        19, "calls", "_models.code.calls", "x86 and ARM64 code with absolute targets",
        cost=1, memory=2, is_rule=True, levels=range(1, 3), joins=True,
        options={"machine": ("x86", "x86-64", "arm64")},
    ),
)  # fmt: skip
