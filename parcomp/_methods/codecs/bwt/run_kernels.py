"""Code one piece of a sorted block as runs, with hardly a branch that the CPU cannot predict.

Each run costs two symbols: the class of its rank and that of its length. A rank's offset in its
class is close to even, so it goes to a stream of plain bits, which takes no test of the class.
The decoder never writes the block. It writes the links that the inverse transform follows.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I8,
    I16,
    I32,
    U8,
    U16,
    U32,
    count_ones,
    entry,
    inline,
    local,
    rarely,
    state,
)
from parcomp._methods.codecs.bwt.rank_classes import Classes, code_classes, fit, list_classes
from parcomp._methods.codecs.bwt.runs import (
    LENGTH_CLASS,
    code_length_in_class,
    rank_runs,
    run_ends,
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
from parcomp._methods.shared.huffman_codes import (
    BitReader,
    BitWriter,
    bits_read,
    bits_written,
    read_bits,
    write_bits,
)

_COARSE_RANK = U8([0, 1, 1, 1, 2, 2, 2, 2, 2] + [3] * 7)

# Where each family of models starts.
_RANK_BY_BYTE = 0
_RANK_BY_HABIT = _RANK_BY_BYTE + 256
_LENGTH_BY_BYTE = _RANK_BY_HABIT + 256
_LENGTH_BY_HABIT = _LENGTH_BY_BYTE + 256
_LENGTH_OFFSETS = _LENGTH_BY_HABIT + 4 * 256
_MODEL_LANES = 16 * (_LENGTH_OFFSETS + 16)

# Learning rates, of 65536. A byte's own model must follow the sorted contexts as they change.
_FIRST_RATE, _RANK_RATE, _LENGTH_RATE, _HABIT_RATE = 16000, 1850, 900, 280
_BYTE_WEIGHT = 12000
# Running means are of these 12-bit levels. Long runs are rare, so their classes lie closer.
_RANK_LEVEL = I16(270 * group for group in range(16))
_LENGTH_LEVEL = I16(5700 * group // (group + 6) for group in range(16))

# Place p of the queue is in vector p % 8, so most of a move by one place is from vector to vector.
_LANES, _VECTORS = 32, 8
_SLOTS = [place % _VECTORS * _LANES + _LANES - 1 - place // _VECTORS for place in range(256)]
_SLOT = U8(_SLOTS)
_PLACE = I8(_SLOTS.index(slot) - 128 for slot in range(256))  # Signed, to compare.
_LINKS = 8  # Written at once.
_LINK_STEPS = I32(step << 8 for step in range(_LINKS))


@state
class _History:
    """Of the ranks, or of the lengths."""

    last: U8  # For each byte: the class of its last run...
    mean: I16  # ...and the running mean of its levels.
    recent: int = 0  # The running mean over all bytes.


@inline
def _habit(history: _History, byte: int) -> int:
    return (5 * history.mean[byte] + 3 * history.recent) >> 11 << 4 | history.last[byte]


@inline
def _note(history: _History, byte: int, group: int, level: int) -> None:
    history.last[byte] = group
    history.mean[byte] += 3 * (level - history.mean[byte]) >> 4
    history.recent += (level - history.recent) >> 2


@inline
def _code_class(coder: Coder, models: U16, own: int, rate: int, habit: int, group: int) -> int:
    weighted = weigh(models, own, _BYTE_WEIGHT) + weigh(models, habit, FULL_WEIGHT - _BYTE_WEIGHT)
    group = code_symbol(coder, weighted, group)
    learn(models, own, group, rate)
    learn(models, habit, group, _HABIT_RATE)
    return group


@inline
def _code_rank_class(coder: Coder, models: U16, ranks: _History, byte: int, group: int) -> int:
    habit = _RANK_BY_HABIT + _habit(ranks, byte)
    group = _code_class(coder, models, _RANK_BY_BYTE + byte, _RANK_RATE, habit, group)
    _note(ranks, byte, group, _RANK_LEVEL[group])
    return group


@inline
def _code_length(
    coder: Coder, models: U16, lengths: _History, byte: int, rank_class: int, length: int
) -> int:
    habit = _LENGTH_BY_HABIT + (_habit(lengths, byte) << 2 | _COARSE_RANK[rank_class])
    group = LENGTH_CLASS[min(length, 255)]
    group = _code_class(coder, models, _LENGTH_BY_BYTE + byte, _LENGTH_RATE, habit, group)
    _note(lengths, byte, group, _LENGTH_LEVEL[group])
    return code_length_in_class(coder, models, _LENGTH_OFFSETS, group, length)


@entry
def count_runs(last: U8) -> int:
    count = 0
    for base in range(0, len(last), _LANES):
        count += count_ones(run_ends(last, base))
    return count


@entry
def encode(last: U8, due: U8, pending: U32, target: U8, offsets: U8) -> int:
    """`due` and `offsets` have a byte for each run, and `offsets` 8 to spare.

    Return `len(offsets) << 32 | len(target)` as written, or a negative number for too little room.
    """
    coder, writer = Coder(ENCODING, target, pending), BitWriter(offsets)
    models, queue = local(U16, _MODEL_LANES), local(U8, 256)
    ranks = _History(local(U8, 256), local(I16, 256))
    lengths = _History(local(U8, 256), local(I16, 256))
    reset_models(models, _FIRST_RATE)
    classes, class_of = Classes(local(U8, 16), local(I32, 16)), local(U8, 256)
    counts = local(I32, 256)
    first_run, alphabet = rank_runs(last, due, queue, counts)
    fit(counts, classes.bits)
    code_classes(coder, classes)
    list_classes(classes, class_of)
    code_bits(coder, alphabet - 1, 8)
    for place in range(alphabet):
        code_bits(coder, queue[place], 8)
    position = 0
    for run in range(first_run, len(due)):
        byte, length, rank = last[position], run_length(last, position), due[run]
        group = _code_rank_class(coder, models, ranks, byte, class_of[rank])
        write_bits(writer, rank - classes.bases[group], classes.bits[group])
        _code_length(coder, models, lengths, byte, group, length)
        position += length
    return (bits_written(writer) + 7) >> 3 << 32 | finish(coder)


@inline
def _requeue(queue: I8, byte: int, rank: int) -> None:
    """Move `byte` from the front of the queue to the place `rank`.

    The places `ahead` of that take the byte `behind` them. `reached` is `ahead` for the places one
    nearer the front, so it adds just the place `rank` itself.
    """
    here = vectors.load(queue, 0, _LANES)
    wrapped = vectors.shift_up(here, 0)
    reached = vectors.load(_PLACE, 0, _LANES) < rank - 128
    reached |= vectors.load(_PLACE, 0, _LANES) == rank - 128
    for start in range(0, 256, _LANES):
        behind = vectors.load(queue, start + _LANES, _LANES) if start < 256 - _LANES else wrapped
        ahead = vectors.load(_PLACE, start, _LANES) < rank - 128
        unmoved = vectors.blend(reached, byte, here)
        vectors.store(queue, start, vectors.blend(ahead, behind, unmoved))
        here, reached = behind, ahead


@inline
def _link(links: I32, start: int, end: int, first: int) -> None:
    """Write `first` and the links that follow it, perhaps a few too many."""
    if rarely(end + _LINKS > len(links)):
        for row in range(start, end):
            links[row] = first + (row - start << 8)
        return
    some = vectors.load(_LINK_STEPS, 0, _LINKS) + first
    vectors.store(links, start, some)
    while rarely(start + _LINKS < end):
        start, some = start + _LINKS, some + (_LINKS << 8)
        vectors.store(links, start, some)


@entry
def decode(source: U8, offsets: U8, links: I32, counts: I32) -> int:
    """Fill `links`, and count each byte. Return -1 if the streams are damaged.

    A row's link is its byte, and above that the number of earlier rows with this byte in the piece.
    """
    coder, reader = Coder(DECODING, source, local(U32, 1)), BitReader(offsets)
    models, queue = local(U16, _MODEL_LANES), local(I8, 256)
    ranks = _History(local(U8, 256), local(I16, 256))
    lengths = _History(local(U8, 256), local(I16, 256))
    reset_models(models, _FIRST_RATE)
    classes = Classes(local(U8, 16), local(I32, 16))
    code_classes(coder, classes)
    for place in range(code_bits(coder, 0, 8) + 1):
        queue[_SLOT[place]] = code_bits(coder, 0, 8)
    position, byte = 0, queue[_SLOT[0]] & 255
    while position < len(links):
        following = queue[_SLOT[1]] & 255
        group = _code_rank_class(coder, models, ranks, byte, 0)
        rank = classes.bases[group] + read_bits(reader, classes.bits[group])
        _requeue(queue, byte, min(rank, 255))
        length = _code_length(coder, models, lengths, byte, group, 0)
        if rarely(position + length > len(links)):
            return -1
        _link(links, position, position + length, counts[byte] << 8 | byte)
        counts[byte] += length
        position, byte = position + length, following
    return finish(coder) if (bits_read(reader) + 7) >> 3 == len(offsets) else -1
