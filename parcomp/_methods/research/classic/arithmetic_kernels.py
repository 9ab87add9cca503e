"""The textbook adaptive arithmetic coder: an interval that narrows with each bit of a byte.

A byte is a path through a binary tree, whose 255 nodes each learn how often they see a one. Both
ends of the interval are kept, and a byte leaves as soon as they agree on it, so nothing carries.
"""

from parcomp._kernel.language import I32, U8, choose, entry, fill, inline, local, rarely, state

_NODES = 256
_PRECISION = 16
_ONE = 1 << _PRECISION
_TOP = 0xFFFFFFFF
_WINDOW_BYTES = 4
# A node averages all that it has seen, up to this many bits; then it starts to forget. More suits
# uniform text, fewer suits programs.
_MEMORY = 254
_RATES = I32(_ONE // (seen + 2) for seen in range(_MEMORY + 1))


@state
class _Coder:
    decoding: bool
    data: U8
    ones: I32  # Each node's probability of a one.
    seen: U8
    position: int = 0
    low: int = 0
    high: int = _TOP
    window: int = 0  # The decoder's view of the coded number.


@inline
def _shift(coder: _Coder) -> None:
    inside = coder.position < len(coder.data)
    if coder.decoding:
        coder.window = (coder.window << 8 & _TOP) | (coder.data[coder.position] if inside else 0)
    elif inside:
        coder.data[coder.position] = coder.low >> 24
    coder.position += 1
    coder.low = coder.low << 8 & _TOP
    coder.high = (coder.high << 8 & _TOP) | 0xFF


@inline
def _code_byte(coder: _Coder, byte: int) -> int:
    node = 1
    for place in range(7, -1, -1):
        ones, seen = coder.ones[node], coder.seen[node]
        middle = coder.low + ((coder.high - coder.low) * ones >> _PRECISION)
        bit = int(coder.window <= middle) if coder.decoding else byte >> place & 1
        coder.high = choose(bit, middle, coder.high)
        coder.low = choose(bit, coder.low, middle + 1)
        rise = (_ONE - ones) * _RATES[seen] >> _PRECISION
        coder.ones[node] = ones + choose(bit, rise, -(ones * _RATES[seen] >> _PRECISION))
        coder.seen[node] = min(seen + 1, _MEMORY)
        node = 2 * node + bit
        while rarely((coder.low ^ coder.high) >> 24 == 0):
            _shift(coder)
    return node - _NODES


@entry
def encode(data: U8, target: U8) -> int:
    """Return the coded length; what does not fit `target` is dropped."""
    coder = _Coder(False, target, local(I32, _NODES), local(U8, _NODES))
    fill(coder.ones, _ONE // 2)
    for at in range(len(data)):
        _code_byte(coder, data[at])
    for _ in range(_WINDOW_BYTES):
        _shift(coder)
    return coder.position


@entry
def decode(source: U8, output: U8) -> int:
    """Return the number of bytes read."""
    coder = _Coder(True, source, local(I32, _NODES), local(U8, _NODES))
    fill(coder.ones, _ONE // 2)
    for _ in range(_WINDOW_BYTES):
        _shift(coder)
    for at in range(len(output)):
        output[at] = _code_byte(coder, 0)
    return coder.position
