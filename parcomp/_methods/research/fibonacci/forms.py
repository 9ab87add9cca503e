"""The linear Fibonacci form of an integer, N = q1*F(j) + q2*F(j+1), and its shortened form."""

import functools
from bisect import bisect_right
from math import isqrt
from typing import NamedTuple

LONGEST_BLOCK = 512  # Bytes. The time for each byte grows with the length of the numbers.
BITS_PER_INDEX = 0.6942  # log2(phi), rounded down.


class Linear(NamedTuple):
    q1: int
    q2: int
    j: int


@functools.cache
def sequence() -> list[int]:
    """F(0), F(1) and so on, up to the first that exceeds every block."""
    numbers = [0, 1]
    while numbers[-1].bit_length() <= 8 * LONGEST_BLOCK:
        numbers.append(numbers[-2] + numbers[-1])
    return numbers


def value(form: Linear) -> int:
    fibonacci = sequence()
    return form.q1 * fibonacci[form.j] + form.q2 * fibonacci[form.j + 1]


def _descend(number: int, second: int) -> Linear:
    """Subtract each term of `number, second, ...` from the one before while the result is positive.

    Term k is number / phi**k, give or take F(k). So the terms are positive until nearly half of the
    number's bits are gone, and one step with large Fibonacci numbers reaches that point.
    """
    fibonacci = sequence()
    j = max(int(number.bit_length() / BITS_PER_INDEX / 2) - 3, 1)
    sign = -1 if j % 2 else 1
    q2 = sign * (fibonacci[j - 1] * number - fibonacci[j] * second)
    q1 = sign * (fibonacci[j + 1] * second - fibonacci[j] * number)
    while 0 < q1 < q2:
        q1, q2, j = q2 - q1, q1, j + 1
    return Linear(q1, q2, j)


def linear(number: int) -> Linear | None:
    """The form with the largest j. Zero has j = 0, and 1 has no form with positive factors."""
    if number == 0:
        return Linear(0, 0, 0)
    below = (isqrt(5 * number * number) - number) // 2  # number / phi, rounded down.
    forms = (_descend(number, second) for second in (below, below + 1))
    return max((f for f in forms if f.q1 > 0 and f.q2 > 0), key=lambda f: f.j, default=None)


def part_below(number: int, index: int) -> int:
    """The sum of the terms below F(index) in the number's Zeckendorf sum."""
    fibonacci = sequence()
    for term in reversed(fibonacci[index : bisect_right(fibonacci, number)]):
        if term <= number:
            number -= term
    return number
