"""A binary arithmetic coder that runs in either direction, so that the model is written once."""

from parcomp._kernel.language import U8, choose, inline, rarely, state

_BYTES = 7  # In the interval's bounds. So many that it hardly ever gets too narrow to divide.
_TOP = 8 * (_BYTES - 1)
_MASK = (1 << 8 * _BYTES) - 1


@state
class Coder:
    coded: U8
    decoding: int
    position: int = 0  # Of the byte that the bounds start with. It may pass the end of `coded`.
    low: int = 0
    high: int = _MASK
    value: int = 0


@inline
def _read(coder: Coder, at: int) -> None:
    coder.value = (coder.value << 8 & _MASK) | (coder.coded[at] if at < len(coder.coded) else 0)


@inline
def _write(coder: Coder, byte: int) -> None:
    if coder.position < len(coder.coded):
        coder.coded[coder.position] = byte


@inline
def start(coder: Coder) -> None:
    if coder.decoding:
        for at in range(_BYTES):
            _read(coder, at)


@inline
def code_bit(coder: Coder, bit: int, probability: int) -> int:
    """Write `bit`, or read one; return it. `probability` is that of a one, 1..65535."""
    middle = coder.low + ((coder.high - coder.low) >> 16) * probability
    bit = choose(coder.decoding, coder.value <= middle, bit)
    coder.high = choose(bit, middle, coder.high)
    coder.low = choose(bit, coder.low, middle + 1)
    while rarely((coder.low ^ coder.high) >> _TOP == 0):
        if coder.decoding:
            _read(coder, coder.position + _BYTES)
        else:
            _write(coder, coder.low >> _TOP)
        coder.position += 1
        coder.low = coder.low << 8 & _MASK
        coder.high = (coder.high << 8 & _MASK) | 255
    return bit


@inline
def finish(coder: Coder) -> int:
    """Return the length of the coded bytes."""
    if not coder.decoding:
        _write(coder, (coder.low >> _TOP) + 1)
    return coder.position + 1


@inline
def code_number(coder: Coder, number: int, bits: int) -> int:
    """Write or read `bits` bits at even odds, the top one first."""
    result = 0
    for shift in range(bits - 1, -1, -1):
        result = 2 * result + code_bit(coder, number >> shift & 1, 1 << 15)
    return result
