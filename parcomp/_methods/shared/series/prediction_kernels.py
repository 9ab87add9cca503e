"""Kernels that turn the values of a series into residuals, and other series into contexts."""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I64,
    U8,
    U32,
    bit_length,
    choose,
    divide,
    entry,
    fill,
    inline,
    local,
    shift_right,
    state,
)
from parcomp._methods.shared.series.plan import (
    BIAS,
    CHANGED,
    HAS_SOURCES,
    IS_LABELS,
    KEY,
    LAST_ERROR,
    ORDER,
    OWN_SHIFT,
    OWN_VIEWS,
    PERIOD,
    PREVIOUS,
    SLOTS,
    SPREAD,
    SUM,
    TWO_BACK,
    VALUE,
)

SCATTER = 0x2545F4914F6CDD1D  # Odd, with no pattern: a product's high bits depend on all others.
# The residuals of labels. Any other label is itself plus OTHER_LABEL.
PREDICTED_LABEL, NEW_LABEL, OTHER_LABEL = range(3)
MISSED_LABEL_BITS = 6  # A guess, good enough to rank predictions.
_LANES = 8
_BATCH = 256  # Cells that are lined up at once.


@inline
def mix(context: int, value: int) -> int:
    product = (context + value) * SCATTER
    return product ^ shift_right(product, 32)


@inline
def magnitude(value: int) -> int:
    """The bits in a value, its sign included: 0 for 0 alone."""
    return bit_length(value << 1 ^ value >> 63)


@inline
def rough(value: int) -> int:
    return choose(value < 0, -magnitude(value), magnitude(value))


@inline
def viewed(value: int, before: int, view: int, amount: int) -> int:
    if view == VALUE:
        return value >> amount
    return int(value != before) if view == CHANGED else rough(value - before)


@inline
def _spread_after(spread: int, residual: int) -> int:
    return spread + 4 * magnitude(residual) - (spread + 3 >> 2)


@inline
def _given(inputs: I64, index: int) -> int:
    return inputs[index] if len(inputs) else 0


@inline
def row_of(inputs: I64, plan: I64, slot: int) -> I64:
    """What earlier series give to a slot; empty if none does. `inputs` has a row for each slot."""
    length = divide(len(inputs), SLOTS)
    return inputs[slot * length : (slot + plan[HAS_SOURCES + slot]) * length]


@state
class Predictor:
    """Call `prepare` first."""

    plan: I64
    values: I64
    present: U8  # For each value, or empty if all are.
    sums: I64  # Likewise what earlier series add to the prediction, and to the key.
    keys: I64
    memory: I64  # By key, if there is one. Its length is a power of two.
    is_labels: int = 0
    is_elaborate: int = 0  # Most plans need no more of the past than the last value.
    bias: int = 0
    level_mask: int = 0
    previous: int = 0
    two_back: int = 0
    error: int = 0
    spread: int = 0
    labels: int = 0  # Seen so far.
    # What was left of the last value after `base`, and its first and second differences.
    level: int = 0
    slope: int = 0
    bend: int = 0
    # The parts of the current prediction.
    base: int = 0
    trend: int = 0
    cell: int = 0


@inline
def prepare(predictor: Predictor) -> None:
    plan = predictor.plan
    fill(predictor.memory, 0)
    predictor.is_labels, predictor.bias = plan[IS_LABELS], plan[BIAS]
    predictor.level_mask = -int(plan[ORDER] > 0)
    predictor.is_elaborate = plan[PERIOD] | plan[ORDER] >> 1
    for slot in range(SLOTS):
        predictor.is_elaborate |= plan[OWN_VIEWS + slot]


@inline
def is_absent(predictor: Predictor, index: int) -> bool:
    return len(predictor.present) > 0 and not predictor.present[index]


@inline
def context_of(predictor: Predictor, slot: int, inputs: I64, index: int) -> int:
    context = _given(inputs, index)
    views = predictor.plan[OWN_VIEWS + slot]
    if views:
        if views & 1 << PREVIOUS:
            context = mix(context, predictor.previous >> predictor.plan[OWN_SHIFT + slot])
        if views & 1 << TWO_BACK:
            context = mix(context, predictor.two_back)
        if views & 1 << LAST_ERROR:
            context = mix(context, rough(predictor.error))
        if views & 1 << SPREAD:
            context = mix(context, predictor.spread >> 4)
    return context


@inline
def predict(predictor: Predictor, index: int) -> int:
    base, key = predictor.bias + _given(predictor.sums, index), _given(predictor.keys, index)
    trend = predictor.level & predictor.level_mask
    if predictor.is_elaborate:
        period, order = predictor.plan[PERIOD], predictor.plan[ORDER]
        if 0 < period <= index:
            base = base + predictor.values[index - period]
        if order > 1:
            trend = trend + (predictor.slope + predictor.bend * (order - 2))
        key = context_of(predictor, KEY, predictor.keys, index)
    predictor.base, predictor.trend = base, base + trend
    if not len(predictor.memory):
        return predictor.trend
    predictor.cell = shift_right(key * SCATTER, 40) & (len(predictor.memory) - 1)
    return predictor.trend + predictor.memory[predictor.cell]


@inline
def residual_of(predictor: Predictor, value: int, prediction: int) -> int:
    if not predictor.is_labels:
        return value - prediction
    missed = choose(value >= predictor.labels, NEW_LABEL, value + OTHER_LABEL)
    return choose(value == prediction, PREDICTED_LABEL, missed)


@inline
def value_of(predictor: Predictor, residual: int, prediction: int) -> int:
    if not predictor.is_labels:
        return residual + prediction
    missed = choose(residual == NEW_LABEL, predictor.labels, residual - OTHER_LABEL)
    return choose(residual == PREDICTED_LABEL, prediction, missed)


@inline
def advance(predictor: Predictor, value: int, residual: int) -> None:
    if len(predictor.memory):
        predictor.memory[predictor.cell] = value - predictor.trend
    level = value - predictor.base
    if predictor.is_elaborate:
        slope = level - predictor.level
        predictor.slope, predictor.bend = slope, slope - predictor.slope
        predictor.two_back, predictor.error = predictor.previous, residual
        predictor.spread = _spread_after(predictor.spread, residual)
    predictor.level, predictor.previous = level, value
    predictor.labels = max(predictor.labels, value + 1)


@entry
def trace(plan: I64, values: I64, present: U8, sums: I64, keys: I64, memory: I64, out: I64) -> int:
    """Guess the bits of the residuals. `out`, if given, gets them."""
    predictor = Predictor(plan, values, present, sums, keys, memory)
    prepare(predictor)
    bits = 0
    for index in range(len(values)):
        residual = 0
        if not is_absent(predictor, index):
            residual = residual_of(predictor, values[index], predict(predictor, index))
            advance(predictor, values[index], residual)
        if len(out):
            out[index] = residual
        bits += MISSED_LABEL_BITS * (residual != 0) if predictor.is_labels else magnitude(residual)
    return bits


@entry
def own_views(values: I64, present: U8, residuals: I64, out: I64) -> int:
    """Fill `out` with a row for each view that a series has of its own past."""
    count = len(values)
    previous = two_back = error = spread = 0
    for index in range(count):
        out[index], out[count + index] = previous, two_back
        out[2 * count + index], out[3 * count + index] = rough(error), spread >> 4
        if not len(present) or present[index]:
            previous, two_back, error = values[index], previous, residuals[index]
            spread = _spread_after(spread, error)
    return 0


@inline
def _add_view(target: I64, source: I64, how: tuple[int, int, int, int], before: int) -> None:
    """Add a view of a source that has a value for each cell, after the value `before`."""
    slot, view, amount, fresh = how
    kept = choose(fresh, 0, -1)
    if slot == SUM:
        for index in range(len(target)):
            target[index] = (target[index] & kept) + ((source[index] ^ -amount) + amount)
    elif view == VALUE:
        for index in range(len(target)):
            target[index] = mix(target[index] & kept, source[index] >> amount)
    else:
        for index in range(len(target)):
            target[index] = mix(target[index] & kept, viewed(source[index], before, view, amount))
            before = source[index]


@inline
def _count_until(times: U32, passed: int, time: int) -> int:
    """How many of the rising `times` are at most `time`, if `passed` are known to be."""
    while passed + _LANES <= len(times):
        later = vectors.count(vectors.load(times, passed, _LANES) > time)
        passed += _LANES - later
        if later:
            return passed
    while passed < len(times) and times[passed] <= time:
        passed += 1
    return passed


@entry
def add_term(
    target: I64, times: U32, source: I64, source_times: U32,
    slot: int, view: int, amount: int, fresh: int,
) -> int:  # fmt: skip
    """Add a view of `source` to a slot's inputs: for each cell, the source's latest at its time.

    A series without times has a cell at every time. The caller checks that those cover `times`.
    """
    how = (slot, view, amount, fresh)
    if not len(times) and not len(source_times):
        _add_view(target, source, how, 0)
        return 0
    latest = local(I64, _BATCH)
    passed = 0
    for first in range(0, len(target), _BATCH):
        count, before = min(len(target) - first, _BATCH), latest[_BATCH - 1]
        for index in range(count):
            time = times[first + index] if len(times) else first + index
            if len(source_times):
                passed = _count_until(source_times[: len(source)], passed, time)
                latest[index] = source[passed - 1] if passed else 0
            else:
                latest[index] = source[time]
        _add_view(target[first : first + count], latest, how, before)
    return 0
