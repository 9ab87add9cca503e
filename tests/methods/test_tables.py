"""Tables keep every byte however they are saved, and shrink as far as their structure allows."""

import bz2
import itertools
import random
import tracemalloc

import pytest

from parcomp._errors import CorruptError
from parcomp._methods import recipes
from parcomp._methods.rules.tables import table
from parcomp._methods.shared.cells.forms import numeric_forms
from parcomp._methods.shared.cells.shapes import AS_DECIMALS, FLOATING, Form
from parcomp._optimizer.levels import Settings
from parcomp._optimizer.window import encode_window
from tests.methods.samples import make
from tests.methods.samples.text import coded_size, csv_lines, gather

ROWS = 1500


def orders(**dialect):
    return "".join(itertools.islice(csv_lines(random.Random(1), **dialect), ROWS))


def ragged(text):
    lines = text.split("\n")
    for number in range(20, len(lines), 20):
        line = lines[number]
        lines[number] = (line[: line.rfind(",")], line + ",more,cells", line + "\n")[number % 3]
    return "\n".join(lines)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(orders(separator=";", point=","), id="semicolons and decimal commas"),
        pytest.param(orders(point=","), id="quoted decimal commas"),
        pytest.param(orders(separator="\t"), id="tabs"),
        pytest.param(orders(separator="|"), id="bars"),
        pytest.param(orders(ending="\r\n"), id="crlf"),
        pytest.param(orders(ending="\r").replace("\n", "\r"), id="cr"),
        pytest.param(orders(ending="\r"), id="cr, with line feeds in cells"),
        pytest.param(orders(ending="\r\r\n"), id="cr cr lf"),
        pytest.param(orders(clock="%d.%m.%Y %H:%M:%S"), id="day first"),
        pytest.param(orders(clock="%m/%d/%y %H:%M:%S"), id="month first"),
        pytest.param("\ufeffOrders, 2024\n\nMade on 1.2.2025\n" + orders(), id="titles"),
        pytest.param(orders().rstrip(), id="no final newline"),
        pytest.param(ragged(orders()), id="ragged and empty rows"),
    ],
)
def test_a_dialect_keeps_the_gain(text):
    plain = coded_size(orders().encode(), "table")
    assert plain < 0.7 * len(bz2.compress(orders().encode()))
    assert coded_size(text.encode(), "table") < 1.1 * plain


def ledger(mark, point, separator):
    """A signed balance and two counters that outgrow their groups; aligned without a separator."""

    def spell(number):
        text = format(number, ",.2f" if isinstance(number, float) else ",")
        text = text.translate({ord(","): mark, ord("."): point})
        return text.rjust(16) if not separator else f'"{text}"' if separator in text else text

    steps = random.Random(3).choices(range(-30_000, 30_000), k=4000)
    rows = (
        (total / 100, 7 * n - 2000, n**3) for n, total in enumerate(itertools.accumulate(steps))
    )
    return "".join(separator.join(map(spell, row)) + "\n" for row in rows).encode()


@pytest.mark.parametrize("level", [6, 9])
@pytest.mark.parametrize("style", [",.,", ".,;", " ,;", "'.,", "\xa0,\t", "\u202f,;", ",.", "'."])
def test_thousands_set_apart_cost_little(style, level):
    mark, point, separator = style[0], style[1], style[2:]
    plain = coded_size(ledger("", point, separator), "table", level)
    assert coded_size(ledger(mark, point, separator), "table", level) < 1.08 * plain


@pytest.mark.parametrize("mark", ",.' ")
@pytest.mark.parametrize("numbers", [(5, 835, -1835), (1004, 2350)], ids=["some", "all"])
def test_integers_with_one_mark_are_read_whole(numbers, mark):
    cells = [f"{number:,};".replace(",", mark).encode() for number in numbers]
    assert numeric_forms(cells) == [Form(AS_DECIMALS, FLOATING, ord(mark))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_is_found_unasked(encoding):
    (block,) = encode_window(memoryview(orders().encode(encoding)), Settings(6))
    recipe = recipes.describe(b"".join(block.payload))
    assert recipe.startswith("table(" if encoding == "utf-8" else "utf16(table(")


ODD_CELLS = [
    *("0", "-0", "00", "-007", "+5", "5.", ".5", "-.5", "0.0", "-0.00", "1.50", "1e-07", "1,5"),
    *("-", ".", "", " ", "   12", "  -0.5", "1 000", "12345678", "-123456789", "9" * 18, "9" * 40),
    *("0." + "0" * 40 + "1", "0.1234567890123456789012", "123456789012.123456789", "0" * 30),
    *("2024-02-31", "2024-13-01", "0000-01-01", "1/2/3", "12/31/", "24:00:00", "9:60", "23:59:59"),
    *("2024-01-01T00:00:00.123456789+01:00", "FF", "0a", "x" * 300 + "1", " " * 300 + "1"),
    *('"', '"a""b"', '"a;\nb"', "\0", "\1", "\1\0\2", "\r"),
    *("1,000", "-0,001", ",500", " 500", "1,23", "1,234,567", "1 234 567", "1,234.5", "01,234"),
]
USUAL_CELLS = {
    "integers": lambda chance: str(chance.randrange(-999, 9999)),
    "padded": lambda chance: f"{chance.gauss(0, 50):9.3f}",
    "floats": lambda chance: repr(chance.lognormvariate(0, 9)),
    "thousands": lambda chance: f"{chance.randrange(10**9)}000",
    "grouped": lambda chance: f"{chance.randrange(-9999, 99_999):,}",
    "spaced": lambda chance: f"{chance.randrange(-9999, 99_999):,}".replace(",", " "),
    "stamps": lambda chance: (
        f"2024-{chance.randint(1, 12):02}-{chance.randint(1, 31)} 7:{chance.randrange(60):02}"
    ),
    "dates": lambda chance: (
        f"{chance.randint(1, 31)}/{chance.randint(1, 12)}/{chance.randrange(99)}"
    ),
    "hex": lambda chance: chance.randbytes(6).hex(),
    "text": lambda chance: "".join(chance.choices("abcdefgh", k=9)),
}


@pytest.mark.parametrize("level", [3, 6])
@pytest.mark.parametrize("usual", USUAL_CELLS)
def test_odd_cells_keep_their_spelling_in_any_column(usual, level):
    chance = random.Random(usual)
    cells = [USUAL_CELLS[usual](chance) for _ in range(2000)] + 4 * ODD_CELLS
    chance.shuffle(cells)
    data = "".join(f"{cell};{number}\n" for number, cell in enumerate(cells)).encode()
    assert coded_size(data, "table:layout=semicolon", level) < 0.7 * len(data)


def related(extra):
    """Two columns of noise, and whatever `extra` makes of them and of the row's number."""
    chance = random.Random(2)
    pairs = ((chance.randrange(40), chance.randrange(10**6)) for _ in range(4000))
    return "".join(f"k{a},{b},{extra(a, b, n)}\n" for n, (a, b) in enumerate(pairs)).encode()


@pytest.mark.parametrize("level", [3, 6, 9])
@pytest.mark.parametrize(
    "extra",
    [
        pytest.param(lambda a, b, n: f"name {chr(65 + a * 7 % 26)}", id="label of a label"),
        pytest.param(lambda a, b, n: a * a * 7919 % 9973, id="number of a label"),
        pytest.param(lambda a, b, n: b + 17, id="shifted copy"),
        pytest.param(lambda a, b, n: f"{n * n / 100:.2f}", id="smooth"),
        pytest.param(lambda a, b, n: (n % 23) ** 3 + n // 23, id="seasonal"),
        pytest.param(lambda a, b, n: f"{n // 60 % 24:02}:{n % 60:02}", id="clock"),
    ],
)
def test_a_column_that_follows_from_others_is_nearly_free(extra, level):
    without = coded_size(related(lambda a, b, n: ""), "table", level)
    assert coded_size(related(extra), "table", level) < without + 400


def test_fixed_width_and_aligned_columns_are_numbers():
    data = make("fixed-width", 60_000)
    assert coded_size(data, "table") < 0.45 * len(bz2.compress(data))


def test_is_cut_where_another_table_starts_and_nowhere_else():
    first, second = make("csv", 70_000), related(lambda a, b, n: n)
    (border,) = table.cuts(memoryview(first + second), 6)
    assert abs(border - len(first)) < 1000
    assert table.cuts(memoryview(first + ragged(orders()).encode()), 6) == []


def test_a_dense_table_is_cut_to_bound_memory():
    data = memoryview(b"1,2,3,4\n" * (2 << 20))
    assert (table.cuts(data, 6), table.cuts(data, 9)) == ([8 << 20], [])


def test_a_wide_table_of_short_rows_stays_within_the_limits():
    wide = gather(40_000, itertools.repeat("1," * 900 + "\n"))
    assert coded_size(b"\n" * 30_000 + wide + b"\n" * 30_000, "table:layout=comma") < 5000


@pytest.mark.parametrize("name", ["prose", "noise", "zeros", "json-lines", "fasta"])
def test_declines_what_is_no_table(name):
    assert table.propose(memoryview(make(name, 50_000)), 9) == []


@pytest.mark.parametrize("number", [1, 3, 5], ids=["dictionaries", "low bytes", "texts"])
def test_an_overlong_stream_is_refused_before_it_is_copied(number):
    data = memoryview(b"1,2\n" * 20)
    params, streams = table.split(data, 2)
    parts = [memoryview(stream.data) for stream in streams]
    parts[number] = memoryview(bytes(1 << 16))
    tracemalloc.start()
    try:
        with pytest.raises(CorruptError):
            table.join(params, parts, len(data))
        assert tracemalloc.get_traced_memory()[1] < 1 << 15
    finally:
        tracemalloc.stop()
