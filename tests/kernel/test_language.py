"""The kernel language gives the results that its docstrings promise."""

from array import array

import pytest

from parcomp._kernel import Kernels, options

toys = Kernels("tests.kernel.toys")


def signed(value, bits):
    return (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def test_states_tables_and_locals():
    assert toys.sum_of_squares(b"\1\2\xff\2", 4) == 1 + 4 + 255**2 + 4
    assert toys.sum_of_squares(b"", 0) == 0


@pytest.mark.skipif(not options.CHECKED, reason="needs bounds checks")
def test_a_read_past_the_end_is_caught():
    with pytest.raises(IndexError, match="sum_of_squares"):
        toys.sum_of_squares(b"abc", 4)


@pytest.mark.parametrize(
    ("rest", "error"),
    [((), TypeError), (("text", 1), TypeError), ((memoryview(bytes(200))[::2], 1), BufferError),
     ((bytearray(96), 1.5), TypeError)],
)  # fmt: skip
def test_bad_arguments_raise_and_leave_no_buffer_held(rest, error):
    data = bytearray(b"abc\xffefgh")
    with pytest.raises(error):
        toys.scalars(data, *rest)
    data += b"can still grow"
    assert data.startswith(b"abc\xffefgh")


def test_scalar_primitives():
    data, results = bytearray(b"abc\xffefgh"), array("q", [0] * 12)
    assert toys.scalars(data, results, 24) == 3
    assert list(results) == [
        *(5, 3, 2, 15, 24 << 56, 3, 1, -(1 << 63) + 23),
        *(int.from_bytes(b"bc\xffe", "little"), -157, -1, -1),
    ]
    assert data == b"aabc\xffeBA"


@pytest.mark.parametrize("in_process", [False, True])
def test_arithmetic_wraps_on_both_routes(in_process, monkeypatch):
    monkeypatch.setattr(options, "IN_PROCESS", in_process)
    overflows = Kernels("tests.kernel.toys").overflows
    assert (overflows(5, 2), overflows(1 << 62, 65)) == (0, 7)


def test_vectors():
    left, right = list(range(-8000, 8000, 1000)), [30000, -3000] * 8
    results = array("h", [0] * 98)
    total = toys.lanes(array("h", left), array("h", right), results)
    pairs = list(zip(left, right, strict=True))
    assert total == sum(a * (b >> 8) for a, b in pairs)
    assert list(results) == [
        *((signed(a - b, 16) >> 2) + 1 for a, b in pairs),
        *(a * b >> 16 for a, b in pairs),
        *(min(a + b, 32767) for a, b in pairs),
        *(min(a, 9) if a > b else b for a, b in pairs),
        *(7, *left[:-1]),
        *(a * 3 >> 2 for a in left),
        *(0xFF, 0xF),
    ]


def test_lanes_that_are_picked_by_lanes():
    table, indices = array("h", range(-900, 900, 45)), array("h", range(39, 7, -2))
    results = array("h", [0] * 32)
    toys.look_up(table, indices, results)
    assert list(results) == [*(table[i] for i in indices), *(table[i % 16] for i in indices)]


def test_buffers_are_released():
    data = bytearray(b"abc")
    toys.sum_of_squares(data, 3)
    data += b"d"  # A buffer that is still held cannot be resized.
    with pytest.raises(TypeError):
        toys.scalars(data, "not a buffer", 1)
    data += b"e"
    assert data == b"abcde"
