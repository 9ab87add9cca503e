"""LZW's encoders and its decoder.

An encoder finds phrases in a trie whose nodes hang in a hash table. A node's bucket comes from a
hash of the whole phrase and not from its parent's number, so the look-ups for consecutive bytes do
not wait for each other.

The decoder keeps each phrase as the place in its own output where it last began.
"""

from parcomp._kernel.language import (
    I32,
    U8,
    bit_length,
    entry,
    fill,
    inline,
    load64,
    shift_right,
    state,
    store64,
)
from parcomp._methods.research.lzw.layout import NODE_WORDS, PHRASE_WORDS, ROOTS, TWO_ENTRY
from parcomp._methods.research.lzw.table import (
    FLUSHED,
    Table,
    code_width,
    free_slot,
    slot_after,
    start_queues,
)
from parcomp._methods.shared.huffman_codes import (
    BitReader,
    BitWriter,
    bits_read,
    bits_written,
    read_bits,
    write_bits,
)

_KEY, _NEXT, _BUCKET, _CODE = range(NODE_WORDS)
_ABSENT = 0  # Node 0 is a single byte, and those are not in the hash table.
_MULTIPLIER = 0x2545F4914F6CDD1D
# The most nodes without a code in a row. The two-entry encoder may walk them all for nothing.
_LONGEST_BRIDGE = 64


@state
class _Trie:
    buckets: I32  # Zeroed; a power of two of them.
    nodes: I32
    used: int = ROOTS  # Only for two entries; otherwise a node's number is its code.


@inline
def _hashed(before: int, byte: int) -> int:
    return (before + byte + 1) * _MULTIPLIER


@inline
def _bucket(trie: _Trie, hashed: int) -> int:
    return shift_right(hashed, 65 - bit_length(len(trie.buckets)))


@inline
def _child(trie: _Trie, parent: int, byte: int, hashed: int) -> int:
    node = trie.buckets[_bucket(trie, hashed)]
    while node != _ABSENT and trie.nodes[node * NODE_WORDS + _KEY] != parent << 8 | byte:
        node = trie.nodes[node * NODE_WORDS + _NEXT]
    return node


@inline
def _insert(trie: _Trie, node: int, parent: int, byte: int, hashed: int) -> None:
    bucket = _bucket(trie, hashed)
    trie.nodes[node * NODE_WORDS + _KEY] = parent << 8 | byte
    trie.nodes[node * NODE_WORDS + _NEXT] = trie.buckets[bucket]
    trie.nodes[node * NODE_WORDS + _BUCKET] = bucket
    trie.buckets[bucket] = node


@inline
def _remove(trie: _Trie, node: int) -> None:
    bucket = trie.nodes[node * NODE_WORDS + _BUCKET]
    following = trie.nodes[node * NODE_WORDS + _NEXT]
    before = trie.buckets[bucket]
    if before == node:
        trie.buckets[bucket] = following
        return
    while trie.nodes[before * NODE_WORDS + _NEXT] != node:
        before = trie.nodes[before * NODE_WORDS + _NEXT]
    trie.nodes[before * NODE_WORDS + _NEXT] = following


@entry
def encode(
    data: U8, target: U8, buckets: I32, nodes: I32, entries: I32, policy: int, bits: int
) -> int:
    """Code one or more bytes with any policy but TWO_ENTRY; return the number of bits."""
    writer, trie, table = (
        BitWriter(target),
        _Trie(buckets, nodes),
        Table(policy, 1 << bits, entries),
    )
    start_queues(table)
    code = data[0]
    hashed = _hashed(0, code)
    for position in range(1, len(data)):
        byte = data[position]
        hashed = _hashed(hashed, byte)
        longer = _child(trie, code, byte, hashed)
        if longer != _ABSENT:
            code = longer
            continue
        write_bits(writer, code, code_width(table))
        unused = table.count
        slot = slot_after(table, code, position)
        if slot >= 0:
            if slot < unused:
                _remove(trie, slot)
            _insert(trie, slot, code, byte, hashed)
        elif slot == FLUSHED:
            fill(buckets, _ABSENT)
        code, hashed = byte, _hashed(0, byte)
    write_bits(writer, code, code_width(table))
    return bits_written(writer)


@inline
def _add_phrase(trie: _Trie, node: int, hashed: int, tail: U8, code: int) -> None:
    """Give a code to the phrase of `node` followed by `tail`. With no room it is never used."""
    if code < 0 or len(tail) > _LONGEST_BRIDGE:
        return
    for at in range(len(tail)):
        hashed = _hashed(hashed, tail[at])
        parent, node = node, _child(trie, node, tail[at], hashed)
        if node == _ABSENT:
            if trie.used * NODE_WORDS == len(trie.nodes):
                return
            node = trie.used
            trie.used += 1
            _insert(trie, node, parent, tail[at], hashed)
            trie.nodes[node * NODE_WORDS + _CODE] = 0
    trie.nodes[node * NODE_WORDS + _CODE] = code


@entry
def encode_two_entry(data: U8, target: U8, buckets: I32, nodes: I32, bits: int) -> int:
    """The same for TWO_ENTRY, where a phrase's prefixes need not have codes."""
    writer, trie = BitWriter(target), _Trie(buckets, nodes)
    table = Table(TWO_ENTRY, 1 << bits, nodes[:0])
    start, previous, previous_hash = 0, -1, 0
    while start < len(data):
        node = phrase = code = data[start]
        hashed = phrase_hash = _hashed(0, code)
        end = start + 1
        for position in range(start + 1, len(data)):
            hashed = _hashed(hashed, data[position])
            node = _child(trie, node, data[position], hashed)
            if node == _ABSENT:
                break
            if nodes[node * NODE_WORDS + _CODE]:
                phrase, phrase_hash, end = node, hashed, position + 1
                code = nodes[node * NODE_WORDS + _CODE]
        write_bits(writer, code, code_width(table))
        if end == len(data):
            break
        slot = slot_after(table, code, end)
        _add_phrase(trie, phrase, phrase_hash, data[end : end + 1], slot)
        if previous >= 0 and slot != FLUSHED:
            _add_phrase(trie, previous, previous_hash, data[start : end + 1], free_slot(table))
        start, previous, previous_hash = end, phrase, phrase_hash
        if slot == FLUSHED:
            fill(buckets, _ABSENT)
            trie.used, previous = ROOTS, -1
    return bits_written(writer)


@inline
def _repeat(output: U8, position: int, start: int, length: int) -> None:
    """Copy forwards, so a phrase may end with its own first byte."""
    if length <= 8 and start + length <= position and position + 8 <= len(output):
        store64(output, position, load64(output, start))
    else:
        for at in range(length):
            output[position + at] = output[start + at]


@inline
def _note(phrases: I32, code: int, start: int, end: int) -> None:
    if code >= 0:
        phrases[code * PHRASE_WORDS] = start
        phrases[code * PHRASE_WORDS + 1] = end - start


@entry
def decode(source: U8, output: U8, phrases: I32, entries: I32, policy: int, bits: int) -> int:
    """Fill `output`; return the number of bits read, or -1."""
    reader, table = BitReader(source), Table(policy, 1 << bits, entries)
    start_queues(table)
    start, previous = 0, -1
    while start < len(output):
        code = read_bits(reader, code_width(table))
        end = start + 1
        if code < ROOTS:
            output[start] = code
        else:
            if code >= table.count:
                return -1
            end = start + phrases[code * PHRASE_WORDS + 1]
            if end > len(output):
                return -1
            _repeat(output, start, phrases[code * PHRASE_WORDS], end - start)
        slot = slot_after(table, code, end)
        _note(phrases, slot, start, end + 1)
        if policy == TWO_ENTRY and previous >= 0 and slot != FLUSHED:
            _note(phrases, free_slot(table), previous, end + 1)
        start, previous = end, -1 if slot == FLUSHED else start
    return bits_read(reader)
