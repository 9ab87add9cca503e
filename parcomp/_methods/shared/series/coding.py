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
from parcomp._methods.shared.series.mixing import Models, code_nibble, reset
from parcomp._methods.shared.series.plan import (
    DEPTH,
    FIRST_CONTEXT,
    HAS_RUNS,
    IS_LABELS,
    MIXING,
    SECOND_CONTEXT,
)
from parcomp._methods.shared.series.predicting import (
    Predictor,
    advance,
    context_of,
    predict,
    prepare,
    residual_of,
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
def _follow(
    coder: Coder, predictor: Predictor, present: U8, sums: I64, keys: I64, index: int, run: int
) -> tuple[int, int]:
    """Pass absent cells and up to `run` that are as predicted; return the next, and how many."""
    values, passed = predictor.values, 0
    while index < len(values):
        if len(present) and not present[index]:
            values[index] = predictor.previous
        elif passed == run:
            break
        else:
            prediction = predict(predictor, sums, keys, index)
            if coder.decoding:
                values[index] = prediction
            elif values[index] != prediction:
                break
            advance(predictor, prediction, 0)
            passed += 1
        index += 1
    return index, passed


@inline
def _code_series(
    coder: Coder, saved: I64, predictor: Predictor, models: Models, present: U8,
    sums: I64, keys: I64, firsts: I64, seconds: I64,
) -> None:  # fmt: skip
    """With runs, their lengths and the residuals that end them take turns in the one loop."""
    if saved[0] or saved[1]:
        coder.position, coder.count = saved[0], saved[1]
        coder.state, coder.other_state = saved[2], saved[3]
    prepare(predictor)
    reset(models.table, models.weights)
    values, plan = predictor.values, predictor.plan
    is_labels, has_runs = plan[IS_LABELS], plan[HAS_RUNS]
    is_run = has_runs
    index = number = prediction = last_run = 0
    while index < len(values):
        if is_run:
            models.first, models.second, models.path = (
                1 + bit_length(last_run),
                ~last_run,
                _RUN_PATH,
            )
            if not coder.decoding:
                index, number = _follow(coder, predictor, present, sums, keys, index, len(values))
        elif len(present) and not present[index]:
            values[index] = predictor.previous
            index += 1
            continue
        else:
            prediction = predict(predictor, sums, keys, index)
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
                index, _ = _follow(coder, predictor, present, sums, keys, index, number)
        else:
            if coder.decoding:
                values[index] = value_of(predictor, number, prediction)
            advance(predictor, values[index], number)
            index += 1
        is_run ^= has_runs
    saved[0], saved[1] = coder.position, coder.count
    saved[2], saved[3] = coder.state, coder.other_state


@entry
def encode(
    data: U8, pending: U32, saved: I64, table: U16, weights: I32, memory: I64,
    plan: I64, values: I64, present: U8, sums: I64, keys: I64, firsts: I64, seconds: I64,
) -> int:  # fmt: skip
    """Code a series. An empty one ends the data, and returns its length."""
    coder = Coder(ENCODING, data, pending)
    predictor = Predictor(plan, values, memory)
    models = Models(table, weights, plan[MIXING], len(table) // SYMBOLS - 3)
    _code_series(coder, saved, predictor, models, present, sums, keys, firsts, seconds)
    return 0 if len(values) else finish(coder)


@entry
def decode(
    data: U8, pending: U32, saved: I64, table: U16, weights: I32, memory: I64,
    plan: I64, values: I64, present: U8, sums: I64, keys: I64, firsts: I64, seconds: I64,
) -> int:  # fmt: skip
    """Decode a series. An empty one checks the end of the data."""
    coder = Coder(DECODING, data, pending)
    predictor = Predictor(plan, values, memory)
    models = Models(table, weights, plan[MIXING], len(table) // SYMBOLS - 3)
    _code_series(coder, saved, predictor, models, present, sums, keys, firsts, seconds)
    return 0 if len(values) else finish(coder)
