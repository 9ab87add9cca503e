"""Turns a column of values into integer codes and back.

What the codes leave out goes to streams that all columns of a block share: dictionary entries,
the tails of floats, and patches.
"""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._memory import allocate
from parcomp._method import NOISE, NUMBERS, Stream, expect, require
from parcomp._models.numbers.kinds import (
    CODE_WIDTH,
    DICTIONARY,
    FIXED_POINT,
    FLOAT,
    FORM,
    LEADING_BITS,
    MAX_DIVISOR,
    PATCH_BYTES,
    PLAIN,
    PLAN,
    QUOTIENT,
    TAIL_BITS,
    TEXT,
)
from parcomp._models.numbers.layout import QUICK_EFFORT

_moves = Kernels(f"{__package__}.moves")
_floats = Kernels(f"{__package__}.floats")
_float_plans = Kernels(f"{__package__}.float_plans")

SHARED_STREAMS = 3
# Larger dictionaries miss the cache on every value.
_MAX_ENTRIES, _QUICK_MAX_ENTRIES = 1 << 18, 1 << 12
# How often the average entry must be used. Integers and decimals are short as they are.
_USES, _USES_IF_SHORT = 3, 32
_PATCH_ROOM = 15
_PADDING = 8
_MANTISSA_BITS = {4: 23, 8: 52}


class Column(NamedTuple):
    plan: list[int]  # Its form, the width of its codes, and what else that form needs.
    codes: memoryview


def _code_width(entries: int) -> int:
    return 0 if entries == 1 else 1 if entries <= 1 << 8 else 2 if entries <= 1 << 16 else 4


class Writer:
    def __init__(self, size: int, effort: int) -> None:
        self._max_entries = _MAX_ENTRIES if effort > QUICK_EFFORT else _QUICK_MAX_ENTRIES
        self._entries = bytearray()
        self._tails = allocate(size + 2 * _PADDING)
        self._patches = allocate(size // 4 * _PATCH_ROOM)
        self._cursors = array("q", [0, 0])

    def _rank(self, values: memoryview, width: int, holds: int, uses: int) -> Column | None:
        count, is_float = len(values) // width, holds == FLOAT
        limit = min(count // uses + 1, self._max_entries)
        slots, keys = allocate(8 << limit.bit_length()), allocate(8 * limit)
        found = _moves.collect(values, width, is_float, slots, keys)
        if found < 0:
            return None
        keys, code_width = keys[: 8 * found], _code_width(found)
        adjacent = _moves.order(keys, allocate(len(keys)))
        if 2 * adjacent > found > 1 << 8 and width == 2:
            return None  # The values are their own ranks, more or less.
        codes = allocate(count * code_width)
        slots = slots[: 8 << found.bit_length()]
        _moves.rank(
            values[: len(values) * (found > 1)], width, is_float, slots, keys, codes, code_width
        )
        self._entries += keys
        return Column([DICTIONARY, code_width, found], codes)

    def write(self, values: memoryview, width: int, holds: int) -> Column:
        plan = array("q", [PLAIN, width] + [0] * (PLAN - 2))
        if not values or width == 1:
            return Column([PLAIN, width], values)
        if holds == FLOAT:
            _float_plans.plan_floats(values, width, plan)
        is_short = plan[FORM] in (PLAIN, QUOTIENT) and holds != TEXT
        ranked = self._rank(values, width, holds, _USES_IF_SHORT if is_short else _USES)
        if ranked or holds != FLOAT:
            return ranked or Column([PLAIN, width], values)
        codes = allocate(len(values) // width * plan[CODE_WIDTH])
        _floats.write(values, width, plan, codes, self._tails, self._patches, self._cursors)
        return Column(plan.tolist(), codes)

    def shared_streams(self) -> list[Stream]:
        bits = self._cursors[TAIL_BITS]
        return [
            Stream(self._entries, NUMBERS, 8),
            Stream(self._tails[: bits // 8 + _PADDING if bits else 0], NOISE),
            Stream(self._patches[: self._cursors[PATCH_BYTES]]),
        ]


class Reader:
    def __init__(self, shared: Sequence[memoryview]) -> None:
        self._entries, self._tails, self._patches = shared
        self._cursors = array("q", [0, 0])

    def _look_up(self, column: Column, width: int, count: int) -> memoryview:
        _, code_width, found = expect(
            column.plan, [DICTIONARY], (0, 1, 2, 4), range(1, len(self._entries) // 8 + 1)
        )
        entries, self._entries = bytes(self._entries[: 8 * found]), self._entries[8 * found :]
        if not code_width:
            return memoryview(entries[:width] * count)
        values = allocate(count * width)
        require(_moves.look_up(column.codes, code_width, entries, values, width) == 0, "numbers")
        return values

    def read(self, column: Column, width: int, count: int) -> memoryview:
        """The caller has checked that the plan names a width, and that `count` codes are there."""
        plan = column.plan
        if plan[FORM] == PLAIN:
            expect(plan, [PLAIN], [width])
            return column.codes
        if plan[FORM] == DICTIONARY:
            return self._look_up(column, width, count)
        scales = {
            QUOTIENT: range(1, MAX_DIVISOR + 1),
            FIXED_POINT: range(-1100, 1100),
            LEADING_BITS: range(2),
        }
        expect(
            plan, scales, (2, 4, 8), scales.get(plan[FORM], ()),
            range(_MANTISSA_BITS.get(width, -1) + 1), range(2), range(-1 << 63, 1 << 63),
            range(count + 1),
        )  # fmt: skip
        values = allocate(count * width)
        status = _floats.read(
            values, width, array("q", plan), column.codes, self._tails, self._patches, self._cursors
        )
        require(status == 0, "numbers")
        return values

    def finish(self) -> None:
        require(not self._entries and self._cursors[PATCH_BYTES] == len(self._patches), "numbers")
