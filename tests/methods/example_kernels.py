"""The worked example of docs/format/entropy.md, for the real decoder."""

from parcomp._kernel.language import I64, U8, U16, U32, entry, local
from parcomp._methods.shared.entropy import (
    DECODING,
    FULL_WEIGHT,
    Coder,
    code_bits,
    code_symbol,
    finish,
    learn,
    reset_models,
    weigh,
)


@entry
def decode(source: U8, results: I64, states: I64) -> int:
    """Leave each step's result, and `y` after it."""
    coder, model = Coder(DECODING, source, local(U32, 1)), local(U16, 16)
    reset_models(model, 16384)
    for step in range(len(results)):
        if step % 2:
            results[step] = code_symbol(coder, weigh(model, 0, FULL_WEIGHT), 0)
            learn(model, 0, results[step], 0)
        else:
            results[step] = code_bits(coder, 0, 12)
        states[step] = coder.other_state
    return finish(coder)
