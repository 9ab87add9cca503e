"""Bit chains: a run, the runs longer than 1 after it, the single bits after those, one more bit.

The published side information is each chain's length. That does not say where one chain's code
ends and the next begins, so the length of the alternating tail is kept too. Both go through the
adaptive entropy coder: the method is charged what they are worth, and no more.
"""

from parcomp._kernel.language import (
    I64,
    U8,
    U16,
    U32,
    bit_length,
    entry,
    inline,
    load64,
    local,
    rarely,
    shift_right,
    state,
    swap_bytes,
)
from parcomp._methods.shared import entropy
from parcomp._methods.shared.entropy import DECODING, ENCODING, Coder
from parcomp._methods.shared.huffman_codes import (
    BitReader,
    BitWriter,
    bits_read,
    bits_written,
    read_bits,
    write_bits,
)

_ESCAPE = entropy.SYMBOLS - 1
_LENGTH_MODEL = 0  # The others are for the tail, by the chain's length.
_MODEL_LANES = entropy.SYMBOLS * entropy.SYMBOLS
_FIRST_RATE, _SLOWEST_RATE = 8192, 255
_WIDTH_BITS = 5
_LOOKAHEAD = 54  # Bits of a word that are sound at any position, with two neighbours each.
_WIDEST_WRITE = 32
_ALTERNATING = 0x55555555


@state
class Chain:
    tail: int = 0  # The positions, in bits, where its tail starts...
    end: int = 0  # ...and where it ends.


@inline
def _bit(data: U8, position: int) -> int:
    return data[position >> 3] >> (~position & 7) & 1


@inline
def _changes(data: U8, position: int) -> int:
    """From the top, for each bit from `position` on: whether its run ends there."""
    at, word = position >> 3, 0
    if rarely(at + 8 > len(data)):
        for byte in range(at, len(data)):
            word |= data[byte] << 8 * (byte - at)
    else:
        word = load64(data, at)
    word = swap_bytes(word) << (position & 7)
    past_the_end = shift_right(-1, min(max(8 * len(data) - 1 - position, 0), 63))
    return word ^ word << 1 | past_the_end


@inline
def _leading_zeros(word: int) -> int:
    return min(64 - bit_length(word), _LOOKAHEAD)


@inline
def advance(chain: Chain, data: U8) -> None:
    total, position, step = 8 * len(data), chain.end, _LOOKAHEAD
    while step == _LOOKAHEAD:  # Two runs that end in a row: the second is a single bit.
        changes = _changes(data, position)
        step = _leading_zeros(changes & changes << 1)
        position += step
    chain.tail = position = position + 1
    step = _LOOKAHEAD
    while step == _LOOKAHEAD and position < total:
        step = _leading_zeros(~_changes(data, position))
        position += step
    chain.end = min(position + 1, total)


@inline
def _code_number(coder: Coder, models: U16, model: int, number: int) -> int:
    prediction = entropy.weigh(models, model, entropy.FULL_WEIGHT)
    symbol = entropy.code_symbol(coder, prediction, min(number, _ESCAPE))
    entropy.learn(models, model, symbol, _SLOWEST_RATE)
    if symbol < _ESCAPE:
        return symbol
    rest = number - _ESCAPE + 1
    width = entropy.code_bits(coder, bit_length(rest) - 1, _WIDTH_BITS)
    return (1 << width | entropy.code_long_bits(coder, rest, width)) + _ESCAPE - 1


@entry
def count_chains(data: U8) -> int:
    chain, count = Chain(), 0
    while chain.end < 8 * len(data):
        advance(chain, data)
        count += 1
    return count


@entry
def encode(data: U8, codes: U8, side: U8, pending: U32, written: I64, usual: int) -> int:
    """Note the bits of `codes` in `written`, and return the length of `side`."""
    writer, coder, models = (
        BitWriter(codes),
        Coder(ENCODING, side, pending),
        local(U16, _MODEL_LANES),
    )
    entropy.reset_models(models, _FIRST_RATE)
    chain = Chain()
    while chain.end < 8 * len(data):
        start = chain.end
        advance(chain, data)
        previous = _bit(data, start)
        for position in range(start, chain.tail):
            bit = _bit(data, position)
            kept = bit == previous  # Every run but the first loses a bit.
            write_bits(writer, bit & kept, kept)
            previous = bit
        difference = chain.end - start - usual
        _code_number(coder, models, _LENGTH_MODEL, difference << 1 ^ difference >> 63)
        _code_number(coder, models, min(chain.end - start, _ESCAPE), chain.end - chain.tail)
    written[0] = bits_written(writer)
    return entropy.finish(coder)


@inline
def _restore_chain(reader: BitReader, writer: BitWriter, body: int, tail: int) -> bool:
    bit = read_bits(reader, 1)
    write_bits(writer, bit, 1)
    missing = body - 1
    while missing > 0:
        previous, bit = bit, read_bits(reader, 1)
        count = 1 + (bit ^ previous)
        write_bits(writer, -bit & ((1 << count) - 1), count)
        missing -= count
    if missing < 0:
        return False
    for left in range(tail, 0, -_WIDEST_WRITE):
        count = min(left, _WIDEST_WRITE)
        write_bits(writer, _ALTERNATING << (1 - bit) >> (_WIDEST_WRITE - count), count)
    return True


@entry
def decode(codes: U8, side: U8, room: U8, size: int, usual: int) -> int:
    """Restore `size` bytes; return the number of bits read from `codes`, or -1."""
    reader, writer = BitReader(codes), BitWriter(room)
    coder, models = Coder(DECODING, side, local(U32, 1)), local(U16, _MODEL_LANES)
    entropy.reset_models(models, _FIRST_RATE)
    while bits_written(writer) < 8 * size:
        folded = _code_number(coder, models, _LENGTH_MODEL, 0)
        length = usual + (folded >> 1 ^ -(folded & 1))
        if length < 1 or length > 8 * size - bits_written(writer):
            return -1
        tail = _code_number(coder, models, min(length, _ESCAPE), 0)
        if tail >= length or not _restore_chain(reader, writer, length - tail, tail):
            return -1
    return bits_read(reader) if entropy.finish(coder) >= 0 else -1
