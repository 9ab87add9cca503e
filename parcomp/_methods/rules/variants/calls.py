"""Reads and writes one sample's call, such as `0|1`, `./.` or `2`, for kernels.

A call is two alleles and a *form*: what parts them, and which of them are missing.
"""

from parcomp._kernel.language import U8, inline, load32, store32
from parcomp._methods.rules.variants.transform import ANY
from parcomp._methods.shared.tapes import Tape

TAB, NEWLINE, COLON = b"\t\n:"
_ZERO, _DOT, _BAR, _SLASH = b"0.|/"
_PHASED, _UNPHASED, _HAPLOID = range(3)
_PARTING, _FIRST_MISSING, _SECOND_MISSING = 3, 4, 8
NO_CALL = -1
_BITS = 0x00010001  # Of four bytes, where `0|0` differs from `1|1`.
_PLAIN = int.from_bytes(b"0\x000\t", "little")


@inline
def _peek(text: Tape) -> int:
    return text.data[text.at] if text.at < len(text.data) else NEWLINE


@inline
def _read_allele(text: Tape) -> int:
    """ANY if it is missing, and NO_CALL unless it is a plain number below that."""
    first = _peek(text) - _ZERO
    text.at += 1
    if not 0 <= first <= 9:
        return ANY if first == _DOT - _ZERO else NO_CALL
    allele = first
    while first and allele < ANY and 0 <= _peek(text) - _ZERO <= 9:
        allele = 10 * allele + _peek(text) - _ZERO
        text.at += 1
    return allele if allele < ANY else NO_CALL


@inline
def read_call(text: Tape, pair: U8) -> int:
    """Return the form, or NO_CALL."""
    first, second, form = _read_allele(text), ANY, _HAPLOID
    if _peek(text) == _BAR or _peek(text) == _SLASH:
        form = _PHASED if _peek(text) == _BAR else _UNPHASED
        text.at += 1
        second = _read_allele(text)
        form |= _SECOND_MISSING * (second == ANY)
    pair[0], pair[1] = first, second
    return NO_CALL if min(first, second) < 0 else form | _FIRST_MISSING * (first == ANY)


@inline
def read_plain_call(text: Tape, pair: U8) -> int:
    """A short cut for alleles of 0 and 1 with a tab after them, which it takes too."""
    word = load32(text.data, text.at) ^ _PLAIN if text.at + 4 <= len(text.data) else 0
    parting = word & ~_BITS
    if parting != _BAR << 8 and parting != _SLASH << 8:
        return NO_CALL
    pair[0], pair[1] = word & 1, word >> 16
    text.at += 4
    return _PHASED if parting == _BAR << 8 else _UNPHASED


@inline
def put(text: Tape, byte: int) -> None:
    text.data[text.at] = byte
    text.at += 1


@inline
def _write_allele(text: Tape, allele: int, is_missing: int) -> None:
    if not is_missing and allele >= 100:
        put(text, _ZERO + allele // 100)
    if not is_missing and allele >= 10:
        put(text, _ZERO + allele // 10 % 10)
    put(text, _DOT if is_missing else _ZERO + allele % 10)


@inline
def write_call(text: Tape, form: int, pair: U8) -> None:
    parting = _BAR if form & _PARTING == _PHASED else _SLASH
    if form < _HAPLOID and pair[0] | pair[1] <= 9:
        store32(text.data, text.at, _PLAIN | pair[0] | parting << 8 | pair[1] << 16)
        text.at += 3
        return
    _write_allele(text, pair[0], form & _FIRST_MISSING)
    if not form & _HAPLOID:
        put(text, parting)
        _write_allele(text, pair[1], form & _SECOND_MISSING)


@inline
def class_of(form: int, pair: U8) -> int:
    """The number of alleles that differ from the reference, or 3 if one is missing."""
    if form >= _FIRST_MISSING:
        return 3
    return (pair[0] != 0) + (pair[0 if form & _HAPLOID else 1] != 0)
