"""The LZW codecs, which differ only in their policy for the table."""

from collections.abc import Sequence
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.interface import Coded, Stream, expect, require
from parcomp._methods.research.bits import room_for, whole_bytes
from parcomp._methods.research.lzw import layout
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.kernels")
# The two-entry trie also has nodes without a code. With fewer, some long phrases are never found.
_NODES_PER_CODE = 8


def _words(count: int) -> memoryview:
    return allocate(4 * count)


def _codes(bits: int, size: int) -> int:
    """The most codes that `size` bytes can bring into use."""
    return min(1 << bits, layout.ROOTS + 2 * size)


class Variant(NamedTuple):
    policy: int

    def _entries(self, codes: int) -> memoryview:
        managed = self.policy in (layout.LRU, layout.AGING)
        return _words(layout.ENTRY_WORDS * codes if managed else 0)

    def encode(self, stream: Stream, effort: int, bits: int = layout.BITS[-1]) -> Coded:
        data = stream.data
        if not data:
            return Coded([bits], b"")
        target = room_for(bits * len(data))
        nodes = (_NODES_PER_CODE if self.policy == layout.TWO_ENTRY else 1) << bits
        trie = _words(layout.BUCKETS_PER_NODE * nodes), _words(layout.NODE_WORDS * nodes)
        if self.policy == layout.TWO_ENTRY:
            written = _kernels.encode_two_entry(data, target, *trie, bits)
        else:
            entries = self._entries(_codes(bits, len(data)))
            written = _kernels.encode(data, target, *trie, entries, self.policy, bits)
        return Coded([bits], target[: whole_bytes(written)])

    def decode(self, params: Sequence[int], coded: memoryview, size: int) -> Buffer:
        (bits,) = expect(params, layout.BITS)
        codes = _codes(bits, size)
        output, phrases = allocate(size), _words(layout.PHRASE_WORDS * codes)
        read = _kernels.decode(coded, output, phrases, self._entries(codes), self.policy, bits)
        require(whole_bytes(read) == len(coded), "lzw")
        return output
