"""The positional Burrows-Wheeler transform (Durbin, 2014) of a matrix of bytes, for kernels.

Each row is written with its columns sorted by the rows before it, the latest first. Haplotypes that
have long agreed are then neighbours, and mostly agree again, so the row is a few runs.

The runs take turns between two values. A row is a list of varints: `_CHANGE` replaces the value
that waits, `_END` lets the current one fill the row, and any other gives a run's length.
"""

from parcomp._kernel.language import I32, U8, U32, copy, fill, inline, local, routine, state
from parcomp._methods.shared.tapes import SHORT, Tape, read_varint, write_varint

ANY = 255  # A value that does not matter. It joins the run that it falls in.
_END, _CHANGE, _RUN = range(3)
# A row does not sort the columns unless so many differ from its commonest value, or one in so many.
# A rare variant would take its few carriers away from the neighbours that predict them.
_RARE, _RARE_SHARE_BITS = 8, 6


@state
class Matrix:
    row: U8  # In the columns' own order.
    order: U32
    spare: U32
    width: int = 0


@inline
def set_width(matrix: Matrix, width: int) -> None:
    if width != matrix.width:
        matrix.width = width
        for column in range(width):
            matrix.order[column] = column


@state
class Runs:
    """A reader of one row."""

    tape: Tape
    left: int  # Columns.
    value: int = 1  # Of the last run, which is the one that waits.
    following: int = 0


@inline
def _next_run(runs: Runs) -> int:
    """Return its length, or -1 if it is damaged. `left` is 0 after the last."""
    runs.value, runs.following = runs.following, runs.value
    code = read_varint(runs.tape, SHORT)
    if code == _CHANGE:
        runs.following = read_varint(runs.tape, SHORT)
        code = read_varint(runs.tape, SHORT)
    length = runs.left if code == _END else code - _RUN
    if not 0 <= runs.following < ANY or length < 0 or (code != _END and length >= runs.left):
        return -1
    runs.left -= length
    return length


@inline
def _sort(matrix: Matrix, runs: Runs, counts: I32) -> None:
    start = 0
    for value in range(len(counts)):
        counts[value], start = start, start + counts[value]
    while runs.left:
        start, length = matrix.width - runs.left, _next_run(runs)
        copy(matrix.spare, counts[runs.value], matrix.order, start, length)
        counts[runs.value] += length
    matrix.order, matrix.spare = matrix.spare, matrix.order


@routine
def read_row(matrix: Matrix, tape: Tape) -> bool:
    """Fill in the row, and sort the columns by it. Return whether it was sound."""
    row, order, width = matrix.row, matrix.order, matrix.width
    runs, again = Runs(tape, width), Runs(Tape(tape.data, tape.at), width)
    counts, highest, commonest = local(I32, 256), 0, 0
    fill(row[:width], 0)
    while runs.left:
        start, length = width - runs.left, _next_run(runs)
        if length < 0:
            return False
        value = runs.value
        if length == width:
            fill(row[:width], value)
        elif value:
            for place in range(start, start + length):
                row[order[place]] = value
        counts[value] += length
        highest, commonest = max(highest, value), max(commonest, counts[value])
    if width - commonest > min(_RARE, width >> _RARE_SHARE_BITS):
        _sort(matrix, again, counts[: highest + 1])
    return True


@inline
def _is_constant(row: U8) -> bool:
    differences = 0
    for column in range(len(row)):
        differences |= row[column] ^ row[0]
    return not differences


@routine
def write_row(matrix: Matrix, tape: Tape) -> None:
    """It takes at most four bytes a column, and one more."""
    row, order, written = matrix.row, matrix.order, Tape(tape.data, tape.at)
    current, waiting, start = 0, 1, 0
    for place in range(1 if _is_constant(row[: matrix.width]) else matrix.width):
        value = row[order[place]]
        if value != current and value != ANY:
            if value != waiting:
                write_varint(tape, _CHANGE)
                write_varint(tape, value)
            write_varint(tape, _RUN + place - start)
            current, waiting, start = value, current, place
    write_varint(tape, _END)
    read_row(matrix, written)
