"""The first stage of Volokhovych's chains: a block sort, whose rows precede the coded bytes."""

import struct
from collections.abc import Callable

from parcomp._methods.codecs.bwt import transform
from parcomp._methods.interface import Coded, require
from parcomp_scheduler import Buffer


def encode(data: Buffer, code: Callable[[memoryview], Coded]) -> Coded:
    """`code` may overwrite the sorted bytes."""
    last, rows = transform.forward(data)
    params, coded = code(last)
    return Coded(params, struct.pack(f"<{len(rows)}I", *rows) + coded)


def decode(coded: memoryview, size: int, restore: Callable[[memoryview], Buffer]) -> Buffer:
    rows = struct.Struct(f"<{transform.row_count(size)}I")
    require(len(coded) >= rows.size, "bwt")
    return transform.inverse(restore(coded[rows.size :]), rows.unpack_from(coded))
