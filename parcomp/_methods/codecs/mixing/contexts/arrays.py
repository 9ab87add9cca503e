"""Contexts for arrays. The binding has turned each element round, so its top byte comes first.

At the start of an element its neighbours are summed up in traits. A context is a trait together
with the element's bytes so far.
"""

from parcomp._kernel.language import I64, U8, bit_length, choose, divide, inline, state
from parcomp._methods.codecs.mixing.hashing import grade, join, latest, tail
from parcomp._methods.codecs.mixing.shape import ARM64, CONTEXTS, ERRORS, VALUES

_LARGEST = (1 << 40) - 1  # Magnitudes stop here, so that sums of them cannot overflow.
_PLAIN_ROW = 4  # Elements, where there are no rows.
_GUESSES = (12, 13, 15, 16, 17, 18, 19)  # The traits of VALUES that are guesses at the element.
_REGISTER_LANES = (9, 10, 11, 12, 18, 19)  # Those of ARM64 that go with the opcode alone.


@state
class Array:
    width: int
    origin: int  # The position of the first element.
    traits: I64
    # The elements before this one, and those around the one a row back.
    west: int = 0
    second: int = 0
    third: int = 0
    north: int = 0
    corner: int = 0
    ahead: int = 0
    higher: int = 0
    column: int = 0
    # Averages of recent magnitudes, in 16ths, over about 4, 16 and 128 elements.
    quick: int = 0
    steady: int = 0
    slow: int = 0


@inline
def _element(array: Array, data: U8, start: int) -> int:
    spare = 64 - 8 * array.width
    return latest(data, start + array.width) << spare >> spare


@inline
def _size(value: int) -> int:
    return min(abs(max(value, -_LARGEST)), _LARGEST)


@inline
def _fine(value: int) -> int:
    """A logarithm with four steps to the octave."""
    excess = max(bit_length(value) - 3, 0)
    return 4 * excess + (value >> excess)


@inline
def _signed(value: int) -> int:
    return grade(_size(value)) * 2 + (value < 0)


@inline
def _look_around(array: Array, data: U8, position: int, row: int, layout: int) -> None:
    width = array.width
    row = choose(row >= 2 * width, row, _PLAIN_ROW * width)
    array.west = _element(array, data, position - width)
    array.second = _element(array, data, position - 2 * width)
    array.third = _element(array, data, position - 3 * width)
    array.north = _element(array, data, position - row)
    array.corner = _element(array, data, position - row - width)
    array.ahead = _element(array, data, position - row + width)
    array.higher = _element(array, data, position - 2 * row)
    array.column = position - divide(position, row) * row
    size = 16 * _size(array.west if layout == ERRORS else array.west - array.second)
    array.quick += size - array.quick >> 2
    array.steady += size - array.steady >> 4
    array.slow += size - array.slow >> 7


@inline
def _as_labels(array: Array, position: int) -> None:
    """The traits that need no arithmetic. The other layouts replace some of them."""
    traits, west, north, column = array.traits, array.west, array.north, array.column
    traits[1] = traits[15] = west
    traits[2] = traits[18] = join(west, array.second)
    traits[3] = join(traits[2], array.third)
    traits[4] = join(join(traits[3], north), array.corner)
    traits[5] = traits[17] = north
    traits[6] = join(west, north)
    traits[7] = join(north, array.higher)
    traits[8] = traits[16] = column
    traits[9] = traits[14] = 0
    traits[10] = join(array.second, array.third)
    traits[11] = array.second
    traits[12] = join(column, west)
    traits[13] = join(traits[6], join(array.corner, array.ahead))
    traits[19] = position >> 10
    traits[20] = min(_fine(array.steady) >> 1, 63)
    traits[21] = (west == array.second) + 2 * (north == array.corner) + 4 * (west == array.corner)


@inline
def _as_errors(array: Array) -> None:
    traits, west, north = array.traits, array.west, array.north
    farther = _size(array.corner) + _size(array.ahead) + _size(array.second) + _size(array.higher)
    traits[11] = join(array.column, grade(array.quick))
    traits[12] = _signed(north) << 16 | _signed(array.ahead) << 8 | _signed(array.corner)
    traits[14] = _fine(array.steady)
    traits[15] = _fine(2 * (_size(west) + _size(north)) + farther)
    traits[16] = _signed(west) << 8 | _signed(north)
    traits[17] = grade(array.quick) << 8 | grade(array.slow)
    traits[18] = _signed(west) << 8 | _signed(array.second)
    traits[19] = _fine(array.slow)


@inline
def _as_values(array: Array) -> None:
    traits, west, north = array.traits, array.west, array.north
    traits[12] = traits[15] = west
    traits[13] = traits[16] = west + north - array.corner
    traits[17] = 2 * west - array.second
    traits[18] = 2 * north - array.higher
    traits[19] = west + array.ahead >> 1


@inline
def _as_arm64(array: Array) -> None:
    """An instruction has its opcode on top, and at the bottom its first source and its target."""
    traits, west, second, third = array.traits, array.west, array.second, array.third
    opcodes = (third >> 24 & 255) << 16 | (second >> 24 & 255) << 8 | west >> 24 & 255
    traits[4] = opcodes << 8 | array.north >> 24 & 255
    traits[5] = join(traits[4], join(array.corner >> 24, array.higher >> 24))
    traits[6] = second
    traits[7] = tail(opcodes, 2)
    traits[8] = west & 0xFFC003FF
    traits[9] = west & 0xFF0003FF
    traits[10] = (third & 31) << 10 | (second & 31) << 5 | west & 31
    traits[11] = join(west & 0xFF0003FF, second & 0xFF0003FF)
    traits[12] = second & 0xFF0003FF
    traits[13] = third
    traits[15] = west >> 22
    traits[16] = west & 0xFFFC00
    traits[17] = opcodes
    traits[18] = west & 31
    traits[19] = west >> 5 & 31
    traits[20] = west >> 24 & 63


@inline
def _locate_guesses(array: Array, top: int, done: int, contexts: I64) -> None:
    """Give each guess as the next byte that it implies, so that all sizes of value learn alike."""
    below, spare = 8 * (array.width - 1 - done), 56 - 8 * done
    spread = grade(array.quick >> below) >> 1
    for lane in _GUESSES:
        offset = (array.traits[lane] >> below) - (top << 8) << spare >> spare
        contexts[lane] = (max(-256, min(offset, 512)) << 3 | done) << 8 | spread


@inline
def describe(array: Array, data: U8, position: int, row: int, layout: int, contexts: I64) -> None:
    done = position - array.origin & array.width - 1
    if done == 0:
        _look_around(array, data, position, row, layout)
        _as_labels(array, position)
        if layout == ERRORS:
            _as_errors(array)
        elif layout == VALUES:
            _as_values(array)
        elif layout == ARM64:
            _as_arm64(array)
    top = tail(latest(data, position), done)
    contexts[0] = done
    for lane in range(1, CONTEXTS):
        contexts[lane] = join(array.traits[lane], top << 3 | done)
    contexts[CONTEXTS] = array.traits[CONTEXTS] * 4 + min(array.width - 1 - done, 3)
    contexts[CONTEXTS + 1] = array.traits[CONTEXTS + 1] * 4 + min(done, 3)
    if layout == VALUES:
        _locate_guesses(array, top, done, contexts)
    elif layout == ARM64 and done > 1:
        kept = top & choose(done == 2, 0xFFC0, 0xFFC003)  # Without the immediate in the middle.
        for lane in _REGISTER_LANES:
            contexts[lane] = join(array.traits[lane], kept << 3 | done)
