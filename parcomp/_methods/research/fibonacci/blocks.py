"""One block as one integer: the numeric rules, the choice of a form, and the bytes that hold it."""

import functools
from array import array
from collections.abc import Iterator
from itertools import chain, product
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.interface import require
from parcomp._methods.research.fibonacci import forms

UNTRANSFORMED, LINEAR, SHORTENED = range(3)
# The values of the options `offset`, `base` and `order`. BEST tries both FIRST and SECOND.
BEST, FIRST, SECOND, ANY_BASE = range(4)

_FORM_MASK, _HAS_OFFSET, _HAS_BASE, _BIG_ENDIAN, _STEP_SHIFT = 3, 4, 8, 16, 5
_FIELD = 2  # Bytes for j, and for each length.
_ROW_BYTES = forms.LONGEST_BLOCK + 8  # The kernel needs two limbs to spare.

_kernels = Kernels(f"{__package__}.kernels")


class Rule(NamedTuple):
    offset: int
    base: int
    big_endian: int


class Choices(NamedTuple):
    offset: int = BEST
    base: int = BEST
    order: int = BEST


def _allowed(choice: int, first: int, second: int) -> list[int]:
    return list(dict.fromkeys({FIRST: [first], SECOND: [second]}.get(choice, [first, second])))


def rules_for(smallest: int, largest: int, choices: Choices) -> Iterator[Rule]:
    """A base between the smallest and 256 only makes a larger number: it is tried on request."""
    for offset in _allowed(choices.offset, 0, smallest):
        every = range(largest - offset + 1, 257)
        bases = every if choices.base == ANY_BASE else _allowed(choices.base, 256, every[0])
        for base, order in product(bases, _allowed(choices.order, 0, 1)):
            yield Rule(offset, base, order)


def to_number(block: bytes, rule: Rule) -> int:
    offset, base, big_endian = rule
    number = 0
    for byte in block if big_endian else reversed(block):
        number = number * base + (byte - offset)
    return number


def _to_block(number: int, rule: Rule, length: int) -> bytes:
    offset, base, big_endian = rule
    digits = []
    for _ in range(length):
        number, digit = divmod(number, base)
        digits.append(digit + offset)
    require(number == 0 and max(digits) < 256, "fibonacci")
    return bytes(reversed(digits) if big_endian else digits)


def _size(number: int) -> int:
    return (number.bit_length() + 7) // 8


@functools.lru_cache(maxsize=4096)
def _untransformed_size(base: int, length: int) -> int:
    return _size(base**length - 1)


@functools.cache
def _table() -> bytes:
    return b"".join(number.to_bytes(_ROW_BYTES, "little") for number in forms.sequence())


def _head(rule: Rule, form: int, step: int) -> bytes:
    fields = [rule.offset] * (rule.offset != 0) + [rule.base - 1] * (rule.base != 256)
    flags = _HAS_OFFSET * (rule.offset != 0) | _HAS_BASE * (rule.base != 256)
    return bytes([form | flags | _BIG_ENDIAN * rule.big_endian | step << _STEP_SHIFT, *fields])


def _head_size(rule: Rule) -> int:
    return 1 + (rule.offset != 0) + (rule.base != 256)


def _with_lengths(*numbers: int) -> bytes:
    lengths = [_size(number).to_bytes(_FIELD, "little") for number in numbers]
    return b"".join(lengths + [number.to_bytes(_size(number), "little") for number in numbers])


def _stored(form: forms.Linear) -> bytes:
    return form.j.to_bytes(_FIELD, "little") + (_with_lengths(form.q1, form.q2) if form.j else b"")


def _transformed(number: int, rule: Rule, cut: int, step: int) -> Iterator[bytes]:
    if form := forms.linear(number):
        yield _head(rule, LINEAR, step) + _stored(form)
    low = forms.part_below(number, cut) if cut else 0
    if low and (form := forms.linear(number - low)):
        yield _head(rule, SHORTENED, step) + _stored(form) + _with_lengths(low)


def _least_size(span: int) -> int:
    """A bound below both forms of a number whose Zeckendorf sum spans so many indices."""
    fields = 3 * _FIELD if span else _FIELD
    return fields + int(span * forms.BITS_PER_INDEX / 8) - 1


@functools.lru_cache(maxsize=256)  # Neighbouring blocks mostly have the same extremes.
def _candidates(
    smallest: int, largest: int, length: int, choices: Choices
) -> tuple[list[Rule], bytes, Rule]:
    """The rules, the same packed for the kernel, and the best for an untransformed block."""
    rules = list(rules_for(smallest, largest, choices))
    plain = min(rules, key=lambda rule: _head_size(rule) + _untransformed_size(rule.base, length))
    return rules, array("i", chain(*rules)).tobytes(), plain


def encode_block(block: bytes, choices: Choices, step: int = 0) -> bytes:
    """The shortest coding of a block; `step` says which of the lengths it has."""
    rules, packed, plain = _candidates(min(block), max(block), len(block), choices)
    size = _untransformed_size(plain.base, len(block))
    best = _head(plain, UNTRANSFORMED, step) + to_number(block, plain).to_bytes(size, "little")
    found = array("i", bytes(8 * len(rules)))
    _kernels.survey(block, packed, _table(), bytearray(_ROW_BYTES), found)
    if 1 + _least_size(min(found[::2])) >= len(best):
        return best
    spans = zip(rules, found[::2], strict=True)
    bounds = (_head_size(rule) + _least_size(span) for rule, span in spans)
    for bound, rule, cut in sorted(zip(bounds, rules, found[1::2], strict=True)):
        if bound >= len(best):
            break
        best = min([best, *_transformed(to_number(block, rule), rule, cut, step)], key=len)
    return best


class Reader:
    """Decodes the blocks of one pass."""

    def __init__(self, coded: memoryview) -> None:
        self._coded = coded
        self.position = 0

    def _number(self, size: int) -> int:
        start = self.position
        self.position += size
        require(size <= forms.LONGEST_BLOCK and self.position <= len(self._coded), "fibonacci")
        return int.from_bytes(self._coded[start : self.position], "little")

    def _linear(self) -> int:
        j = self._number(_FIELD)
        if j == 0:
            return 0
        require(j + 1 < len(forms.sequence()), "fibonacci")
        sizes = self._number(_FIELD), self._number(_FIELD)
        return forms.value(forms.Linear(self._number(sizes[0]), self._number(sizes[1]), j))

    def block(self, lengths: list[int], missing: int) -> bytes:
        flags = self._number(1)
        offset = self._number(1) if flags & _HAS_OFFSET else 0
        base = self._number(1) + 1 if flags & _HAS_BASE else 256
        form, length = flags & _FORM_MASK, min(lengths[flags >> _STEP_SHIFT], missing)
        if form == UNTRANSFORMED:
            number = self._number(_untransformed_size(base, length))
        else:
            require(form in (LINEAR, SHORTENED), "fibonacci")
            number = self._linear()
            if form == SHORTENED:
                number += self._number(self._number(_FIELD))
        require(_size(number) <= length, "fibonacci")
        return _to_block(number, Rule(offset, base, flags & _BIG_ENDIAN), length)
