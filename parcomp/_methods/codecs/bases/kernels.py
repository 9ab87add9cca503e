"""Codes nucleotides two at a time.

A pair is predicted by counts in the context of the five bases before it. Genomes are so nearly
random that models which forget would lose more than longer contexts gain. Long repeats are what
is left: an index of 16-base words, the same for both strands, finds an earlier copy, which is then
followed through substitutions, and trusted as far as its record of recent misses has deserved.
"""

from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I64,
    U8,
    U16,
    U32,
    count_ones,
    divide,
    entry,
    inline,
    load64,
    local,
    prefetch,
    rarely,
    shift_right,
    state,
    swap_bytes,
)
from parcomp._methods.shared.entropy import (
    DECODING,
    ENCODING,
    FULL_WEIGHT,
    SYMBOLS,
    Coder,
    code_bits,
    code_symbol,
    finish,
)

_LANES = U16(range(SYMBOLS))
_CONTEXTS = 1 << 10
_FIRST_COUNT, _MOST_COUNTS = 4, 4096

_WORD = 16  # Bases in a word of the index.
_WORD_MASK = (1 << 2 * _WORD) - 1
_SCATTER = 0x2545F4914F6CDD1D
_PLACE_BITS = 26  # Of an index entry; the others check the word.
_PLACE_MASK = (1 << _PLACE_BITS) - 1
_DELAY = 4  # Bases between fetching an entry and using it. It shortens each repeat by as many.
_FORESIGHT = 32  # The encoder knows the bases to come, and fetches entries this much sooner.
_COMPLEMENTS = 0x0303030303030303

_HISTORY = 0xFFFF  # A bit for each recent pair that the repeat missed.
_DOUBTFUL, _LOST = 3, 10  # Misses at which a better repeat is sought, and this one dropped.
_TRUSTS = 17 * 4
_TRUST_RATE = 7
_DISTRUST = -FULL_WEIGHT // (SYMBOLS - 1)  # So that guesses right by chance earn no trust.


@state
class Word:
    forward: int = 0  # The last bases, and the same on the other strand.
    backward: int = 0


@inline
def _roll(word: Word, base: int) -> int:
    """Take in a base, and return the word's hash."""
    word.forward = (word.forward << 2 | base) & _WORD_MASK
    word.backward = word.backward >> 2 | (3 - base) << 2 * _WORD - 2
    return shift_right(min(word.forward, word.backward) * _SCATTER, 32)


@inline
def _entry_of(index: U32, code: int) -> int:
    return code >> 6 & len(index) - 1


@state
class Repeat:
    index: U32
    waiting: I64  # Hashes of the last few words.
    source: int = 0  # Of the next base.
    step: int = 0  # 1 along the same strand, -1 along the other, 0 for no repeat.
    misses: int = 0


@inline
def _consider(repeat: Repeat, bases: U8, end: int, place: int) -> None:
    """Follow the word that ends at `place` if the bases before `end` really repeat it."""
    last = load64(bases, end - 8)
    source = place - _WORD - _DELAY
    if load64(bases, place + _DELAY - 8) == last:
        repeat.source, repeat.step, repeat.misses = place + _DELAY, 1, 1
    elif source > 0 and swap_bytes(load64(bases, source)) ^ _COMPLEMENTS == last:
        repeat.source, repeat.step, repeat.misses = source - 1, -1, 1


@inline
def _note(repeat: Repeat, word: Word, bases: U8, end: int) -> None:
    """Take in the base before `end`, and index the word that ended _DELAY bases earlier."""
    repeat.source += repeat.step
    code = _roll(word, bases[end - 1])
    prefetch(repeat.index, _entry_of(repeat.index, code))
    code, repeat.waiting[end & _DELAY - 1] = repeat.waiting[end & _DELAY - 1], code
    if end < _WORD + _DELAY:
        return
    check = (code & 0x3F) << _PLACE_BITS
    place = repeat.index[_entry_of(repeat.index, code)] ^ check
    repeat.index[_entry_of(repeat.index, code)] = check | (end - _DELAY) & _PLACE_MASK
    is_sought = (repeat.step == 0) | (count_ones(repeat.misses) >= _DOUBTFUL)
    if rarely((place >= _WORD) & (place < min(end - _DELAY - 1, _PLACE_MASK)) & is_sought):
        _consider(repeat, bases, end, place)


@inline
def _expected(repeat: Repeat, bases: U8) -> int:
    pair = bases[repeat.source] << 2 | bases[repeat.source + repeat.step]
    return pair if repeat.step > 0 else pair ^ 15


@inline
def _count(counts: U16, context: int, pair: int) -> None:
    """Lane i counts the pairs below i, and lane 0 all of them."""
    lanes = vectors.load(_LANES, 0, SYMBOLS)
    below = vectors.load(counts, context * SYMBOLS, SYMBOLS)
    if rarely(counts[context * SYMBOLS] >= _MOST_COUNTS):
        below >>= 1
    vectors.store(counts, context * SYMBOLS, below - ((lanes > pair) | (lanes == 0)))


@inline
def _code(coder: Coder, bases: U8, counts: U16, index: U32) -> int:
    repeat, word, coming = Repeat(index, local(I64, _DELAY)), Word(), Word()
    trusts = local(I64, _TRUSTS)
    for grade in range(_TRUSTS):
        trusts[grade] = FULL_WEIGHT >> 1
    lanes = vectors.load(_LANES, 0, SYMBOLS)
    for at in range(0, len(bases) - 1, 2):
        if not coder.decoding and at + _FORESIGHT + 1 < len(bases):
            prefetch(index, _entry_of(index, _roll(coming, bases[at + _FORESIGHT])))
            prefetch(index, _entry_of(index, _roll(coming, bases[at + _FORESIGHT + 1])))
        context = word.forward & _CONTEXTS - 1
        expected = grade = trust = 0
        if repeat.step:
            expected = _expected(repeat, bases)
            grade = 4 * count_ones(repeat.misses) + (repeat.misses & 3)
            trust = trusts[grade]
        below = vectors.load(counts, context * SYMBOLS, SYMBOLS) & (lanes > 0)
        below += lanes * _FIRST_COUNT
        total = counts[context * SYMBOLS] + SYMBOLS * _FIRST_COUNT
        scale = divide((FULL_WEIGHT - trust) << 16, total)
        weighted = vectors.convert(U16, vectors.convert(U32, below) * scale >> 16)
        pair = 0 if coder.decoding else bases[at] << 2 | bases[at + 1]
        pair = code_symbol(coder, weighted + ((lanes > expected) & trust), pair)
        if coder.decoding:
            bases[at], bases[at + 1] = pair >> 2, pair & 3
        if repeat.step:
            goal = FULL_WEIGHT if pair == expected else _DISTRUST
            trusts[grade] = max(trust + (goal - trust >> _TRUST_RATE), 0)
            repeat.misses = (repeat.misses << 1 | (pair != expected)) & _HISTORY
            if count_ones(repeat.misses) >= _LOST:
                repeat.step = 0
        _count(counts, context, pair)
        _note(repeat, word, bases, at + 1)
        _note(repeat, word, bases, at + 2)
        if repeat.source < 1:
            repeat.step = 0
    if len(bases) & 1:
        last = code_bits(coder, 0 if coder.decoding else bases[len(bases) - 1], 2)
        if coder.decoding:
            bases[len(bases) - 1] = last
    return finish(coder)


@entry
def encode(bases: U8, coded: U8, pending: U32, counts: U16, index: U32) -> int:
    """Return the coded length, or -1 if these are not bases or did not shrink."""
    highest = 0
    for at in range(len(bases)):
        highest |= bases[at]
    return -1 if highest > 3 else _code(Coder(ENCODING, coded, pending), bases, counts, index)


@entry
def decode(bases: U8, coded: U8, counts: U16, index: U32) -> int:
    return _code(Coder(DECODING, coded, local(U32, 1)), bases, counts, index)
