"""The linear codec's binding: chooses where predictions look, and checks what a recipe claims."""

from array import array
from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.codecs.linear.shape import (
    BLOCK,
    CHANNELS,
    LAGS,
    LANES,
    MAX_BLOCK,
    MAX_CHANNELS,
    MAX_LAG,
    MODEL_LANES,
    PARAMETERS,
    ROW,
    SECTION,
    SIDE,
    WIDTH,
    WINDOWS,
)
from parcomp._methods.interface import Coded, Stream, expect, require
from parcomp._methods.shared import chunks
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.kernels")
_survey = Kernels(f"{__package__}.survey")

_WIDTHS = (1, 2, 4, 8)
# Numbers of one channel that share their weights, which cost about 40 bytes.
_SIGNAL_BLOCK, _QUICK_SIGNAL_BLOCK = 2048, 4096
_QUICK_EFFORT = 6
_GRID_BLOCK = 16384
_MIN_BLOCK = 64
_SLACK = 256  # Data that would grow by more is stored.
# Numbers sampled to fit a block; each takes about 100 ns.
_SAMPLES_BY_EFFORT = (0, 160, 160, 192, 256, 320, 384, 512, 768, 1024, 1024)
# A few long rows that do not resemble each other are taken for the columns of a table: each gets
# its own weights, and the errors above say nothing about the size of its own.
_MAX_COLUMNS = 256
_SHORTEST_COLUMN = 128
_MAX_SECTION = 1 << 32
_MAX_ROW = MAX_LAG // 4


def _grid_lags(row: int, plane: int, channels: int) -> list[int]:
    if channels > 1:
        last = plane + 3 if plane else 2 * row - 1
        return [8, row + 8, row + 4, row, row - 4, 2 * row + 3, last]
    far = [plane + 2, plane + row + 2, plane - row + 2]
    return [
        8,
        row + 4,
        row,
        2 * row + 2,
        *(far if plane else [2 * row + 6, 2 * row - 2, 3 * row + 2]),
    ]


def _choose_shape(data: memoryview, width: int, row: int, effort: int) -> "array[int]":
    shape = array("q", [0] * PARAMETERS)
    shape[WIDTH] = width
    count = len(data) // width
    row *= 2 * MAX_CHANNELS <= row <= min(count // 2, _MAX_ROW)
    plane = _survey.survey(data, shape, row)
    is_grid = shape[ROW] != 0
    columns = not is_grid and row >= _SHORTEST_COLUMN and count in range(0, _MAX_COLUMNS * row, row)
    if columns:
        shape[CHANNELS] = 1
    channels = shape[CHANNELS]
    block = _SIGNAL_BLOCK if effort > _QUICK_EFFORT else _QUICK_SIGNAL_BLOCK
    lags = [LANES * window for window in range(2, WINDOWS + 1)]
    shape[SIDE], shape[BLOCK], shape[SECTION] = 1, block * channels, _MAX_SECTION
    if is_grid:
        lags = _grid_lags(row, plane, channels)
        shape[ROW], shape[BLOCK] = row, _GRID_BLOCK * channels
        shape[SIDE] = 1 if channels > 1 else plane or 2 * row
    elif columns:
        reachable = [back * row + 3 for back in (1, 2, 3) if back * row + 3 <= min(count, MAX_LAG)]
        lags[len(lags) - len(reachable) :] = reachable
        shape[SECTION], shape[BLOCK] = row, -(-row // -(-row // _GRID_BLOCK))
    shape[LAGS:] = array("q", lags)
    return shape


def _scratch(shape: Sequence[int], count: int) -> tuple[memoryview, memoryview, memoryview, int]:
    """The models, the past numbers and holes, and how many of those must stay within reach."""
    reach = max(*shape[LAGS:], shape[SIDE] + shape[ROW]) + 5 * MAX_CHANNELS
    room = reach + min(count, reach + shape[BLOCK])
    return allocate(2 * MODEL_LANES), allocate(3 * 8 * room), allocate(room), reach


def encode(stream: Stream, effort: int, width: int = 0, row: int = 0) -> Coded:
    width, row = width or stream.width, row or stream.stride
    width = width if width in _WIDTHS else 1
    count = len(stream.data) // width
    data = memoryview(stream.data)[: count * width]
    shape = _choose_shape(data, width, row, effort)
    coded = allocate(len(stream.data) + _SLACK)
    spare = len(stream.data) - len(data)
    coded[:spare] = stream.data[len(data) :]
    length = _kernels.encode(
        data, coded[spare:], shape, *_scratch(shape, count),
        chunks.pending(), _SAMPLES_BY_EFFORT[effort],
    )  # fmt: skip
    if length < 0:
        return Coded([], stream.data)
    return Coded(shape.tolist(), coded[: spare + length])


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    if not params:
        return coded
    flag, lag = range(2), range(LANES, MAX_LAG + 1)
    expect(
        params, _WIDTHS, flag, range(1, MAX_CHANNELS + 1), range(_MAX_ROW + 1),
        range(1, MAX_LAG + 1), range(_MIN_BLOCK, MAX_BLOCK + 1),
        range(_MIN_BLOCK, _MAX_SECTION + 1), flag, range(-1 << 63, 1 << 63), *[lag] * (WINDOWS - 1),
    )  # fmt: skip
    count, spare = divmod(size, params[WIDTH])
    require(len(coded) >= spare and not 0 < params[ROW] <= params[CHANNELS], "linear")
    data = allocate(size)
    data[size - spare :] = coded[:spare]
    shape = array("q", params)
    length = _kernels.decode(data[: size - spare], coded[spare:], shape, *_scratch(shape, count))
    require(length >= 0, "linear")
    return data
