"""Turns a column of values into integer codes and back.

What the codes leave out goes to streams that all columns of a block share: dictionary entries,
the tails of floats, and patches.
"""

from array import array
from collections.abc import Sequence
from math import isqrt
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.interface import NOISE, NUMBERS, Stream, expect, require
from parcomp._methods.rules.numbers.kinds import (
    CODE_WIDTH,
    DICTIONARY,
    FIXED_POINT,
    FLOAT,
    FORM,
    INTEGER,
    LEADING_BITS,
    MAX_DIVISOR,
    PATCH_BYTES,
    PLAIN,
    PLAN,
    QUOTIENT,
    TAIL_BITS,
)
from parcomp_scheduler import allocate

_moves = Kernels(f"{__package__}.moves")
_floats = Kernels(f"{__package__}.floats")
_float_plans = Kernels(f"{__package__}.float_plans")

SHARED_STREAMS = 3
# Larger dictionaries miss the cache on every value.
_MAX_ENTRIES_BY_EFFORT = (0, *[1 << 12] * 3, *[1 << 18] * 3, *[1 << 20] * 4)
_SPARE_ENTRIES = 256  # For columns that change so seldom that a sample cannot tell how often.
# Ranks must save this many bits a value, as they also bend the scale on which a predictor works.
_LEAST_SAVING = 1.0
_ENTRY_BITS = 2.0  # What an entry costs besides its gap.
# Narrower codes are worth a dictionary if its average entry is used this often.
_USES = 16
_PATCH_ROOM = 15
_PADDING = 8
_MANTISSA_BITS = {4: 23, 8: 52}


class Column(NamedTuple):
    plan: list[int]  # Its form, the width of its codes, and what else that form needs.
    codes: memoryview


def _code_width(entries: int) -> int:
    return 0 if entries == 1 else 1 if entries <= 1 << 8 else 2 if entries <= 1 << 16 else 4


def _distinct(
    values: memoryview, width: int, is_float: bool, limit: int
) -> tuple[memoryview, memoryview, float]:
    """The values' sorted keys, or none if there are too many; their hash table; their mean gap."""
    limit = min(limit, 1 << 8 * width)
    slots, keys = allocate(8 << limit.bit_length()), allocate(8 * limit)
    found = _moves.collect(values, width, is_float, slots, keys)
    if found < 0:
        return keys[:0], slots, 0
    keys = keys[: 8 * found]
    return keys, slots, _moves.order(keys, allocate(len(keys))) / found


class Writer:
    def __init__(self, size: int, effort: int, narrowing: bool) -> None:
        self._max_entries = _MAX_ENTRIES_BY_EFFORT[effort]
        self._narrowing = narrowing
        self._entries = bytearray()
        self._tails = allocate(size + 2 * _PADDING)
        self._patches = allocate(size // 4 * _PATCH_ROOM)
        self._cursors = array("q", [0, 0])

    def _rank(self, values: memoryview, width: int, holds: int, bits: int) -> Column | None:
        """Make a dictionary, if that pays against codes of `bits` bits."""
        count, is_float = len(values) // width, holds == FLOAT
        changes = _moves.count_changes(values, width, isqrt(count))
        if changes < 0:
            return None
        limit = min(2 * changes // 3 + _SPARE_ENTRIES, self._max_entries) if width > 1 else 1
        keys, slots, gap = _distinct(values, width, is_float, limit)
        found = len(keys) // 8
        if not found:
            return None
        code_width = _code_width(found)
        saving = min(gap, bits - found.bit_length())
        pays = changes * (saving - _LEAST_SAVING) > found * (gap + _ENTRY_BITS)
        narrows = self._narrowing and code_width < width and count >= _USES * found
        if not (pays or narrows or found == 1):
            return None
        codes = allocate(count * code_width)
        ranked = values if code_width else values[:0]
        _moves.rank(
            ranked, width, is_float, slots[: 8 << found.bit_length()], keys, codes, code_width
        )
        self._entries += keys
        return Column([DICTIONARY, code_width, found], codes)

    def write(self, values: memoryview, width: int, holds: int) -> Column:
        plan, bits = array("q", [PLAIN, width] + [0] * (PLAN - 2)), 8 * width
        if not values or (holds == INTEGER and width == 2 and _moves.is_dense(values)):
            return Column([PLAIN, width], values)
        if holds == FLOAT:
            bits = _float_plans.plan_floats(values, width, plan)
        ranked = self._rank(values, width, holds, bits)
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
