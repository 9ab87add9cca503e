"""Kernels that write residuals as plain bytes, for a quick general codec to compress.

Each residual is a token byte, which is all of a small one, and else gives the top bits of a
middling one or the length of a large one. The low bytes go to a stream of their own.
"""

from parcomp._kernel.language import (
    I64,
    U8,
    bit_length,
    choose,
    entry,
    load64,
    shift_right,
    store64,
)
from parcomp._methods.shared.series.plan import KEY, SUM
from parcomp._methods.shared.series.prediction_kernels import (
    Predictor,
    advance,
    is_absent,
    predict,
    prepare,
    residual_of,
    row_of,
    value_of,
)

_MIDDLING, _LARGE = 208, 249  # The first tokens with one low byte, and with two.
_LOW_BYTES = U8((token >= _MIDDLING) + max(token - _LARGE + 1, 0) for token in range(256))
_MASKS = I64([(1 << 8 * count) - 1 for count in range(8)] + [-1])
_TOPS = I64(t if t < _MIDDLING else (t - _MIDDLING << 8) * (t < _LARGE) for t in range(256))


@entry
def pack(
    tokens: U8,
    lows: U8,
    cursors: I64,
    memory: I64,
    plan: I64,
    values: I64,
    present: U8,
    inputs: I64,
) -> int:
    sums, keys = row_of(inputs, plan, SUM), row_of(inputs, plan, KEY)
    predictor = Predictor(plan, values, present, sums, keys, memory)
    prepare(predictor)
    token_at, low_at = cursors[0], cursors[1]
    for index in range(len(values)):
        if is_absent(predictor, index):
            continue
        number = residual = residual_of(predictor, values[index], predict(predictor, index))
        advance(predictor, values[index], residual)
        if not predictor.is_labels:
            number = residual << 1 ^ residual >> 63
        top = shift_right(number, 8)
        token = choose(
            top < _LARGE - _MIDDLING, _MIDDLING + top, _LARGE - 1 + (bit_length(number) - 1 >> 3)
        )
        token = choose((top == 0) & (number < _MIDDLING), number, token)
        tokens[token_at] = token
        store64(lows, low_at, number)
        token_at += 1
        low_at += _LOW_BYTES[token]
    cursors[0], cursors[1] = token_at, low_at
    return 0


@entry
def unpack(
    tokens: U8,
    lows: U8,
    cursors: I64,
    memory: I64,
    plan: I64,
    values: I64,
    present: U8,
    inputs: I64,
) -> int:
    """`lows` ends with a spare word. Return -1 if either stream is too short."""
    sums, keys = row_of(inputs, plan, SUM), row_of(inputs, plan, KEY)
    predictor = Predictor(plan, values, present, sums, keys, memory)
    prepare(predictor)
    token_at, low_at = cursors[0], cursors[1]
    for index in range(len(values)):
        if is_absent(predictor, index):
            values[index] = predictor.previous
            continue
        if token_at >= len(tokens) or low_at + 8 > len(lows):
            return -1
        token = tokens[token_at]
        residual = _TOPS[token] | load64(lows, low_at) & _MASKS[_LOW_BYTES[token]]
        token_at += 1
        low_at += _LOW_BYTES[token]
        if not predictor.is_labels:
            residual = shift_right(residual, 1) ^ -(residual & 1)
        values[index] = value = value_of(predictor, residual, predict(predictor, index))
        advance(predictor, value, residual)
    cursors[0], cursors[1] = token_at, low_at
    return 0
