"""Finds which of a block's numbers are close to a Fibonacci form, so Python tries only those.

A number with small factors q1 and q2 has a Zeckendorf sum that stops early; one that is near such a
number has a wide gap in its sum. Either way the form saves the bits that the gap stands for.
Numbers are held as 32-bit limbs, lowest first.
"""

from parcomp._kernel.language import I32, U8, U32, entry, fill, inline

_LIMB_BITS = 32
_RULE_FIELDS, _RESULT_FIELDS = 3, 2
_INDICES_PER_TWO_BYTES = 24  # F(24) < 2**16 < F(25): a little more than is needed.


@inline
def _read_number(block: U8, offset: int, base: int, big_endian: int, number: U32) -> None:
    fill(number, 0)
    for place in range(len(block)):
        carry = block[place if big_endian else len(block) - 1 - place] - offset
        for limb in range((place >> 2) + 1):
            carry += number[limb] * base
            number[limb] = carry
            carry >>= _LIMB_BITS


@inline
def _fits(term: U32, number: U32) -> bool:
    limb = len(term) - 1
    while limb > 0 and term[limb] == number[limb]:
        limb -= 1
    return term[limb] <= number[limb]


@inline
def _subtract(number: U32, term: U32) -> None:
    borrow = 0
    for limb in range(len(term)):
        borrow += number[limb] - term[limb]
        number[limb] = borrow
        borrow >>= _LIMB_BITS


@inline
def _widest_gap(number: U32, table: U32, index: int, result: I32) -> None:
    """Note how many indices the sum spans outside its widest gap, and the index above that gap."""
    limbs = used = len(number)
    top = last = gap = cut = 0
    while index >= 2:
        while used > 1 and table[(index + 1) * limbs + used - 1] == 0:
            used -= 1  # What is left of the number is below F(index + 1).
        term = table[index * limbs : index * limbs + used]
        if _fits(term, number):
            _subtract(number, term)
            if last - index > gap:
                gap, cut = last - index, last
            top, last = max(top, index), index
            index -= 1  # No two terms are neighbours.
        index -= 1
    result[0], result[1] = top - max(gap, last), cut


@entry
def survey(block: U8, rules: I32, table: U32, number: U32, results: I32) -> int:
    """Survey each rule (offset, base, order). `table` holds F(0) on, each as long as `number`."""
    rows = len(table) // len(number)
    index = min((len(block) + 1) * _INDICES_PER_TWO_BYTES // 2, rows - 2)
    for rule in range(len(rules) // _RULE_FIELDS):
        at = rule * _RULE_FIELDS
        _read_number(block, rules[at], rules[at + 1], rules[at + 2], number)
        _widest_gap(number, table, index, results[rule * _RESULT_FIELDS :])
    return 0
