"""Entries that expose the shared prefix-code and move-to-front routines."""

from parcomp._kernel.language import I8, I32, U8, entry, local
from parcomp._methods.shared import huffman_codes as huffman
from parcomp._methods.shared import move_to_front
from parcomp._methods.shared.huffman_codes import MAX_SYMBOLS, TABLE_SIZE, BitReader, BitWriter


@entry
def write(counts: I32, limit: int, lengths: U8, symbols: U8, coded: U8) -> int:
    codes = local(I32, MAX_SYMBOLS)
    huffman.code_lengths(counts, lengths, limit)
    huffman.canonical_codes(lengths, codes)
    writer = BitWriter(coded)
    for index in range(len(symbols)):
        huffman.write_bits(writer, codes[symbols[index]], lengths[symbols[index]])
    return huffman.bits_written(writer)


@entry
def read(lengths: U8, coded: U8, symbols: U8) -> int:
    table = local(I32, TABLE_SIZE)
    if not huffman.build_table(lengths, table):
        return -1
    reader = BitReader(coded)
    for index in range(len(symbols)):
        symbol = huffman.read_symbol(reader, table)
        if symbol < 0:
            return -2
        symbols[index] = symbol
    return -3 if huffman.overrun(reader) else huffman.bits_read(reader)


@entry
def there_and_back(symbols: U8, alphabet: int, coded: U8, restored: U8) -> int:
    ranks = local(I8, 256)
    order = local(U8, 256)
    move_to_front.start_ranks(ranks)
    move_to_front.start_order(order)
    for index in range(len(symbols)):
        coded[index] = move_to_front.encode_symbol(ranks, symbols[index], alphabet)
        restored[index] = move_to_front.decode_rank(order, coded[index])
    return 0
