"""A map's entries, to and from runs, and the moving of the bytes that runs describe.

A run is three values: its position in the block, its length, and the address of its bytes, counted
from the start of the block. Zeros lie between the runs.
"""

from parcomp._kernel.language import I64, U8, copy, entry, inline

_OWN, _ZEROS, _COPY = range(3)
_KIND_BITS = 2
_LONGEST_NUMBER = 56  # Bits.
_DAMAGED = -1
_NONE = 1 << 62


@inline
def _put(entries: U8, at: int, number: int) -> int:
    while number >= 128:
        entries[at] = number & 127 | 128
        number >>= 7
        at += 1
    entries[at] = number
    return at + 1


@inline
def _get(entries: U8, at: int) -> tuple[int, int]:
    """A number or `_DAMAGED`, and where the next one starts."""
    number = shift = 0
    while at < len(entries) and shift < _LONGEST_NUMBER:
        number |= (entries[at] & 127) << shift
        at += 1
        if entries[at - 1] < 128:
            return number, at
        shift += 7
    return _DAMAGED, at


@entry
def pack(runs: I64, size: int, entries: U8) -> int:
    """Return the length of the entries."""
    at = done = copied_to = 0
    for run in range(0, len(runs), 3):
        position, length, address = runs[run], runs[run + 1], runs[run + 2]
        if position > done:
            at = _put(entries, at, position - done << _KIND_BITS | _ZEROS)
        at = _put(entries, at, length << _KIND_BITS | (_OWN if address >= 0 else _COPY))
        if address < 0:
            step = address - copied_to
            at = _put(entries, at, step << 1 ^ step >> 63)
            copied_to = address + length
        done = position + length
    return _put(entries, at, size - done << _KIND_BITS | _ZEROS) if done < size else at


@entry
def unpack(entries: U8, size: int, runs: I64) -> int:
    """Return the number of values in `runs`, or `_DAMAGED`."""
    at = run = position = own = copied_to = 0
    while at < len(entries):
        number, at = _get(entries, at)
        kind, length = number & (1 << _KIND_BITS) - 1, number >> _KIND_BITS
        if kind > _COPY or not 0 < length <= size - position:
            return _DAMAGED
        address = own
        if kind == _COPY:
            number, at = _get(entries, at)
            address = copied_to + (number >> 1 ^ -(number & 1))
            copied_to = address + length
            if number == _DAMAGED or copied_to > 0 or address < -(1 << _LONGEST_NUMBER):
                return _DAMAGED
        elif kind == _OWN:
            own += length
        if kind != _ZEROS:
            if run == len(runs):
                return _DAMAGED
            runs[run], runs[run + 1], runs[run + 2] = position, length, address
            run += 3
        position += length
    return run if position == size else _DAMAGED


@entry
def collect(runs: I64, text: U8, stock: U8) -> int:
    """Close up the block's own bytes, and return their number."""
    size = 0
    for run in range(0, len(runs), 3):
        if runs[run + 2] >= 0:
            copy(stock, size, text, runs[run], runs[run + 1])
            size += runs[run + 1]
    return size


@inline
def _clip(runs: I64, run: int, start: int, stop: int) -> tuple[int, int]:
    """The addresses of the part of a run that lies between two positions."""
    position, length, address = runs[run], runs[run + 1], runs[run + 2]
    return address + max(start - position, 0), address + min(stop - position, length)


@entry
def lowest_address(runs: I64, start: int, stop: int, floor: int) -> int:
    """The lowest from `floor` on that these positions need. It is past the block if none is."""
    lowest = _NONE
    for run in range(0, len(runs), 3):
        low, high = _clip(runs, run, start, stop)
        if max(low, floor) < high:
            lowest = min(lowest, max(low, floor))
    return lowest


@entry
def draw(runs: I64, source: U8, address: int, text: U8, start: int) -> int:
    """Give `text`, which is at position `start`, all that it needs of the bytes at `address`."""
    for run in range(0, len(runs), 3):
        low, high = _clip(runs, run, start, start + len(text))
        low, high = max(low, address), min(high, address + len(source))
        if low < high:
            copy(text, runs[run] + low - runs[run + 2] - start, source, low - address, high - low)
    return 0
