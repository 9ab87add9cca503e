"""The rule `sequences`: FASTA and FASTQ as names, qualities, bases and how they are laid out."""

from array import array
from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import BASES, NESTED, Options, Split, Stream, expect, require
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.kernels")

# What the letters are. Packed bases are for the levels whose codecs would not reach 2 bits each.
_RESIDUES, _DNA, _RNA = range(3)
_PACKING_EFFORT = 3
_SAMPLE = 8 << 10
_NUCLEOTIDES = b"ACGTUNacgtun"
_RESIDUE_LETTERS = b"ABCDEFGHIKLMNPQRSTVWXYZ" + _NUCLEOTIDES
_SHORTEST_LINE = 20
_NAME = "sequences"


def propose(data: memoryview, effort: int) -> list[Options]:
    sample = bytes(data[max(len(data) - _SAMPLE, 0) // 2 :][:_SAMPLE])
    if b"\0" in sample or 8 * sample.count(b" ") > len(sample):
        return []
    lines = (line for line in sample.splitlines() if len(line) >= _SHORTEST_LINE)
    letters = sum(len(line) for line in lines if not line.translate(None, _RESIDUE_LETTERS))
    return [{}] if 6 * letters > len(sample) else []


def _alphabet(letters: memoryview) -> int:
    sample = bytes(letters[:: len(letters) // _SAMPLE + 1])
    if 8 * len(sample.translate(None, _NUCLEOTIDES)) > len(sample):
        return _RESIDUES
    return _RNA if sample.count(b"U") > sample.count(b"T") else _DNA


def split(data: memoryview, effort: int) -> Split:
    size = len(data)
    rooms = [allocate(2 * size + 2), *(allocate(size + 4) for _ in range(3))]
    sizes = array("q", [0] * 4)
    _kernels.split_lines(data, *rooms, sizes)
    lines, texts, letters, qualities = (room[:n] for room, n in zip(rooms, sizes, strict=True))
    runs = allocate(len(letters) + 1)
    runs = runs[: _kernels.split_case(letters, runs)]
    streams = [Stream(lines), Stream(texts, NESTED), Stream(qualities), Stream(runs)]
    alphabet = _alphabet(letters)
    if alphabet == _RESIDUES:
        return Split([alphabet, 0], [*streams, Stream(b""), Stream(letters)])
    others = allocate(4 * len(letters))
    _kernels.split_bases(letters, alphabet == _RNA, others, sizes)
    count = sizes[0]
    streams.append(Stream(others[: sizes[1]]))
    if effort > _PACKING_EFFORT:
        return Split([alphabet, 0], [*streams, Stream(letters[:count], BASES)])
    packed = allocate((count + 3) // 4)
    _kernels.pack(rooms[2], packed)
    return Split([alphabet, count], [*streams, Stream(packed)])


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    alphabet, count = expect(params, range(3), range(size + 1))
    require(len(streams) == 6, _NAME)
    lines, texts, qualities, runs, others, bases = streams
    if count:
        require(len(bases) == (count + 3) // 4, _NAME)
        unpacked = allocate(4 * len(bases))
        _kernels.unpack(bases, unpacked)
        bases = unpacked[:count]
    letters = allocate(size)
    if alphabet == _RESIDUES:
        length = len(bases)
        require(length <= size and not others, _NAME)
        letters[:length] = bases
    else:
        length = _kernels.join_bases(bases, alphabet == _RNA, others, letters)
    require(length >= 0 and _kernels.join_case(letters[:length], runs) == 0, _NAME)
    out = allocate(size)
    require(_kernels.join_lines(lines, texts, letters[:length], qualities, out) == size, _NAME)
    return out
