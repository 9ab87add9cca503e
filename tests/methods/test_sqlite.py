"""The records of a database become rows, whatever its pages have been through."""

import itertools
import lzma
import random
import struct
from array import array

import pytest

from parcomp import CorruptError
from parcomp._methods import recipes
from parcomp._methods.rules.sqlite import rule
from parcomp._methods.shared.cells.shapes import SLACK
from parcomp._methods.shared.cells.sheets import LEAST_ROWS, Sheet, join_sheets, split_sheets
from parcomp._optimizer.levels import Settings
from parcomp._optimizer.window import encode_window
from tests.methods.samples import make
from tests.methods.samples.databases import database, sales, store
from tests.methods.samples.text import coded_size

SALES = sales(random.Random(1), 4000)
TOKENS, REST = 1, 3


def shop(script="", **settings):
    """A table of sales, with an index that grew as they came."""
    with database(**settings) as connection:
        store(connection, "sale", SALES[:1])
        connection.execute("CREATE INDEX net ON sale (c4)")
        store(connection, "sale", SALES[1:])
        connection.executescript(script)
        return connection.serialize()


def streams_of(data):
    """Having checked that they restore the data."""
    streams = [memoryview(part.data) for part in rule.split(memoryview(data), 2).streams]
    assert bytes(rule.join([], streams, len(data))) == data
    return streams


def sheets_of(data):
    return [(width, bytes(text)) for width, text in join_sheets(streams_of(data)[4:], 1 << 30)]


def rows_of(data, width):
    """Sales are told by their time, and entries of the index by their two marks."""
    text = b"".join(text for columns, text in sheets_of(data) if columns == width)
    return text.count(b"\xf9202") if width == 10 else text.count(b"\xf9") // 2


@pytest.mark.parametrize("page_size", [512, 4096, 65536])
def test_pages_of_any_size_become_rows(page_size):
    data = shop(page_size=page_size)
    assert rule.propose(memoryview(data), 6) == [{}]
    assert rows_of(data, 10) >= 0.99 * len(SALES)
    assert rows_of(data, 2) >= 0.95 * len(SALES)
    assert coded_size(data, "sqlite") < 0.7 * len(lzma.compress(data))


def test_databases_are_found_at_any_offset_among_other_bytes():
    small, large = shop(page_size=1024), shop(page_size=8192)
    data = small[5001:] + make("noise", 3333) + make("prose", 4444) + large[:-777]
    assert rows_of(data, 10) >= 1.95 * len(SALES)


@pytest.mark.parametrize(
    "script",
    [
        "DELETE FROM sale WHERE rowid % 9 = 0",
        "UPDATE sale SET c8 = c8 || ' and more' WHERE rowid % 5 = 0",
        "UPDATE sale SET c8 = hex(zeroblob(3000)) WHERE rowid % 100 = 0",
        "ALTER TABLE sale ADD COLUMN c9; ALTER TABLE sale DROP COLUMN c7",
    ],
    ids=["deletes", "updates", "overflows", "altered"],
)
def test_changes_keep_the_gain(script):
    data = shop(script)
    assert coded_size(data, "sqlite") < 0.75 * len(lzma.compress(data))


def test_utf16_is_restored():
    assert len(streams_of(data := shop(encoding="UTF-16le"))[REST]) < len(data) // 5


def test_the_order_in_which_an_index_grew_costs_little():
    assert len(lzma.compress(streams_of(shop())[TOKENS])) < len(SALES) // 3


def test_tables_of_one_width_are_told_apart_by_their_fields():
    with database() as connection:
        for first in range(0, 3000, 100):
            store(connection, "word", [(n, f"word {n}") for n in range(first, first + 100)])
            store(connection, "pair", [(n, n * n) for n in range(first, first + 100)])
        texts = [text for width, text in sheets_of(connection.serialize()) if width == 3]
    assert sorted(text.count(b"word") // 100 for text in texts) in ([0, 29], [0, 30])


def test_every_kind_of_value_is_written_as_specified():
    third = struct.unpack("q", struct.pack("d", 1 / 3))[0]
    edges = [
        sign * 2**bits + step for bits in range(7, 63, 8) for sign in (1, -1) for step in (-1, 0)
    ]
    written = {value: b"%d\xf9" % value for value in (0, 1, -(2**63), 2**63 - 1, *edges)}
    written |= {None: b"\xf9", "": b"\xfc", "\xe9": b"\xc3\xa9\xfc", b"ab": b"2\xfd"}
    written |= {-0.25: b"-0.25\xf9", 7.0: b"7.0\xf9", 1.5e-20: b"0.%s15\xf9" % (b"0" * 19)}
    written |= {1 / 3: b"%d\xfa" % third, float("inf"): b"%d\xfa" % (0x7FF << 52)}
    rows = list(enumerate(2 * [*written], start=2**63 - 200))
    with database() as connection:
        connection.execute("CREATE TABLE t (c0 INTEGER PRIMARY KEY, c1)")
        store(connection, "t", rows)
        ((_, text),) = sheets_of(connection.serialize() + bytes(32))
    assert text == b"".join(b"%d\xf9\xf9%s" % (rowid, written[value]) for rowid, value in rows)


def page(cells, kind=13):
    """A page of a table, which SQLite might not have written."""
    offsets = [1024 - sum(map(len, cells[: n + 1])) for n in range(len(cells))]
    head = struct.pack(
        f">B2xHH{5 if kind == 5 else 1}x{len(cells)}H", kind, len(cells), offsets[-1], *offsets
    )
    return head.ljust(offsets[-1], b"\0") + b"".join(reversed(cells)) + bytes(32)


@pytest.mark.parametrize(
    ("cell", "is_row"),
    [
        pytest.param("03 07 02 01 01", True, id="1 in a byte, as in old files"),
        pytest.param("04 07 02 02 0005", False, id="wide integer"),
        pytest.param("8003 07 02 01 05", False, id="long length"),
        pytest.param("03 8007 02 01 05", False, id="long rowid"),
        pytest.param("03 808080808007 02 01 05", False, id="longer rowid"),
        pytest.param("04 07 8003 01 05", False, id="long header size"),
        pytest.param("04 07 03 8001 05", False, id="long type"),
        pytest.param("02 07 02 0a", False, id="reserved type"),
        pytest.param("04 07 02 01 05 00", False, id="spare byte"),
        pytest.param("03 07 02 02 05", False, id="missing byte"),
        pytest.param("01 07 01", False, id="no fields"),
        pytest.param("03 07 03 00 00", False, id="more fields than the others"),
    ],
)
def test_a_cell_that_no_row_would_restore_stays_as_it_is(cell, is_row):
    cells = [bytes([3, rowid, 2, 1, 9]) for rowid in range(60)]
    cells[7] = bytes.fromhex(cell)
    streams = streams_of(page(cells))
    assert cells[8] not in bytes(streams[REST])
    assert (cells[7] in bytes(streams[REST])) != is_row


def test_the_cells_of_an_interior_page_have_no_age_from_the_page_before():
    cells = [bytes([0, 0, 0, 9, rowid]) for rowid in range(60)]
    cells[50] = bytes.fromhex("00000009 8007")
    before = page([bytes([3, rowid, 2, 1, 9]) for rowid in range(60)])
    data = bytearray(page(cells, kind=5))
    pointers = [data[at : at + 2] for at in range(12, 132, 2)]
    data[12:132] = b"".join(random.Random(1).sample(pointers, len(pointers)))
    assert [width for width, _ in sheets_of(before + data)] == [2, 2]


@pytest.mark.parametrize(("headers", "sheets"), [(3, 1), (100, 0)])
def test_the_search_for_pages_gives_up_on_headers_that_share_an_unsound_cell(headers, sheets):
    """Each has the cell read again, which could take a thousand steps for every byte."""
    offsets = range(10 * headers, 0, -10)
    trap = b"".join(struct.pack(">B2xHHxH", 13, 1, offset, offset) for offset in offsets)
    trap += bytes.fromhex("03 07 02 02 05")
    assert len(sheets_of(trap + page([bytes([3, n, 2, 1, 9]) for n in range(60)]))) == sheets


def test_the_values_with_the_longest_text_have_room():
    with database() as connection:
        store(connection, "t", [(-1e-22,) * 100] * 200)
        data = connection.serialize()
    assert sheets_of(data)[-1][1].count(b"-0.%s1\xf9" % (b"0" * 21)) >= 100 * 199


def join_page(rows, tokens=bytes(LEAST_ROWS), loose=b"", size=8 + 6 * LEAST_ROWS):
    """Decode the leaf of an index. Rows that are not given hold a 5, and make cells of 4 bytes."""
    rows = rows + [[b"5\xf9"] + [b"\xff"] * (len(rows[0]) - 1)] * (LEAST_ROWS - len(rows))
    values = list(itertools.chain(*rows))
    bounds = array("I", itertools.accumulate(map(len, values), initial=0))
    sheet = Sheet(memoryview(b"".join(values) + bytes(SLACK)), len(rows[0]), memoryview(bounds))
    layout = struct.pack(">2xB2xH3x", 10, LEAST_ROWS)
    streams = [layout, tokens, loose, b"", *(part.data for part in split_sheets([sheet], 2))]
    return bytes(rule.join([], [*map(memoryview, streams)], size))


def test_a_page_is_built_as_specified():
    pointers = range(104 + 4 * (LEAST_ROWS - 1), 103, -4)
    head = struct.pack(f">B2xHHx{LEAST_ROWS}H", 10, LEAST_ROWS, 104, *pointers)
    assert join_page([[b"7\xf9"]]) == head + b"\3\2\1\5" * (LEAST_ROWS - 1) + b"\3\2\1\7"


LONG_BLOB, MUCH = b"60000\xfd", {"loose": bytes(1 << 20), "size": 1 << 20}
FORGED = {
    "a record beyond any page": {"rows": [[LONG_BLOB] * 9], **MUCH},
    "cells beyond any page": {"rows": [[LONG_BLOB]] * 9, **MUCH},
    "a blob beyond its stream": {"rows": [[LONG_BLOB]]},
    "a blob of negative length": {"rows": [[b"-1\xfd"]], **MUCH},
    "too fine a decimal": {"rows": [[b"0.%s1\xf9" % (b"0" * 30)]]},
    "a decimal without digits": {"rows": [[b"0.0\xf9"]]},
    "a cell that is not there": {"rows": [[b"5\xf9"]], "tokens": b"\xfe\xff\x7f"},
    "a cell twice": {"rows": [[b"5\xf9"]], "tokens": b"\6\6" + bytes(LEAST_ROWS - 2)},
    "a token to spare": {"rows": [[b"5\xf9"]], "tokens": bytes(LEAST_ROWS + 1)},
    "a row to spare": {"rows": [[b"5\xf9"]] * (LEAST_ROWS + 1)},
    "pointers beyond the block": {"rows": [[b"5\xf9"]], "size": 50},
}


@pytest.mark.parametrize("defect", FORGED)
def test_a_forged_page_is_refused(defect):
    with pytest.raises(CorruptError, match="sqlite"):
        join_page(**FORGED[defect])


@pytest.mark.parametrize("sample", ["prose", "zeros", "noise", "utf16-csv"])
def test_other_data_is_declined(sample):
    assert rule.propose(memoryview(make(sample, 200_000)), 6) == []


def test_counters_do_not_pass_for_inner_pages():
    steps = random.Random(1).choices(range(200), k=300_000)
    ramp = memoryview(array("i", itertools.accumulate(steps))).cast("B")
    assert not any(rule.propose(ramp[:end], 6) for end in range(200_000, len(ramp), 50_000))


def test_a_database_of_unlike_tables_stays_one_block():
    """Rules for arrays are proposed on the pages of numbers too, and would cut them up."""
    chance = random.Random(4)
    with database() as connection:
        for number in range(4):
            store(connection, f"sale{number}", SALES[number::4])
            rows = [(1000 + n, chance.random(), 300 + chance.randrange(999)) for n in range(6000)]
            store(connection, f"reading{number}", rows)
        data = connection.serialize()[4096:]
    (block,) = encode_window(memoryview(data), Settings(6))
    assert recipes.describe(b"".join(block.payload)).startswith("sqlite(")
