"""The registry's rows for text, tables and sequences."""

from parcomp._method import BASES, Method

ROWS = (
    Method(
        12, "bases", "_codecs.bases.codec", "nucleotides, with repeats on either strand",
        cost=22, memory=10, memory_cap=70 << 20, kinds=(BASES,), learning=0.07,
        levels=range(4, 11),
    ),
    Method(
        24, "table", "_models.tables.table", "delimited and fixed-width tables as typed columns",
        cost=20, memory=26, memory_cap=400 << 20, is_rule=True, learning=0.06,
        levels=range(2, 11),
        options={"layout": ("comma", "semicolon", "tab", "bar", "spaces", "fixed")},
    ),
    Method(
        25, "records", "_models.text.records", "JSON and logs as wording and typed fields",
        cost=20, memory=26, memory_cap=400 << 20, is_rule=True, learning=0.1,
        least_sample=160 << 10, levels=range(3, 11),
        options={"syntax": ("json", "log")},
    ),
    Method(
        26, "sequences", "_models.sequences.rule", "FASTA and FASTQ as names, bases and qualities",
        cost=2, memory=5, is_rule=True, joins=True, levels=range(1, 11),
    ),
    Method(
        27, "utf16", "_models.text.utf16", "UTF-16 as UTF-8",
        cost=1, memory=7, is_rule=True, levels=range(1, 11),
    ),
    Method(
        28, "words", "_models.text.words", "common words as short codes",
        cost=4, memory=3, is_rule=True, prepares=True, learning=0.01, least_sample=64 << 10,
        levels=range(4, 10),
    ),
)  # fmt: skip
