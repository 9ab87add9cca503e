"""Every codec and modelling rule, with its permanent id.

Archives hold these ids, so a row is never removed or renumbered. `levels` says where a method is a
candidate; a codec with none runs only when it is forced, or under `--exhaustive`.
"""

from collections.abc import Mapping
from typing import Any

from parcomp._methods.interface import (
    BASES,
    BYTES,
    CODE,
    KINDS,
    NOISE,
    NUMBERS,
    RESIDUALS,
    SKEWED,
    SYMBOLS,
    Bound,
    Method,
    Options,
    Role,
)
from parcomp._methods.research.fibonacci import layout as fibonacci
from parcomp._methods.research.lzw.layout import BITS

_MIB = 1 << 20
_MACHINES = ("x86", "x86-64", "arm64")


def _from(effort: int) -> range:
    return range(effort, 11)


_CODECS = (
    Method(
        0, "stored", "codecs.stored", "the bytes as they are",
        cost=0, kinds=(*KINDS, SKEWED, NOISE), levels=_from(1),
    ),
    Method(
        1, "zstd", "codecs.zstd", "Zstandard",
        cost=8, memory=4, learning=0.015, kinds=KINDS, levels=_from(1),
        options={"level": range(1, 23)},
    ),
    Method(
        2, "lzma", "codecs.lzma", "LZMA",
        cost=350, memory=13, memory_cap=100 * _MIB, learning=0.04,
        bound=Bound("zstd", usual=0.75, on_binary=0.5),
        kinds=(BYTES, CODE), levels=_from(6), options={"preset": range(10)},
    ),
    Method(
        3, "bwt-serial", "codecs.bwt.serial", "block sorting as in format 1, on one core",
        cost=55, memory=11, kinds=(BYTES,), options={"repeat": range(16, 1025)},
    ),
    Method(
        4, "cm", "codecs.mixing.codec", "context mixing",
        cost=1200, memory=180, memory_cap=344 * _MIB, learning=0.08, kinds=KINDS, levels=(10,),
        options={"kind": KINDS, "width": range(1, 9), "stride": range(1 << 16)},
    ),
    Method(
        5, "bwt", "codecs.bwt.codec", "block sorting",
        cost=45, memory=11, learning=0.07, kinds=KINDS, levels=_from(4),
        bound=Bound("zstd", usual=0.9, on_binary=0.8, power=2), options={"repeat": range(16, 1025)},
    ),
    Method(
        8, "pcodec", "codecs.pcodec", "Pcodec, for integers",
        cost=6, memory=4, kinds=(NUMBERS, RESIDUALS, SYMBOLS), levels=_from(4),
        options={"width": range(1, 9)},
    ),
    Method(
        9, "linear", "codecs.linear.codec", "least-squares prediction of signals and grids",
        cost=18, memory=60, memory_cap=72 * _MIB, learning=0.02, kinds=(NUMBERS,), levels=_from(2),
        options={"width": range(1, 9), "row": range(1 << 18)},
    ),
    Method(
        10, "ans", "codecs.ans.codec", "bytes by their frequencies, 32 at a time",
        cost=2, memory=3, kinds=(SKEWED,), levels=_from(1),
    ),
    Method(
        12, "bases", "codecs.bases.codec", "nucleotides, with repeats on either strand",
        cost=22, memory=10, memory_cap=70 * _MIB, learning=0.07, kinds=(BASES,), levels=_from(4),
    ),
)  # fmt: skip


def _rule(
    id: int, name: str, module: str, summary: str, role: Role = Role.MODELS,
    least_sample: int = 32 << 10, **more: Any,
) -> Method:  # fmt: skip
    """A rule's sample needs room for many records."""
    return Method(id, name, module, summary, role=role, least_sample=least_sample, **more)


GATHER = _rule(
    32, "gather", "rules.gather", "like stretches brought together", Role.GATHERS,
    cost=0.5, joins=True, levels=_from(1),
)  # fmt: skip

_RULES = (
    _rule(
        16, "numbers", "rules.numbers.rule", "arrays and records as columns of integers",
        cost=8, memory=24, memory_cap=150 * _MIB, learning=0.025, cuts=True, levels=_from(2),
        options={"array": range(1, 9), "record": range(1, 1025)},
    ),
    _rule(
        17, "code", "rules.code.rule", "x86, x86-64 and ARM64 code with its targets set apart",
        cost=11, memory=10, joins=True, cuts=True, levels=_from(3),
        options={"machine": _MACHINES, "apart": range(2)},
    ),
    _rule(
        18, "planes", "rules.numbers.planes", "numbers and records as planes of bytes",
        cost=1, memory=3, levels=range(1, 4), options={"record": range(1, 1025)},
    ),
    _rule(
        19, "calls", "rules.code.calls", "x86 and ARM64 code with absolute targets",
        cost=1, memory=2, joins=True, levels=(1, 2), options={"machine": _MACHINES},
    ),
    _rule(
        20, "weights", "rules.weights.rule", "noisy floats with their exponents set apart",
        cost=0.5, memory=3, joins=True, slack=0.002, levels=_from(1),
    ),
    _rule(
        24, "table", "rules.tables.table", "delimited and fixed-width tables as typed columns",
        cost=20, memory=26, memory_cap=150 * _MIB, learning=0.11, cuts=True, levels=_from(2),
        options={"layout": ("comma", "semicolon", "tab", "bar", "spaces", "fixed")},
    ),
    _rule(
        25, "records", "rules.text.records", "JSON and logs as wording and typed fields",
        cost=20, memory=26, memory_cap=150 * _MIB, learning=0.15, least_sample=160 << 10,
        cuts=True, levels=_from(4), options={"syntax": ("json", "log")},
    ),
    _rule(
        26, "sequences", "rules.sequences.rule", "FASTA and FASTQ as names, bases and qualities",
        cost=2, memory=5, joins=True, levels=_from(1),
    ),
    _rule(
        27, "utf16", "rules.text.utf16", "UTF-16 as UTF-8", cost=1, memory=7, levels=_from(1)
    ),
    _rule(
        28, "words", "rules.text.words", "common words as short codes", Role.PREPARES,
        cost=4, memory=3, joins=True, learning=0.016, least_sample=64 << 10, levels=range(4, 10),
    ),
    _rule(
        29, "dump", "rules.dumps.rule", "the tables of an SQL dump as typed columns",
        cost=20, memory=26, memory_cap=150 * _MIB, learning=0.25, least_sample=160 << 10,
        cuts=True, sorts=True, levels=_from(2), options={"syntax": ("insert", "copy")},
    ),
    _rule(
        30, "sqlite", "rules.sqlite.rule", "the pages of an SQLite file as typed columns",
        cost=25, memory=30, memory_cap=180 * _MIB, learning=0.25, least_sample=160 << 10,
        cuts=True, sorts=True, levels=_from(2),
    ),
    _rule(
        31, "variants", "rules.variants.rule", "VCF as sites, sorted genotypes and sample fields",
        cost=2, memory=5, learning=0.1, least_sample=256 << 10, joins=True, slack=0,
        levels=_from(1),
    ),
    GATHER,
    _rule(
        33, "repeats", "rules.repeats.rule", "long duplicates replaced with copies",
        Role.REMOVES, cost=1, joins=True, levels=_from(3),
    ),
)  # fmt: skip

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


def _study(
    id: int, name: str, module: str, summary: str, cost: int, memory: int,
    options: Mapping[str, range | tuple[str, ...]] = {},
) -> Method:  # fmt: skip
    module = f"research.{module}"
    return Method(id, name, module, summary, cost, memory, kinds=(BYTES,), options=options)


_RESEARCH = (
    _study(
        64, "fibonacci", "fibonacci.codec", "blocks as integers, in Fibonacci form", 700, 9,
        _FIBONACCI,
    ),
    _study(65, "lzw", "lzw.freeze", "LZW; a full table is frozen", 15, 3, _LZW),
    _study(66, "lzw-flush", "lzw.flush", "LZW; a full table is emptied", 15, 3, _LZW),
    _study(67, "lzw-lru", "lzw.lru", "LZW; unused entries are replaced", 25, 3, _LZW),
    _study(68, "lzw-aging", "lzw.aging", "LZW; entries age and are replaced", 25, 3, _LZW),
    _study(69, "lzw-two-entry", "lzw.two_entry", "LZW that also learns pairs", 25, 3, _LZW),
    _study(70, "huffman", "classic.huffman", "order-0 Huffman coding", 3, 2),
    _study(71, "shannon-fano", "classic.shannon_fano", "order-0 Shannon-Fano coding", 3, 2),
    _study(72, "arithmetic", "classic.arithmetic", "adaptive order-0 arithmetic coding", 50, 2),
    _study(73, "rle", "classic.rle", "run lengths", 4, 2),
    _study(74, "bwt-mtf-huffman", "classic.bwt_mtf_huffman", "sort, move-to-front, Huffman", 55, 8),
    _study(75, "bwt-lzw", "classic.bwt_lzw", "block sort, then LZW", 60, 8, _LZW),
    _study(
        76, "triads", "hierarchical.triads", "hierarchical coding of 3-bit words", 20, 5,
        {"adaptive": ("off", "on")} | _ROUNDS,
    ),
    _study(
        77, "bit-chains", "hierarchical.bit_chains", "hierarchical coding of runs of bits", 100, 5,
        _ROUNDS,
    ),
)  # fmt: skip

METHODS = (*_CODECS, *_RULES, *_RESEARCH)
BY_ID = {method.id: method for method in METHODS}
BY_NAME = {method.name: method for method in METHODS}


def _parse_option(method: Method, text: str) -> tuple[str, int]:
    key, _, value = text.partition("=")
    allowed = method.options.get(key)
    if allowed is None:
        known = ", ".join(method.options) or "none"
        raise ValueError(f"method {method.name} has no option {key!r} (it has: {known})")
    if isinstance(allowed, range):
        if value.isascii() and value.isdigit() and int(value) in allowed:
            return key, int(value)
    elif value in allowed:
        return key, allowed.index(value)
    raise ValueError(f"method {method.name}: {key} must be {describe_values(allowed)}")


def describe_values(allowed: range | tuple[str, ...]) -> str:
    return f"{allowed[0]}..{allowed[-1]}" if isinstance(allowed, range) else "|".join(allowed)


def parse_method(text: str) -> tuple[Method, Options]:
    """Read `NAME` or `NAME:KEY=VALUE,KEY=VALUE`; raise ValueError for anything unknown."""
    name, _, options = text.partition(":")
    if name not in BY_NAME:
        raise ValueError(f"unknown method {name!r} (parcomp --methods lists them)")
    method = BY_NAME[name]
    parts = options.replace(":", ",").split(",") if options else []
    return method, dict(_parse_option(method, part) for part in parts)
