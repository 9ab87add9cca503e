"""Dumps of databases."""

import itertools
from decimal import Decimal

from tests.methods.samples.text import gather, orders


def tables(random, rows):
    """Names and rows, in three shapes by turns. The first is short enough for a tiny sample."""
    wide = orders(random)
    for number in itertools.count():
        prices = [(n, random.randrange(1, 30) / 10) for n in range(rows)]
        yield f"price{number}", prices
        yield f"sale{number}", [tuple(row.values()) for row in itertools.islice(wide, rows)]
        files = [
            (
                n,
                random.choice(["C:\\", "it's", "a),(b", "tab\there", None]),
                random.randbytes(n % 3),
            )
            for n in range(rows)
        ]
        yield f"file{number}", files


def mysql_value(value):
    if isinstance(value, bytes):
        return f"0x{value.hex().upper()}" if value else "''"
    if value is None or isinstance(value, int | float):
        return "NULL" if value is None else str(value)
    return "'" + str(value).translate({ord("\\"): r"\\", ord("'"): r"\'", 10: r"\n"}) + "'"


def standard_value(value):
    if isinstance(value, bytes):
        return f"X'{value.hex()}'"
    if value is None or isinstance(value, int | float):
        return mysql_value(value)
    return "'" + str(value).replace("'", "''") + "'"


def sqlite_value(value, precision=20):
    if isinstance(value, float):
        whole, _, fraction = f"{Decimal(value):.{precision}g}".partition(".")
        return f"{whole}.{fraction.rstrip('0') or 0}"
    text = standard_value(value)
    return "replace(" + text.replace("\n", r"\n") + r",'\n',char(10))" if "\n" in text else text


def copy_value(value):
    if isinstance(value, bytes):
        return rf"\\x{value.hex()}"
    escapes = {ord("\\"): r"\\", 9: r"\t", 10: r"\n"}
    return r"\N" if value is None else str(value).translate(escapes)


def inserts(tables, spell=mysql_value, batch=100, comma=",", between=",", head="VALUES "):
    for name, rows in tables:
        yield f"\n-- Table {name}\nCREATE TABLE {name} (id int);\n"
        for at in range(0, len(rows), batch):
            values = (f"({comma.join(map(spell, row))})" for row in rows[at : at + batch])
            yield f"INSERT INTO {name} {head}{between.join(values)};\n"


def copies(tables):
    for name, rows in tables:
        yield f"\nCOPY public.{name} FROM stdin;\n"
        yield from ("\t".join(map(copy_value, row)) + "\n" for row in rows)
        yield "\\.\n"


def _dump(write, **dialect):
    return lambda size, random: gather(size, write(tables(random, 50 + size // 100), **dialect))


SAMPLES = {
    "mysqldump": _dump(inserts),
    "sqlite-dump": _dump(inserts, spell=sqlite_value, batch=1, head="VALUES"),
    "pg-dump": _dump(copies),
}
SUITED = {"dump": ["mysqldump", "sqlite-dump"], "dump:syntax=copy": ["pg-dump"]}
