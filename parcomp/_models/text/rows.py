"""The registry's rows for text, tables and sequences."""

from parcomp._method import Method

ROWS = (
    Method(
        24, "table", "_models.tables.table", "delimited and fixed-width tables as typed columns",
        cost=25, memory=26, memory_cap=400 << 20, is_rule=True, levels=range(3, 11),
        options={"layout": ("comma", "semicolon", "tab", "bar", "spaces", "fixed")},
    ),
)  # fmt: skip
