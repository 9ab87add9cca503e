"""What the rules that share streams between sheets do with a directory that they did not write."""

import tracemalloc
from array import array

import pytest

from parcomp import CorruptError
from parcomp._methods.registry import BY_NAME
from parcomp._methods.shared.cells.shapes import SLACK
from parcomp._methods.shared.cells.sheets import LEAST_ROWS, Sheet, join_sheets, split_sheets


def least_sheets(count, rows=LEAST_ROWS):
    """The streams of so many sheets of one column, whose cells are a byte each."""
    sheet = Sheet(memoryview(bytes(rows + SLACK)), 1, memoryview(array("I", range(rows + 1))))
    return [memoryview(bytes(stream.data) * count) for stream in split_sheets([sheet], 2)]


def test_sheets_may_fill_their_room_and_no_more():
    streams, room = least_sheets(3), 3 * LEAST_ROWS
    assert [bytes(text) for _, text in join_sheets(streams, room)] == [bytes(LEAST_ROWS)] * 3
    with pytest.raises(CorruptError):
        list(join_sheets(streams, room - 1))


def test_a_sheet_of_too_few_rows_is_refused():
    with pytest.raises(CorruptError):
        list(join_sheets(least_sheets(1, LEAST_ROWS - 1), 1000))


def test_a_stream_with_bytes_to_spare_is_refused():
    *streams, texts = least_sheets(1)
    with pytest.raises(CorruptError):
        list(join_sheets([*streams, memoryview(bytes(texts) + b"\0")], 1000))


@pytest.mark.parametrize("name", ["dump", "sqlite"])
def test_tiny_sheets_take_no_more_memory_than_the_rule_declares(name):
    def peak(count):
        params, gaps = ([0], bytes(4 * count - 1)) if name == "dump" else ([], b"")
        streams = [*map(memoryview, (gaps, b"", b"", b"")), *least_sheets(count)]
        tracemalloc.start()
        try:
            with pytest.raises(CorruptError):  # Once the last sheet has been decoded.
                BY_NAME[name].load().join(params, streams, count * LEAST_ROWS)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # Loads the kernels.
    assert peak(600) - peak(100) < BY_NAME[name].memory * 500 * LEAST_ROWS
