"""Finds which of a block's numbers are close to a Fibonacci form, so Python tries only those.

A number with small factors q1 and q2 has a Zeckendorf sum that stops early; one that is near such a
number has a wide gap in its sum. Either way the form saves the bits that the gap stands for, and
its fields cost as much as a gap of 69 indices. Few numbers have such a gap, so a screen comes
first: it takes `_STRIDE` indices at a time, from the number's top word alone.

Numbers are held as 32-bit limbs, lowest first, with two to spare.
"""

from parcomp._kernel.language import I32, U8, U32, bit_length, entry, fill, inline, routine
from parcomp._methods.research.fibonacci.forms import sequence

_LIMB_BITS = 32
_DIGITS_AT_ONCE = 3  # Their value times a limb fits a word.
_RULE_FIELDS, _RESULT_FIELDS = 3, 2
_SCALE = 10  # Bits of the next two fractions, log2(phi) and its inverse.
_BITS_PER_INDEX, _INDICES_PER_BIT = 711, 1475

# A stride's terms span 22 bits, and its lowest gets `_PRECISION` more. That leaves 15 sound bits
# for the remainder, and a gap that matters always leaves them zero.
_STRIDE, _PRECISION, _SOUND_BITS = 32, 38, 15
_LOWEST_SCREENED = 24  # Below this index, a remainder is often zero by chance.
_SMALL = I32(sequence()[: _STRIDE + 1])


@routine
def _read_number(block: U8, rule: I32, number: U32) -> None:
    offset, base, big_endian = rule[0], rule[1], rule[2]
    fill(number, 0)
    for start in range(0, len(block), _DIGITS_AT_ONCE):
        carry, factor = 0, 1
        for place in range(start, min(start + _DIGITS_AT_ONCE, len(block))):
            carry = carry * base + block[place if big_endian else len(block) - 1 - place] - offset
            factor *= base
        for limb in range((start + _DIGITS_AT_ONCE + 3) >> 2):
            carry += number[limb] * factor
            number[limb] = carry
            carry >>= _LIMB_BITS


@inline
def _top_index(number: U32) -> int:
    """At most three above the index of the number's largest term."""
    limb = len(number) - 1
    while limb > 0 and number[limb] == 0:
        limb -= 1
    return ((limb * _LIMB_BITS + bit_length(number[limb])) * _INDICES_PER_BIT >> _SCALE) + 2


@inline
def _word(number: U32, shift: int) -> int:
    at, within = shift >> 5, shift & (_LIMB_BITS - 1)
    above = number[at + 2] << _LIMB_BITS | number[at + 1]
    return above << (_LIMB_BITS - within) | number[at] >> within


@inline
def _may_have_gap(number: U32, table: U32, top: int) -> bool:
    """Uses F(k + t) = F(t + 1) * F(k) + F(t) * F(k - 1), and uses the number up."""
    limbs = len(number)
    for k in range(top - _STRIDE + 1, _LOWEST_SCREENED - 1, -_STRIDE):
        shift = max((k * _BITS_PER_INDEX >> _SCALE) - _PRECISION, 0)
        high, low = table[k * limbs :], table[(k - 1) * limbs :]
        rest, high_word, low_word = _word(number, shift), _word(high, shift), _word(low, shift)
        highs = lows = 0
        for t in range(_STRIDE - 1, -1, -1):
            term = _SMALL[t + 1] * high_word + _SMALL[t] * low_word
            taken = (term - rest - 1) >> 63  # All ones if the term fits.
            rest -= term & taken
            highs += _SMALL[t + 1] & taken
            lows += _SMALL[t] & taken
        if rest <= high_word >> _SOUND_BITS:
            return True
        borrow = 0
        for limb in range((shift >> 5) + 3):
            borrow += number[limb] - highs * high[limb] - lows * low[limb]
            number[limb] = borrow
            borrow >>= _LIMB_BITS
    return top < _LOWEST_SCREENED + _STRIDE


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
    """Survey each rule (offset, base, order). `table` holds F(0) on, each as long as `number`.

    A result is how many indices the sum spans outside its widest gap, and the index above that gap,
    or 0 if there is no gap to speak of.
    """
    for at in range(len(rules) // _RULE_FIELDS):
        rule, result = rules[at * _RULE_FIELDS :], results[at * _RESULT_FIELDS :]
        _read_number(block, rule, number)
        top = min(_top_index(number), len(table) // len(number) - 2)
        result[0], result[1] = top, 0
        if _may_have_gap(number, table, top):
            _read_number(block, rule, number)
            _widest_gap(number, table, top, result)
    return 0
