"""Contexts for arrays. The binding has turned each element round, so its top byte comes first."""

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    bit_length,
    choose,
    divide,
    inline,
    state,
)

from parcomp._codecs.mixing.hashing import join, place
from parcomp._codecs.mixing.matches import grade, latest
from parcomp._codecs.mixing.shape import CONTEXTS, ERRORS, VALUES

_LARGEST = (1 << 40) - 1  # Magnitudes stop here, so that sums of them cannot overflow.
GUESSES = 6


@state
class Array:
    width: int
    origin: int  # The position of the first element.
    traits: I64  # The contexts as they were at the start of this element.
    quick: int = 0  # Averages of recent magnitudes, in 16ths, over about 4, 16 and 128 elements.
    steady: int = 0
    slow: int = 0
    note: int = 0


@inline
def _element(array: Array, data: U8, end: int) -> int:
    """The signed element that ends at `end`."""
    spare = 64 - 8 * array.width
    return latest(data, end) << spare >> spare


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
def _start_element(
    array: Array, data: U8, position: int, row: int, layout: int, notes: I32
) -> None:
    width, traits = array.width, array.traits
    west = _element(array, data, position)
    second = _element(array, data, position - width)
    third = _element(array, data, position - 2 * width)
    row = choose(row >= 2 * width, row, 4 * width)
    north = _element(array, data, position - row + width)
    corner = _element(array, data, position - row)
    ahead = _element(array, data, position - row + 2 * width)
    higher = _element(array, data, position - 2 * row + width)
    column = position - divide(position, row) * row
    size = _size(west if layout == ERRORS else west - second)
    array.quick += 16 * size - array.quick >> 2
    array.steady += 16 * size - array.steady >> 4
    array.slow += 16 * size - array.slow >> 7
    notes[array.note] = notes[array.note] << 16 | join(west, 0) >> 48 & 0xFFFF
    array.note = place(join(west, 3), len(notes))
    pair = join(west, second)
    traits[1] = west
    traits[2] = pair
    traits[3] = join(pair, third)
    traits[4] = join(latest(data, position), latest(data, position - 4 * width + min(4 * width, 8)))
    traits[5] = north
    traits[6] = join(west, north)
    traits[7] = join(north, higher)
    traits[8] = column
    traits[9] = 0
    traits[10] = notes[array.note]
    traits[11] = second
    traits[12] = join(column, west)
    traits[13] = join(join(west, north), join(corner, ahead))
    traits[14] = 0
    traits[15] = west
    traits[16] = column
    traits[17] = north
    traits[18] = pair
    traits[19] = position >> 10
    traits[20] = min(_fine(array.steady) >> 1, 63)
    traits[21] = (west == second) + 2 * (north == corner) + 4 * (west == corner)
    if layout == ERRORS:
        near = (
            2 * (_size(west) + _size(north))
            + _size(corner)
            + _size(ahead)
            + _size(second)
            + _size(higher)
        )
        traits[11] = join(column, grade(array.quick))
        traits[12] = _signed(north) << 16 | _signed(ahead) << 8 | _signed(corner)
        traits[14] = _fine(array.steady)
        traits[15] = _fine(near)
        traits[16] = _signed(west) << 8 | _signed(north)
        traits[17] = grade(array.quick) << 8 | grade(array.slow)
        traits[18] = _signed(west) << 8 | _signed(second)
        traits[19] = _fine(array.slow)
    elif layout == VALUES:
        traits[12] = traits[15] = west
        traits[13] = traits[16] = west + north - corner
        traits[17] = 2 * west - second
        traits[18] = 2 * north - higher
        traits[19] = west + ahead >> 1


@inline
def describe(
    array: Array, data: U8, position: int, row: int, layout: int, notes: I32, contexts: I64
) -> None:
    done = position - array.origin & array.width - 1
    if done == 0:
        _start_element(array, data, position, row, layout, notes)
    top = latest(data, position) & (1 << 8 * done) - 1
    known = top << 3 | done
    contexts[0] = done
    for lane in range(1, CONTEXTS):
        contexts[lane] = join(array.traits[lane], known)
    if layout == VALUES:
        below = 8 * (array.width - 1 - done)
        spare = 56 - 8 * done
        for lane in (12, 13, 15, 16, 17, 18, 19):
            # Where the guess lies, as seen from the bytes that the element is known to start with.
            offset = (array.traits[lane] >> below) - (top << 8) << spare >> spare
            contexts[lane] = (max(-256, min(offset, 512)) << 3 | done) << 8 | grade(
                array.quick >> below
            ) >> 1
    contexts[CONTEXTS] = array.traits[CONTEXTS] * 4 + min(array.width - 1 - done, 3)
    contexts[CONTEXTS + 1] = array.traits[CONTEXTS + 1] * 4 + min(done, 3)
