"""Databases and their dumps."""

import contextlib
import itertools
import sqlite3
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


@contextlib.contextmanager
def database(page_size=4096, encoding="UTF-8"):
    with contextlib.closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        connection.executescript(
            f"PRAGMA page_size={page_size}; PRAGMA encoding='{encoding}'; PRAGMA secure_delete=0"
        )
        yield connection


def store(connection, name, rows):
    names = [f"c{number}" for number in range(len(rows[0]))]
    connection.execute(f"CREATE TABLE IF NOT EXISTS {name} ({','.join(names)})")
    connection.executemany(f"INSERT INTO {name} VALUES ({','.join('?' * len(names))})", rows)


def sales(random, count):
    rows = itertools.islice(orders(random), count)
    return [tuple({**row, "time": str(row["time"])}.values()) for row in rows]


def _from_first_leaf(connection):
    """Without the schema and the first root, even a tiny sample holds a page of rows."""
    return connection.serialize()[2 * 512 - 7 :]


def sqlite_tables(size, random):
    with database(512) as connection:
        store(connection, "mark", [(random.randrange(4),) for _ in range(150)])
        store(connection, "sale", sales(random, size // 50 + 20))
        return _from_first_leaf(connection)


def sqlite_in_use(size, random):
    """Every type of value, a growing index, a column that came later, and changes."""
    values = [None, 0, 1, -300, 2**40, -(2**63), -0.25, 1 / 3, "", "it", b"", b"\xff\0"]
    with database(512) as connection:
        connection.execute("CREATE TABLE t (c0, c1)")
        connection.execute("CREATE INDEX i ON t (c0)")
        count = size // 20 + 80
        store(
            connection, "t", [(random.randrange(500), random.choice(values)) for _ in range(count)]
        )
        connection.executescript(
            """ALTER TABLE t ADD COLUMN c2;
            UPDATE t SET c2 = CAST(x'ff41' AS TEXT) WHERE rowid % 17 = 0;
            UPDATE t SET c2 = zeroblob(600) WHERE rowid % 500 = 40;
            DELETE FROM t WHERE rowid % 13 = 0"""
        )
        return _from_first_leaf(connection)


SAMPLES = {
    "mysqldump": _dump(inserts),
    "sqlite-dump": _dump(inserts, spell=sqlite_value, batch=1, head="VALUES"),
    "pg-dump": _dump(copies),
    "sqlite": sqlite_tables,
    "sqlite-in-use": sqlite_in_use,
}
SUITED = {
    "dump": ["mysqldump", "sqlite-dump"],
    "dump:syntax=copy": ["pg-dump"],
    "sqlite": ["sqlite", "sqlite-in-use"],
}
