"""The run coder of `bwt-serial`: a class is predicted by the average of three models."""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I8,
    I16,
    I32,
    U8,
    U16,
    U32,
    entry,
    inline,
    local,
    rarely,
    state,
)
from parcomp._methods.codecs.bwt.runs import (
    LENGTH_CLASS,
    bases,
    classes,
    code_length_in_class,
    code_offset,
    rank_runs,
    run_length,
)
from parcomp._methods.shared.entropy import (
    DECODING,
    ENCODING,
    FULL_WEIGHT,
    Coder,
    code_bits,
    code_symbol,
    finish,
    learn,
    reset_models,
    weigh,
)

_LANES = 32
_LANE_NUMBERS = I8(range(_LANES))

_RANK_BITS = (0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 3, 3, 4, 4, 6, 7)
_RANK_CLASS, _RANK_BASE = classes(_RANK_BITS), U8(bases(_RANK_BITS))
_RANK_OFFSET_BITS = U8(_RANK_BITS)
_EXACT_CLASSES = 8
# A class in two bits, for contexts.
_COARSE_RANK = U8([0, 1, 2, 2, 2, 2] + [3] * 10)
_COARSE_LENGTH = U8([0, 1, 1, 2, 2, 2, 2, 2] + [3] * 8)

# Where each family of models starts.
_RANK_BY_BYTE = 0
_RANK_BY_RECENT = _RANK_BY_BYTE + 256
_RANK_BY_HABIT = _RANK_BY_RECENT + 256
_LENGTH_BY_BYTE = _RANK_BY_HABIT + 256
_LENGTH_BY_RECENT = _LENGTH_BY_BYTE + 256
_LENGTH_BY_HABIT = _LENGTH_BY_RECENT + 256
_RANK_OFFSETS = _LENGTH_BY_HABIT + 1024
_LENGTH_OFFSETS = _RANK_OFFSETS + 16
_MODELS = _LENGTH_OFFSETS + 16
_MODEL_LANES = 16 * _MODELS

# Learning rates, of 65536. A byte's own model must follow the sorted contexts as they change.
_FIRST_RATE, _QUICK, _SLOW = 20000, 2048, 448
_BYTE_WEIGHT, _RECENT_WEIGHT = 9400, 8800
_HABIT_WEIGHT = FULL_WEIGHT - _BYTE_WEIGHT - _RECENT_WEIGHT
# A running mean of classes is kept in 12 bits; its top four are a context.
_RANK_LEVEL = I16(270 * group for group in range(16))
_LENGTH_LEVEL = I16(min(620 * group, 4095) for group in range(16))


@state
class _History:
    models: U16
    # For each byte: the classes of its last run, and their running means.
    last_rank: U8
    last_length: U8
    mean_rank: I16
    mean_length: I16
    # The same over all bytes, with the last two classes in coarse form.
    ranks: int = 0
    lengths: int = 0
    recent_rank: int = 0
    recent_length: int = 0


@inline
def _towards(mean: int, level: int) -> int:
    return mean + (3 * (level - mean) >> 4)


@inline
def _code_class(coder: Coder, models: U16, byte: int, recent: int, habit: int, group: int) -> int:
    weighted = weigh(models, byte, _BYTE_WEIGHT) + weigh(models, habit, _HABIT_WEIGHT)
    group = code_symbol(coder, weighted + weigh(models, recent, _RECENT_WEIGHT), group)
    learn(models, byte, group, _QUICK)
    learn(models, recent, group, _SLOW)
    learn(models, habit, group, _SLOW)
    return group


@inline
def _code_rank(coder: Coder, history: _History, byte: int, rank: int) -> int:
    recent = _RANK_BY_RECENT + (history.ranks << 4 | history.recent_rank >> 8)
    habit = _RANK_BY_HABIT + (history.mean_rank[byte] >> 8 << 4 | history.last_rank[byte])
    models = history.models
    group = _code_class(coder, models, _RANK_BY_BYTE + byte, recent, habit, _RANK_CLASS[rank])
    history.ranks = (history.ranks & 3) << 2 | _COARSE_RANK[group]
    history.recent_rank += (_RANK_LEVEL[group] - history.recent_rank) >> 3
    history.mean_rank[byte] = _towards(history.mean_rank[byte], _RANK_LEVEL[group])
    history.last_rank[byte] = group
    if group < _EXACT_CLASSES:
        return group + 1
    base, bits = _RANK_BASE[group], _RANK_OFFSET_BITS[group]
    return base + code_offset(coder, models, _RANK_OFFSETS + group, rank - base, bits)


@inline
def _code_length(coder: Coder, history: _History, byte: int, length: int) -> int:
    """Follows `_code_rank`, so `history.ranks` ends with this run's rank."""
    around = (history.ranks & 3) << 2 | history.lengths
    recent = _LENGTH_BY_RECENT + (around << 4 | history.recent_length >> 8)
    habit = history.mean_length[byte] >> 8 << 4 | history.last_length[byte]
    habit = _LENGTH_BY_HABIT + (habit << 2 | history.ranks & 3)
    models = history.models
    group = LENGTH_CLASS[min(length, 255)]
    group = _code_class(coder, models, _LENGTH_BY_BYTE + byte, recent, habit, group)
    history.lengths = _COARSE_LENGTH[group]
    history.recent_length = _towards(history.recent_length, _LENGTH_LEVEL[group])
    history.mean_length[byte] = _towards(history.mean_length[byte], _LENGTH_LEVEL[group])
    history.last_length[byte] = group
    return code_length_in_class(coder, models, _LENGTH_OFFSETS, group, length)


@entry
def encode(last: U8, ranks: U8, pending: U32, target: U8) -> int:
    """`last` is not empty, and `ranks` is as long. Return the coded length, or -1 for no room."""
    coder = Coder(ENCODING, target, pending)
    history = _History(
        local(U16, _MODEL_LANES), local(U8, 256), local(U8, 256), local(I16, 256), local(I16, 256)
    )
    reset_models(history.models, _FIRST_RATE)
    queue = local(U8, 256)
    run, alphabet = rank_runs(last, ranks, queue, local(I32, 256))
    code_bits(coder, alphabet - 1, 8)
    for place in range(alphabet):
        code_bits(coder, queue[place], 8)
    position = 0
    for rank_at in range(run, len(ranks)):
        byte, length = last[position], run_length(last, position)
        _code_rank(coder, history, byte, ranks[rank_at])
        _code_length(coder, history, byte, length)
        position += length
    return finish(coder)


@inline
def _requeue(queue: U8, byte: int, rank: int) -> None:
    """Move `byte` from the front of the queue, which is its last element, `rank` places back."""
    start = 256 - _LANES
    while rarely(rank >= _LANES):
        moved = vectors.shift_up(vectors.load(queue, start, _LANES), queue[start - 1])
        vectors.store(queue, start, moved)
        start -= _LANES
        rank -= _LANES
    lanes = vectors.load(_LANE_NUMBERS, 0, _LANES)
    ahead = vectors.convert(U8, lanes > _LANES - 1 - rank)
    here = vectors.convert(U8, lanes == _LANES - 1 - rank)
    old = vectors.load(queue, start, _LANES)
    new = vectors.blend(ahead, vectors.shift_up(old, 0), vectors.blend(here, byte, old))
    vectors.store(queue, start, new)


@entry
def decode(source: U8, last: U8, size: int) -> int:
    """`last` has 32 spare bytes after `size`. Return -1 if `source` is damaged."""
    coder = Coder(DECODING, source, local(U32, 1))
    history = _History(
        local(U16, _MODEL_LANES), local(U8, 256), local(U8, 256), local(I16, 256), local(I16, 256)
    )
    reset_models(history.models, _FIRST_RATE)
    queue = local(U8, 256)
    for place in range(code_bits(coder, 0, 8) + 1):
        queue[255 - place] = code_bits(coder, 0, 8)
    position, byte = 0, queue[255]
    while position < size:
        following = queue[254]
        rank = _code_rank(coder, history, byte, 0)
        _requeue(queue, byte, min(rank, 255))
        end = position + _code_length(coder, history, byte, 0)
        if rarely(end > size):
            return -1
        run = vectors.splat(vectors.load(queue, 0, _LANES), byte)
        vectors.store(last, position, run)
        for start in range(position + _LANES, end, _LANES):
            vectors.store(last, start, run)
        position, byte = end, following
    return finish(coder)
