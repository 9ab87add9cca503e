"""The research methods' rows of the registry. None earns its time at any level."""

from collections.abc import Mapping

from parcomp._method import BYTES, Method
from parcomp._research.fibonacci import layout as fibonacci
from parcomp._research.lzw.layout import BITS

_LZW = {"bits": BITS}
_ROUNDS = {"rounds": range(9)}
_FIBONACCI: dict[str, range | tuple[str, ...]] = {
    "mode": fibonacci.MODES,
    "passes": fibonacci.PASSES,
    "length": fibonacci.LENGTHS,
    "step": fibonacci.STEP_SIZES,
    "steps": fibonacci.STEPS,
    "offset": ("best", "none", "minimum"),
    "base": ("best", "256", "smallest", "any"),
    "order": ("best", "little", "big"),
}


def _row(
    id: int, name: str, module: str, summary: str, cost: int, memory: int,
    options: Mapping[str, range | tuple[str, ...]] = {},
) -> Method:  # fmt: skip
    module = f"_research.{module}"
    return Method(id, name, module, summary, cost, memory, kinds=(BYTES,), options=options)


ROWS = (
    _row(64, "fibonacci", "fibonacci.codec", "blocks as integers, in Fibonacci form", 700, 9,
         _FIBONACCI),
    _row(65, "lzw", "lzw.freeze", "LZW; a full table is frozen", 15, 3, _LZW),
    _row(66, "lzw-flush", "lzw.flush", "LZW; a full table is emptied", 15, 3, _LZW),
    _row(67, "lzw-lru", "lzw.lru", "LZW; unused entries are replaced", 25, 3, _LZW),
    _row(68, "lzw-aging", "lzw.aging", "LZW; entries age and are replaced", 25, 3, _LZW),
    _row(69, "lzw-two-entry", "lzw.two_entry", "LZW that also learns pairs of phrases", 25, 3,
         _LZW),
    _row(70, "huffman", "classic.huffman", "order-0 Huffman coding", 3, 2),
    _row(71, "shannon-fano", "classic.shannon_fano", "order-0 Shannon-Fano coding", 3, 2),
    _row(72, "arithmetic", "classic.arithmetic", "adaptive order-0 arithmetic coding", 50, 2),
    _row(73, "rle", "classic.rle", "run lengths", 4, 2),
    _row(74, "bwt-mtf-huffman", "classic.bwt_mtf_huffman", "block sort, move-to-front, Huffman",
         55, 8),
    _row(75, "bwt-lzw", "classic.bwt_lzw", "block sort, then LZW", 60, 8, _LZW),
    _row(76, "triads", "hierarchical.triads", "hierarchical coding of 3-bit words", 20, 5,
         {"adaptive": ("off", "on")} | _ROUNDS),
    _row(77, "bit-chains", "hierarchical.bit_chains", "hierarchical coding of runs of bits", 100, 5,
         _ROUNDS),
)  # fmt: skip
