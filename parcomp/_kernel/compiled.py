"""A compiled kernel, as it travels from the compiler to the cache and the linker."""

from typing import NamedTuple

import xxhash

SYMBOL = "parcomp_kernel"
_DIGEST = 16


class Compiled(NamedTuple):
    sizes: list[int]  # Of each parameter's elements; 0 for an integer.
    code: bytes  # An object file that defines SYMBOL.

    def pack(self) -> bytes:
        body = bytes([len(self.sizes), *self.sizes]) + self.code
        return xxhash.xxh3_128_digest(body) + body

    @staticmethod
    def unpack(packed: bytes) -> "Compiled | None":
        body = packed[_DIGEST:]
        if not body or xxhash.xxh3_128_digest(body) != packed[:_DIGEST]:
            return None
        return Compiled(list(body[1 : 1 + body[0]]), body[1 + body[0] :])
