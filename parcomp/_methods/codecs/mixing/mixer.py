"""From the inputs, which are logits, to one probability: two layers of mixers, then corrections.

Each first-layer mixer has a set of weights for every value of its selector. The first mixer adds
to a plain sum of the inputs and the others add to the first, so a set that has never been used,
all zeros, already gives a good answer. The final mixer and the corrections are offsets likewise.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import I16, I32, I64, bit_length, inline, prefetch, state
from parcomp._methods.codecs.mixing.hashing import GOLDEN, place
from parcomp._methods.codecs.mixing.shape import (
    FINAL_SETS,
    FINALS_AT,
    INPUTS,
    MIXERS,
    SET_WORDS,
    WEIGHT_SETS,
    WEIGHTS_AT,
)
from parcomp._methods.codecs.mixing.tables import CERTAIN, LANES, MAX_LOGIT, SQUASH

STAGES = 2
_ROW = 16  # A correction is interpolated in a row, whose entries are...
_STEP_BITS = 9  # ...this far apart in logits.
_STEP = 1 << _STEP_BITS
_USES = INPUTS  # After a set's weights: how often it has been trained.
_MAX_USES = 1 << 20
_ONE = 1 << 14  # A weight, as it is multiplied.
_PLAIN_WEIGHT = _ONE // 10

# Higher rates suit changing data, and lower ones prose. The first mixer moves all the others.
_FIRST_RATE, _RATE, _FINAL_RATE, _CORRECTION_RATE = 8, 52, 14, 28
# A new set learns faster by this much, which halves after 2**_BOOST_BITS uses and at each doubling.
_BOOST, _BOOST_BITS = 200, 7
_NEGLIGIBLE = 200  # Smaller errors train nothing. At 1000, source code takes 1% more room.


@state
class Mixer:
    words: I32  # Weights are in 2**22ths.
    corrections: I16  # Logits, in 16ths of their usual unit.
    inputs: I32
    outputs: I32
    sets: I64  # Where each mixer's weights are.
    rows: I64  # Where each stage's correction is.
    final_set: int = 0
    mixed: int = 0
    probability: int = 0


@inline
def _squash(logit: int) -> int:
    return SQUASH[logit + MAX_LOGIT]


@inline
def _clamp(logit: int) -> int:
    return max(-MAX_LOGIT, min(logit, MAX_LOGIT))


@inline
def select(mixer: Mixer, layout: int, number: int, selector: int) -> None:
    index = (layout * MIXERS + number) * WEIGHT_SETS + selector
    mixer.sets[number] = WEIGHTS_AT + index * SET_WORDS
    prefetch(mixer.words, mixer.sets[number])


@inline
def select_final(mixer: Mixer, layout: int, selector: int) -> None:
    mixer.final_set = FINALS_AT + (layout * FINAL_SETS + selector) * LANES


@inline
def select_correction(mixer: Mixer, stage: int, context: int) -> None:
    hashed = (context * STAGES + stage) * GOLDEN
    mixer.rows[stage] = place(hashed, len(mixer.corrections) >> 4) * _ROW
    prefetch(mixer.corrections, mixer.rows[stage])


@inline
def _products(mixer: Mixer, at: int, lane: int, shared: int) -> vectors.Vector:
    weights = (vectors.load(mixer.words, at + lane, LANES) >> 8) + shared
    return weights * vectors.load(mixer.inputs, lane, LANES)


@inline
def _dot(mixer: Mixer, at: int, shared: int) -> int:
    sums = _products(mixer, at, 0, shared)
    for lane in range(LANES, INPUTS, LANES):
        sums += _products(mixer, at, lane, shared)
    return vectors.total(sums) >> 14


@inline
def predict(mixer: Mixer) -> int:
    """Return the probability of a one."""
    first = _dot(mixer, mixer.sets[0], _PLAIN_WEIGHT)
    mixer.outputs[0] = _clamp(first)
    for number in range(1, MIXERS):
        mixer.outputs[number] = _clamp(first + _dot(mixer, mixer.sets[number], 0))
    weights = (vectors.load(mixer.words, mixer.final_set, LANES) >> 8) + _ONE // MIXERS
    mixer.mixed = _clamp(vectors.total(weights * vectors.load(mixer.outputs, 0, LANES)) >> 14)
    upper = mixer.mixed + MAX_LOGIT & _STEP - 1
    offset = 0
    for stage in range(STAGES):
        at = mixer.rows[stage] + (mixer.mixed + MAX_LOGIT >> _STEP_BITS)
        offset += mixer.corrections[at] * (_STEP - upper) + mixer.corrections[at + 1] * upper
    mixer.probability = _squash(_clamp(mixer.mixed + (offset >> _STEP_BITS + 4)))
    return mixer.probability


@inline
def _train(mixer: Mixer, at: int, inputs: vectors.Vector, error: int) -> None:
    vectors.store(mixer.words, at, vectors.load(mixer.words, at, LANES) + (inputs * error >> 10))


@inline
def _correct(mixer: Mixer, at: int, error: int) -> None:
    moved = mixer.corrections[at] + (error * _CORRECTION_RATE + (1 << 22) >> 23)
    mixer.corrections[at] = max(-32767, min(moved, 32767))


@inline
def learn(mixer: Mixer, bit: int) -> None:
    target = bit * CERTAIN
    error = target - mixer.probability
    if abs(error) < _NEGLIGIBLE:
        return
    upper = mixer.mixed + MAX_LOGIT & _STEP - 1
    for stage in range(STAGES):
        at = mixer.rows[stage] + (mixer.mixed + MAX_LOGIT >> _STEP_BITS)
        _correct(mixer, at, error * (_STEP - upper))
        _correct(mixer, at + 1, error * upper)
    error = (target - _squash(mixer.mixed)) * _FINAL_RATE >> 6
    _train(mixer, mixer.final_set, vectors.load(mixer.outputs, 0, LANES), error)
    for number in range(MIXERS):
        at = mixer.sets[number]
        uses = mixer.words[at + _USES]
        mixer.words[at + _USES] = min(uses + 1, _MAX_USES)
        rate = (_RATE if number else _FIRST_RATE) + (_BOOST >> bit_length(uses >> _BOOST_BITS))
        error = (target - _squash(mixer.outputs[number])) * rate >> 6
        for lane in range(0, INPUTS, LANES):
            _train(mixer, at + lane, vectors.load(mixer.inputs, lane, LANES), error)
