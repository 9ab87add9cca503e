"""Kernels of the classic coders. An encoder returns what it wrote, a decoder what it read or -1."""

from parcomp._kernel.language import I8, I32, I64, U8, copy, entry, fill, inline, local
from parcomp._methods.shared import huffman_codes, move_to_front
from parcomp._methods.shared.huffman_codes import BitReader, BitWriter, read_bits, write_bits
from parcomp._methods.shared.tapes import SHORT, Tape, read_varint, write_bytes, write_varint

_SYMBOLS = 256
_LENGTH_BITS = 5
_TABLE_SIZE = huffman_codes.TABLE_SIZE
# A run this long saves a byte even when it cuts a stretch of literals in two.
_SHORTEST_RUN = 4


@entry
def count_bytes(data: U8, counts: I64) -> int:
    for at in range(len(data)):
        counts[data[at]] += 1
    return 0


@entry
def huffman_lengths(counts: I64, lengths: U8, limit: int) -> int:
    huffman_codes.code_lengths(counts, lengths, limit)
    return 0


@entry
def write_prefix_codes(data: U8, lengths: U8, target: U8) -> int:
    writer, codes = BitWriter(target), local(I32, _SYMBOLS)
    huffman_codes.canonical_codes(lengths, codes)
    for symbol in range(_SYMBOLS):
        if lengths[symbol]:
            write_bits(writer, 1 << _LENGTH_BITS | lengths[symbol], 1 + _LENGTH_BITS)
        else:
            write_bits(writer, 0, 1)
    for at in range(len(data)):
        write_bits(writer, codes[data[at]], lengths[data[at]])
    return huffman_codes.bits_written(writer)


@entry
def read_prefix_codes(source: U8, output: U8) -> int:
    reader, lengths, table = BitReader(source), local(U8, _SYMBOLS), local(I32, _TABLE_SIZE)
    for symbol in range(_SYMBOLS):
        if read_bits(reader, 1):
            lengths[symbol] = read_bits(reader, _LENGTH_BITS)
    if not huffman_codes.build_table(lengths, table):
        return -1
    for at in range(len(output)):
        symbol = huffman_codes.read_symbol(reader, table)
        if symbol < 0:
            return -1
        output[at] = symbol
    return huffman_codes.bits_read(reader)


@entry
def to_ranks(data: U8) -> int:
    ranks = local(I8, _SYMBOLS)
    move_to_front.start_ranks(ranks)
    front = 0
    for at in range(len(data)):
        symbol = data[at]
        data[at] = 0 if symbol == front else move_to_front.encode_symbol(ranks, symbol, _SYMBOLS)
        front = symbol
    return 0


@entry
def from_ranks(data: U8) -> int:
    order = local(U8, _SYMBOLS)
    move_to_front.start_order(order)
    for at in range(len(data)):
        data[at] = move_to_front.decode_rank(order, data[at])
    return 0


@inline
def _write_piece(target: Tape, length: int, is_run: int, content: U8) -> None:
    if length:
        write_varint(target, (length - 1) << 1 | is_run)
        write_bytes(target, content, 0, len(content))


@entry
def write_runs(data: U8, room: U8) -> int:
    target = Tape(room)
    literals = start = 0
    while start < len(data):
        end = start + 1
        while end < len(data) and data[end] == data[start]:
            end += 1
        if end - start >= _SHORTEST_RUN:
            _write_piece(target, start - literals, 0, data[literals:start])
            _write_piece(target, end - start, 1, data[start : start + 1])
            literals = end
        start = end
    _write_piece(target, len(data) - literals, 0, data[literals:])
    return target.at


@entry
def read_runs(coded: U8, output: U8) -> int:
    source = Tape(coded)
    done = 0
    while done < len(output):
        head = read_varint(source, SHORT)
        length = (head >> 1) + 1
        stored = 1 if head & 1 else length
        if head < 0 or length > len(output) - done or stored > len(coded) - source.at:
            return -1
        if head & 1:
            fill(output[done : done + length], coded[source.at])
        else:
            copy(output, done, coded, source.at, length)
        source.at += stored
        done += length
    return source.at
