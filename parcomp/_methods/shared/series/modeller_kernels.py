"""The kernels that code a series.

A residual becomes a class (a small value, or a sign and a count of nibbles) and then its nibbles,
highest first. All the series of a block share one entropy coder, whose state rests in `saved`
between calls.
"""

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    U16,
    U32,
    bit_length,
    choose,
    entry,
    inline,
)
from parcomp._methods.shared.entropy import (
    DECODING,
    ENCODING,
    SYMBOLS,
    Coder,
    code_long_bits,
    finish,
)
from parcomp._methods.shared.series.nibbles import Models, code_nibble, reset
from parcomp._methods.shared.series.plan import (
    DEPTH,
    FIRST_CONTEXT,
    HAS_RUNS,
    IS_LABELS,
    KEY,
    MIXING,
    SECOND_CONTEXT,
    SUM,
)
from parcomp._methods.shared.series.prediction_kernels import (
    Predictor,
    advance,
    context_of,
    is_absent,
    predict,
    prepare,
    residual_of,
    row_of,
    value_of,
)

_SMALL = 10  # Unsigned values below this are a class of their own.
_LONG = 6  # From this many nibbles, the count takes a second symbol.
_RUN_PATH, _RUN_DEPTH = 1 << 32, 12


@inline
def _code_nibbles(coder: Coder, models: Models, depth: int, size: int, value: int) -> int:
    """Code a value whose class has told `size`: its count of nibbles, up to _LONG."""
    result = 0
    is_counted = size < _LONG
    while size and result >> depth == 0:
        nibble = value >> 4 * size - 4 if is_counted else (bit_length(value) - 1) >> 2
        nibble = code_nibble(coder, models, 1 + (result != 0), nibble & 15)
        if is_counted:
            result, size = result << 4 | nibble, size - 1
        else:
            size, is_counted = nibble + 1, True
    return result << 4 * size | code_long_bits(coder, value, 4 * size)


@inline
def _code_number(coder: Coder, models: Models, unsigned: int, depth: int, number: int) -> int:
    if unsigned:
        rest = max(number - _SMALL, 0)
        size = min(bit_length(rest | 1) + 3 >> 2, _LONG)
        kind = choose(number < _SMALL, number, _SMALL - 1 + size)
    else:
        rest = choose(number > 0, number - 1, choose(number, ~number, 0))
        size = min(bit_length(rest) + 3 >> 2, _LONG)
        kind = choose(number, 1 + 2 * size + (number < 0), 0)
    kind = code_nibble(coder, models, 0, kind)
    size = kind - (_SMALL - 1) if unsigned else (kind - 1) >> 1
    rest = _code_nibbles(coder, models, depth, size, rest) if size > 0 else 0
    if unsigned:
        return min(kind, _SMALL) + rest
    return choose(kind & 1, rest + 1, choose(kind, ~rest, 0))


@inline
def _follow(coder: Coder, predictor: Predictor, index: int, run: int) -> tuple[int, int]:
    """Pass absent cells and up to `run` that are as predicted; return the next, and how many."""
    values, passed = predictor.values, 0
    while index < len(values):
        if is_absent(predictor, index):
            values[index] = predictor.previous
        elif passed == run:
            break
        else:
            prediction = predict(predictor, index)
            if coder.decoding:
                values[index] = prediction
            elif values[index] != prediction:
                break
            advance(predictor, prediction, 0)
            passed += 1
        index += 1
    return index, passed


@inline
def _code_cells(coder: Coder, predictor: Predictor, models: Models, inputs: I64) -> None:
    """With runs, their lengths and the residuals that end them take turns in the one loop."""
    values, plan = predictor.values, predictor.plan
    is_labels, has_runs = plan[IS_LABELS], plan[HAS_RUNS]
    firsts, seconds = row_of(inputs, plan, FIRST_CONTEXT), row_of(inputs, plan, SECOND_CONTEXT)
    is_run = has_runs
    index = number = prediction = last_run = 0
    while index < len(values):
        if is_run:
            models.first, models.second = 1 + bit_length(last_run), ~last_run
            models.path = _RUN_PATH
            if not coder.decoding:
                index, number = _follow(coder, predictor, index, len(values))
        elif is_absent(predictor, index):
            values[index] = predictor.previous
            index += 1
            continue
        else:
            prediction = predict(predictor, index)
            models.first = context_of(predictor, FIRST_CONTEXT, firsts, index) + 1
            models.second = context_of(predictor, SECOND_CONTEXT, seconds, index) + 2
            models.path = 0
            if not coder.decoding:
                number = residual_of(predictor, values[index], prediction)
        depth = _RUN_DEPTH if is_run else plan[DEPTH]
        number = _code_number(
            coder, models, is_labels | is_run, depth, 0 if coder.decoding else number
        )
        if is_run:
            last_run = number
            if coder.decoding:
                index, _ = _follow(coder, predictor, index, number)
        else:
            if coder.decoding:
                values[index] = value_of(predictor, number, prediction)
            advance(predictor, values[index], number)
            index += 1
        is_run ^= has_runs


@inline
def _code_series(
    coder: Coder, saved: I64, predictor: Predictor, models: Models, inputs: I64
) -> int:
    if saved[0] or saved[1]:
        coder.position, coder.count = saved[0], saved[1]
        coder.state, coder.other_state = saved[2], saved[3]
    prepare(predictor)
    reset(models.table, models.weights)
    _code_cells(coder, predictor, models, inputs)
    saved[0], saved[1] = coder.position, coder.count
    saved[2], saved[3] = coder.state, coder.other_state
    return 0 if len(predictor.values) else finish(coder)


@entry
def encode(
    data: U8, pending: U32, saved: I64, table: U16, weights: I32,
    memory: I64, plan: I64, values: I64, present: U8, inputs: I64,
) -> int:  # fmt: skip
    """Code a series. An empty one ends the data, and returns its length."""
    sums, keys = row_of(inputs, plan, SUM), row_of(inputs, plan, KEY)
    predictor = Predictor(plan, values, present, sums, keys, memory)
    models = Models(table, weights, plan[MIXING], len(table) // SYMBOLS - 3)
    return _code_series(Coder(ENCODING, data, pending), saved, predictor, models, inputs)


@entry
def decode(
    data: U8, pending: U32, saved: I64, table: U16, weights: I32,
    memory: I64, plan: I64, values: I64, present: U8, inputs: I64,
) -> int:  # fmt: skip
    """Decode a series. An empty one checks the end of the data."""
    sums, keys = row_of(inputs, plan, SUM), row_of(inputs, plan, KEY)
    predictor = Predictor(plan, values, present, sums, keys, memory)
    models = Models(table, weights, plan[MIXING], len(table) // SYMBOLS - 3)
    return _code_series(Coder(DECODING, data, pending), saved, predictor, models, inputs)
