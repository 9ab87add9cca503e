"""A plan says how one series is predicted, and in which contexts its residuals are coded."""

from array import array
from collections.abc import Iterator
from typing import NamedTuple

from parcomp._methods.interface import require

# What a term feeds: the prediction, the key under which the last value is remembered, a context.
SUM, KEY, FIRST_CONTEXT, SECOND_CONTEXT = range(4)
SLOTS = 4

# How a term views an earlier series: its value, whether that changed, and by roughly how much...
VALUE, CHANGED, STEP = range(3)
# ...or its own: the last two values, and the rough size of the last residual and of recent ones.
PREVIOUS, TWO_BACK, LAST_ERROR, SPREAD = range(3, 7)

# When three models are mixed. At other times the first context is used alone, in half the time.
NEVER, WHILE_YOUNG, UNLESS_CERTAIN = range(3)

MAX_ORDER = 3
MAX_PERIOD = 1 << 12
MAX_TERMS = 16
MAX_DEPTH = 60
# Lining up two series walks both, so a source may be only this many times longer than its user.
MAX_SOURCE_RATIO = 8

# The words of the array in which kernels get a plan. The last three have one for each slot.
IS_LABELS, BIAS, PERIOD, ORDER, DEPTH, MIXING, HAS_RUNS, OWN_VIEWS = range(8)
OWN_SHIFT, HAS_SOURCES = OWN_VIEWS + SLOTS, OWN_VIEWS + 2 * SLOTS
_NO_TERMS = array("q", [0] * (3 * SLOTS))

# The sizes of the coder's tables. More models help only series of millions of cells.
MODEL_BYTES = 32
MAX_MODELS = 1 << 16
MAX_MEMORY = 1 << 16
WEIGHTS = 3 * 8 * 8 * 8 * 4


class Term(NamedTuple):
    slot: int
    view: int
    source: int = 0  # The number of an earlier series, for the views that have one.
    amount: int = 0  # In a SUM, 1 subtracts. Elsewhere, low bits to drop from a value.


class Plan(NamedTuple):
    terms: tuple[Term, ...] = ()
    order: int = 0  # How many times differences are taken.
    period: int = 0  # The value this many cells back is subtracted.
    bias: int = 0
    depth: int = 2  # Once more bits of a residual than this are known, the rest are noise.
    mixing: int = WHILE_YOUNG
    runs: int = 0  # Residuals of zero are counted instead of coded one by one.

    @property
    def is_keyed(self) -> bool:
        return KEY in [term.slot for term in self.terms]

    def words(self, is_labels: bool) -> "array[int]":
        terms, order, period, bias, depth, mixing, runs = self
        words = array("q", (is_labels, bias, period, order, depth, mixing, runs)) + _NO_TERMS
        for slot, view, _, amount in terms:
            if view < PREVIOUS:
                words[HAS_SOURCES + slot] = 1
            else:
                words[OWN_VIEWS + slot] |= 1 << view
            if view == PREVIOUS:
                words[OWN_SHIFT + slot] = amount
        return words

    def write(self, number: int) -> list[int]:
        """The plan of series `number`. Sources count backwards, so that like plans look alike."""
        fields = [self.mixing, self.runs, self.depth, self.order, self.period, self.bias]
        fields.append(len(self.terms))
        for slot, view, source, amount in self.terms:
            fields += [slot, view, amount]
            if view < PREVIOUS:
                fields.append(number - source)
        return fields


def take(fields: Iterator[int], highest: int, lowest: int = 0) -> int:
    """Read the next field of a description."""
    value = next(fields, lowest - 1)
    require(type(value) is int and lowest <= value <= highest, "column description")
    return value


def read_plan(fields: Iterator[int], number: int) -> Plan:
    limits = (UNLESS_CERTAIN, 1, MAX_DEPTH, MAX_ORDER, MAX_PERIOD)
    mixing, runs, depth, order, period = (take(fields, limit) for limit in limits)
    bias = take(fields, (1 << 63) - 1, -1 << 63)
    terms = []
    for _ in range(take(fields, MAX_TERMS)):
        slot = take(fields, SLOTS - 1)
        view = take(fields, VALUE if slot == SUM else SPREAD)
        amount = take(fields, 1 if slot == SUM else 63)
        source = number - take(fields, number, 1) if view < PREVIOUS else 0
        terms.append(Term(slot, view, source, amount))
    return Plan(tuple(terms), order, period, bias, depth, mixing, runs)
