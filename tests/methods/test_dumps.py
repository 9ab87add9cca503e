"""Every row of a dump finds its table, however it is spelled and wherever the window starts."""

import bz2
import functools
import itertools
import random

import pytest

from parcomp import CorruptError
from parcomp._methods.rules.dumps import rule, tails
from parcomp._methods.shared.cells.shapes import MAX_COLUMNS
from parcomp._methods.shared.cells.sheets import LEAST_ROWS, join_sheets
from tests.methods.samples import make
from tests.methods.samples.databases import copies, inserts, sqlite_value, standard_value, tables
from tests.methods.samples.text import coded_size

ROWS = 300
TABLES = list(itertools.islice(tables(random.Random(1), ROWS), 6))
WIDTHS = [2, 9, 3] * 2
END = "-- The dump is complete, and this is its last line.\n"


def dump(write=inserts, content=TABLES, **dialect):
    return "".join([*write(content, **dialect), END]).encode()


def found(data):
    """The values in a row of each table, and the bytes that are in no table."""
    (options,) = rule.propose(memoryview(data), 6)
    streams = [memoryview(part.data) for part in rule.split(memoryview(data), 2, **options).streams]
    return [width - 1 for width, _ in join_sheets(streams[4:], len(data))], len(streams[1])


DIALECTS = {
    "mysqldump": dump(),
    "mariadb": dump(between=",\n", head="VALUES\n"),
    "crlf": dump(between=",\n", head="VALUES\n").replace(b"\n", b"\r\n"),
    "named columns": dump(batch=1, head="(a, b) values "),
    "pg_dump --inserts": dump(spell=standard_value, batch=1, comma=", "),
    "pg_dump --rows-per-insert": dump(spell=standard_value, between=",\n\t", head="VALUES\n\t"),
    "sqlite3": dump(spell=sqlite_value, batch=1, head="VALUES"),
    "copy": dump(copies),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_table_is_found(dialect):
    data = DIALECTS[dialect]
    widths, outside = found(data)
    assert widths == WIDTHS
    assert outside < 700
    assert coded_size(data, "dump") < 0.8 * len(bz2.compress(DIALECTS["mysqldump"]))


@pytest.mark.parametrize("dialect", ["mysqldump", "pg_dump --inserts"])
def test_a_window_may_start_at_any_byte_of_a_string(dialect):
    data = DIALECTS[dialect]
    trap = data.index(b"'a),(b'")
    for start in range(trap - 2, trap + 8):
        widths, outside = found(data[start:])
        assert widths == WIDTHS[2:]
        assert outside < 700


@pytest.mark.parametrize("write", [inserts, copies])
def test_neighbours_of_one_width_stay_apart(write):
    assert found(dump(write, [TABLES[2], TABLES[5], TABLES[2]]))[0] == [3, 3, 3]


@pytest.mark.parametrize("precision", [17, 19, 20])
def test_the_noise_at_the_end_of_a_double_costs_next_to_nothing(precision):
    chance = random.Random(2)
    rows = [
        (n, chance.randrange(-(10**6), 10**6) / 10 ** chance.choice([1, 3])) for n in range(3000)
    ]
    long = dump(content=[("t", rows)], spell=functools.partial(sqlite_value, precision=precision))
    assert coded_size(long, "dump") < 1.05 * coded_size(dump(content=[("t", rows)]), "dump")


def test_decimals_of_every_spelling_are_restored_among_long_doubles():
    chance = random.Random(3)

    def digits(most):
        return "".join(chance.choices(chance.choice(["0", "9", "09", "0123456789"]), k=most))

    def number():
        double = sqlite_value(
            round(chance.uniform(1, 10), chance.randrange(17)) * 10.0 ** chance.randrange(-6, 15)
        )
        odd = f"{digits(chance.randrange(20))}.{digits(chance.randrange(26))}"
        return chance.choice([double, double[:-1] + digits(1), f"{double}.5e-07", odd])

    data = dump(content=[("t", [(number(), number()) for _ in range(5000)])], spell=str)
    assert rule.split(memoryview(data), 2).params == [20]
    coded_size(data, "dump")


def lengthened(text, new, old=b"", size=0):
    streams = [memoryview(new), memoryview(old)]
    return bytes(tails.restore(memoryview(text + b" " * 32), 20, streams, size + 32)[:size])


def test_tails_are_read_as_specified():
    """The two zeros differ in scale, so each has a new tail."""
    long = b"0.41999999999999998445 0.0 0.00 0.41999999999999998446"
    new, old = bytes([127, 0, 0]), bytes([127 ^ 128])
    assert lengthened(b"0.42 0.0 0.00 0.42", new, old, len(long)) == long


@pytest.mark.parametrize(
    ("text", "new", "old", "size"),
    [
        pytest.param(b"0.%s1" % (b"0" * 30), b"\x80", b"", 100, id="too fine"),
        pytest.param(b"0.0", b"\x80", b"", 100, id="no digits"),
        pytest.param(b"0.42 " * 9, b"\x80", bytes(8), 45, id="longer than the block"),
        pytest.param(b"0.42 0.42", b"\0", b"", 9, id="a tail too few"),
        pytest.param(b"0.42", b"\0\0", b"", 4, id="a tail to spare"),
    ],
)
def test_forged_tails_are_refused(text, new, old, size):
    with pytest.raises(CorruptError):
        lengthened(text, new, old, size)


@pytest.mark.parametrize(("write", "syntax"), [(inserts, "insert"), (copies, "copy")])
def test_rows_with_more_values_than_a_sheet_has_columns_are_restored(write, syntax):
    data = dump(write, [("wide", [(7,) * MAX_COLUMNS] * LEAST_ROWS)])
    coded_size(data, f"dump:syntax={syntax}", level=2)


@pytest.mark.parametrize("sample", ["prose", "csv", "json-lines", "log", "noise"])
def test_other_data_is_declined(sample):
    assert rule.propose(memoryview(make(sample, 50_000)), 6) == []


def test_ragged_lines_do_not_break_a_table_up():
    lines = dump(copies, TABLES[1:2]).split(b"\n")
    lines[30::30] = [line + b"\tmore" for line in lines[30::30]]
    assert found(b"\n".join(lines))[0] == [9]


def test_tables_that_take_turns_are_left_to_other_rules():
    turns = [(name, rows[at : at + 8]) for at in range(0, ROWS, 8) for name, rows in TABLES[:3]]
    assert rule.propose(memoryview(dump(content=turns, batch=1)), 6) == []


@pytest.mark.parametrize("filled", [0, 59, 60])
def test_a_table_of_empty_strings_is_restored(filled):
    """Unless each row has a byte besides its separators, it has more cells than a sheet may."""
    rows = [("a" * (number < filled), "") for number in range(60)]
    data = dump(copies, [("empty", rows), TABLES[1]])
    assert found(data)[0] == ([2, 9] if filled == len(rows) else [9])
    coded_size(data, "dump")
