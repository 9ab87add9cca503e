"""Writes the last column of a .bz2 block as bits.

The groups of 50 symbols are shared out among up to six codes by k-means: each code is fitted to
its groups, then each group moves to the code that is cheapest for it. One 64-bit sum gives a
group's cost under all codes, and only the groups that move are counted again.

Every block is padded to whole bytes, with a detour in the first code length and one surplus
selector, so that the workers' blocks can be joined without shifting them.
"""

from parcomp._formats.bz2.layout import (
    BLOCK_MARKER,
    CODE_COUNT_BITS,
    CRC_BITS,
    GROUP,
    LENGTH_BITS,
    MARKER_BITS,
    MAX_ALPHABET,
    MAX_CODES,
    MAX_TEXT,
    MIN_CODES,
    ORIGIN_BITS,
    SELECTOR_COUNT_BITS,
)
from parcomp._kernel import vectors
from parcomp._kernel.language import (
    I8,
    I32,
    I64,
    U8,
    U16,
    bit_length,
    entry,
    inline,
    local,
    rarely,
    routine,
    state,
    store64,
    trailing_zeros,
    view,
)
from parcomp._methods.shared import move_to_front
from parcomp._methods.shared.huffman_codes import (
    BitWriter,
    bits_written,
    canonical_codes,
    code_lengths,
    write_bits,
)

_LANES = 32
_LONGEST_CODE = 17  # As bzip2 writes them. It leaves room for the detour, and for three in a word.
_COST_BITS = 10  # Holds a group's cost under one code.
_EVERY_CODE = sum(1 << _COST_BITS * code for code in range(MAX_CODES))
_SWITCH_BITS = 2  # About what a selector costs extra if it differs from the one before.
_ROUNDS = 8  # Each takes about 0.3 ns a byte; the later ones gain about 0.02% each.
_SYMBOLS_PER_CODE = (
    16  # A further code pays once there are so many symbols for each of its lengths.
)
_CODE_SLOTS = MAX_CODES * MAX_ALPHABET
_SELECTOR_SLOTS = MAX_TEXT // GROUP + 2
_SCORES = 512  # Above the highest `_score`.
_SPREAD, _LOW_BITS = 0x0000200040008001, 0x0001000100010001  # Four bits to four 16-bit digits.
_LONGER, _SHORTER = 0b10, 0b11


@state
class _Codes:
    count: int
    alphabet: int
    selectors: U8
    counts: I32  # These two have a row of MAX_ALPHABET for each code.
    lengths: U8


@inline
def _put_run(symbols: U16, count: int, run: int) -> int:
    """A run's digits are the bits of `run + 1` below its highest, lowest first."""
    digits = bit_length(run + 1) - 1
    store64(view(U8, symbols), 2 * count, ((run + 1) & 15) * _SPREAD & _LOW_BITS)
    if rarely(digits > 4):
        for digit in range(4, digits):
            symbols[count + digit] = (run + 1) >> digit & 1
    return count + digits


@inline
def _changes(last: U8, start: int, front: int) -> int:
    """A bit for each byte from `start` on that differs from the one before."""
    if start > 0 and start + _LANES <= len(last):
        same = vectors.load(last, start, _LANES) == vectors.load(last, start - 1, _LANES)
        return vectors.bit_mask(same) ^ ((1 << _LANES) - 1)
    changes = 0
    for at in range(start, min(start + _LANES, len(last))):
        changes |= (last[at] != (last[at - 1] if at else front)) << (at - start)
    return changes


@routine
def _make_symbols(last: U8, used: U8, symbols: U16) -> int:
    numbers = local(U8, 256)
    alphabet = front = 0
    for byte in range(256):
        numbers[byte] = alphabet
        alphabet += used[byte]
        front += alphabet == 0
    ranks = local(I8, 256)
    move_to_front.start_ranks(ranks)
    count = run_start = 0
    for start in range(0, len(last), _LANES):
        changes = _changes(last, start, front)
        while changes:
            at = start + trailing_zeros(changes)
            changes &= changes - 1
            count = _put_run(symbols, count, at - run_start)
            symbols[count] = move_to_front.encode_symbol(ranks, numbers[last[at]], alphabet) + 1
            count += 1
            run_start = at + 1
    count = _put_run(symbols, count, len(last) - run_start)
    symbols[count] = alphabet + 1
    return count + 1


@inline
def _group(symbols: U16, number: int) -> U16:
    return symbols[number * GROUP : min((number + 1) * GROUP, len(symbols))]


@inline
def _score(group: U16) -> int:
    """Roughly the bits that a group will take."""
    score = 0
    for index in range(len(group)):
        score += bit_length(group[index])
    return score


@inline
def _tally(codes: _Codes, code: int, group: U16, change: int) -> None:
    counts = codes.counts[code * MAX_ALPHABET :]
    for index in range(len(group)):
        counts[group[index]] += change


@routine
def _share_by_score(codes: _Codes, symbols: U16) -> None:
    """Begin with equal shares of the groups, from the most to the least predictable."""
    groups = len(codes.selectors)
    scores = local(U16, _SELECTOR_SLOTS)
    below = local(I32, _SCORES)
    for number in range(groups):
        scores[number] = _score(_group(symbols, number))
        below[scores[number] + 1] += 1
    for score in range(1, _SCORES):
        below[score] += below[score - 1]
    for number in range(groups):
        codes.selectors[number] = below[scores[number]] * codes.count // groups
        _tally(codes, codes.selectors[number], _group(symbols, number), 1)


@routine
def _fit_lengths(codes: _Codes) -> None:
    weights = local(I32, MAX_ALPHABET)[: codes.alphabet]
    for code in range(codes.count):
        row = code * MAX_ALPHABET
        for symbol in range(codes.alphabet):
            weights[symbol] = max(codes.counts[row + symbol], 1)  # Every symbol needs a length.
        code_lengths(weights, codes.lengths[row:], _LONGEST_CODE)


@routine
def _move_groups(codes: _Codes, symbols: U16) -> int:
    """Give each group its cheapest code, and return how many moved."""
    costs = local(I64, MAX_ALPHABET)
    for code in range(codes.count):
        for symbol in range(codes.alphabet):
            costs[symbol] |= codes.lengths[code * MAX_ALPHABET + symbol] << _COST_BITS * code
    moved = best = 0
    for number in range(len(codes.selectors)):
        group = _group(symbols, number)
        sums = _SWITCH_BITS * (_EVERY_CODE - (1 << _COST_BITS * best))
        for index in range(len(group)):
            sums += costs[group[index]]
        least = 1 << 62
        for code in range(codes.count):
            least = min(least, (sums >> _COST_BITS * code & ((1 << _COST_BITS) - 1)) << 3 | code)
        best = least & 7
        if best != codes.selectors[number]:
            _tally(codes, codes.selectors[number], group, -1)
            _tally(codes, best, group, 1)
            codes.selectors[number] = best
            moved += 1
    return moved


@routine
def _write_used_bytes(writer: BitWriter, used: U8) -> None:
    rows = local(I32, 16)
    for byte in range(256):
        rows[byte >> 4] |= used[byte] << (15 - (byte & 15))
    for row in range(16):
        write_bits(writer, int(rows[row] != 0), 1)
    for row in range(16):
        write_bits(writer, rows[row], 16 * (rows[row] != 0))


@routine
def _write_codes(writer: BitWriter, codes: _Codes, padding: int) -> None:
    write_bits(writer, codes.count, CODE_COUNT_BITS)
    write_bits(writer, len(codes.selectors) + (padding & 1), SELECTOR_COUNT_BITS)
    ranks = local(I8, 256)
    move_to_front.start_ranks(ranks)
    for number in range(len(codes.selectors)):
        rank = move_to_front.encode_symbol(ranks, codes.selectors[number], MAX_CODES)
        write_bits(writer, (2 << rank) - 2, rank + 1)
    write_bits(writer, 0, padding & 1)
    for code in range(codes.count):
        lengths = codes.lengths[code * MAX_ALPHABET :]
        length = lengths[0] + (padding >> 1 if code == 0 else 0)
        write_bits(writer, length, LENGTH_BITS)
        for symbol in range(codes.alphabet):
            while length != lengths[symbol]:
                longer = length < lengths[symbol]
                write_bits(writer, _LONGER if longer else _SHORTER, 2)
                length += 1 if longer else -1
            write_bits(writer, 0, 1)


@routine
def _write_symbols(begun: BitWriter, codes: _Codes, symbols: U16) -> int:
    writer = BitWriter(begun.target, begun.position, begun.pending, begun.count)
    words = local(I32, _CODE_SLOTS)
    for row in range(0, codes.count * MAX_ALPHABET, MAX_ALPHABET):
        canonical_codes(codes.lengths[row : row + codes.alphabet], words[row:])
    lengths = codes.lengths
    for number in range(len(codes.selectors)):
        group = _group(symbols, number)
        row = codes.selectors[number] * MAX_ALPHABET
        for index in range(1, len(group), 2):
            first, second = row + group[index - 1], row + group[index]
            pair = words[first] << lengths[second] | words[second]
            write_bits(writer, pair, lengths[first] + lengths[second])
        if len(group) & 1:
            final = row + group[len(group) - 1]
            write_bits(writer, words[final], lengths[final])
    return writer.position


@entry
def write_block(last: U8, origin: int, crc: int, scratch: U16, target: U8) -> int:
    """Return the bytes written. `scratch` needs `SPARE` more elements than `last`."""
    used = local(U8, 256)
    for index in range(len(last)):
        used[last[index]] = 1
    symbols = scratch[: _make_symbols(last, used, scratch)]
    alphabet = symbols[len(symbols) - 1] + 1
    codes = _Codes(
        min(MIN_CODES + len(symbols) // (_SYMBOLS_PER_CODE * alphabet), MAX_CODES),
        alphabet,
        local(U8, _SELECTOR_SLOTS)[: (len(symbols) + GROUP - 1) // GROUP],
        local(I32, _CODE_SLOTS),
        local(U8, _CODE_SLOTS),
    )
    _share_by_score(codes, symbols)
    _fit_lengths(codes)
    for _ in range(_ROUNDS):
        if not _move_groups(codes, symbols):
            break
        _fit_lengths(codes)

    writer = BitWriter(target)
    write_bits(writer, BLOCK_MARKER, MARKER_BITS)
    write_bits(writer, crc, CRC_BITS)
    write_bits(writer, origin, 1 + ORIGIN_BITS)  # Not randomised.
    _write_used_bytes(writer, used)
    trial = BitWriter(target, writer.position, writer.pending, writer.count)
    _write_codes(trial, codes, 0)
    bits = bits_written(trial)
    for slot in range(_CODE_SLOTS):
        bits += codes.counts[slot] * codes.lengths[slot]
    _write_codes(writer, codes, -bits & 7)
    return _write_symbols(writer, codes, symbols)
