"""Finds how a table's lines are divided, from a few of them."""

import re
from array import array
from collections import Counter
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.shared.cells.shapes import SLACK

_kernels = Kernels(f"{__package__}.layout_kernels")

SEPARATORS = b",;\t| "
_COMMA = 0
FIXED = len(SEPARATORS)  # The layout of columns that keep their offsets.
_SAMPLE = 16 << 10
_LONG_SAMPLE = 128 << 10  # For lines so long that the usual sample holds too few.
_STRAY_ZEROS = 4
_WIDE = 200
_LEAST_ROWS = 6
_MOST_ROWS = 200
_AGREEMENT = 0.6  # The share of rows that must have the usual number of fields, or length.
_RAGGED_FIELDS = 4  # Rows with this many fields need not agree, unless spaces divide them.
_NUMERIC_SHARE = 0.25  # Of digits, without which lines of spaced words are not a table.
_NOT_DIGITS = bytes(set(range(256)) - set(b"0123456789"))
_CLASSES = bytes(
    ord(" " if byte in b" \r" else "0" if byte in b"0123456789.+-" else "a") for byte in range(256)
)
_JSON_KEY = re.compile(rb'[{,]\s*"[^",]*" ?: ?[^,]')
_THOUSANDS_MARK = re.compile(rb"[,'](?<=\d.)(?=\d{3}(?!\d))")
_OTHER_COMMA = re.compile(rb",(?:(?<!\d,)|(?!\d{3}(?!\d)))")


class Layout(NamedTuple):
    kind: int  # A position in SEPARATORS, or FIXED.
    width: int  # In columns, or in bytes if they are fixed.
    agreement: float
    is_wordy: bool = False  # Spaces far outnumber commas, so it may as well be a log.

    @property
    def is_wide(self) -> bool:
        """Whether it has so many columns that they are probably alike, as in a matrix."""
        return self.kind != FIXED and self.width > _WIDE


def _is_binary(sample: bytes) -> bool:
    return sample.count(0, 0, _SAMPLE) > _STRAY_ZEROS


def line_end(data: memoryview) -> bytes:
    """The byte that ends lines: a line feed, unless bare carriage returns are commoner."""
    middle = bytes(data[len(data) // 2 :][:_SAMPLE])
    if b"\r" not in middle:
        return b"\n"
    bare = middle.count(b"\r") - 2 * middle.count(b"\r\n")  # Some programs write CR CR LF.
    return b"\r" if bare > middle.count(b"\n") else b"\n"


def sample_lines(data: memoryview) -> bytes:
    """Whole lines from the middle, each ending with a line feed, followed by slack."""
    for size in (_SAMPLE, _LONG_SAMPLE):
        start = max(len(data) - size, 0) // 2
        sample = bytes(data[start : start + size]).replace(line_end(data), b"\n")
        if _is_binary(sample) or sample.count(b"\n") > 2 * _LEAST_ROWS:
            break
    return sample[sample.find(b"\n") + 1 : sample.rfind(b"\n") + 1] + bytes(SLACK)


def delimited_layout(sample: bytes, kind: int) -> Layout:
    counts = array("I", bytes(4 * _MOST_ROWS))
    rows = _kernels.count_fields(sample, 0, len(sample) - SLACK, SEPARATORS[kind], counts)
    fields = sorted(count for count in counts[:rows] if count > 1)
    if not fields:
        return Layout(kind, 1, 0)
    agreeing = max(Counter(fields).values())
    if SEPARATORS[kind] != ord(" "):
        ragged = sum(count >= _RAGGED_FIELDS for count in fields)
        agreeing = max(agreeing, ragged * 3 // 4)
    is_wordy = kind == _COMMA and sample.count(b" ") > 2 * sample.count(b",")
    agreement = agreeing / max(rows, sample.count(b"\n\n"))
    return Layout(kind, fields[len(fields) * 9 // 10], agreement, is_wordy)


def _usual_lines(sample: bytes) -> tuple[list[bytes], float]:
    """The lines of the commonest length, and their share."""
    lines = sample.split(b"\n")[:-1] or [b""]
    length = Counter(map(len, lines)).most_common(1)[0][0]
    usual = [line for line in lines if len(line) == length]
    return usual, len(usual) / len(lines)


def fixed_offsets(data: memoryview) -> list[int]:
    """Where columns start: after a word or number that ends at the same offset in most lines."""
    step = max(len(data) // 8, _SAMPLE)
    parts = [sample_lines(data[at : at + step])[:-SLACK] for at in range(0, len(data), step)]
    lines = _usual_lines(b"".join(parts))[0]
    lines = lines[:: len(lines) // _MOST_ROWS + 1]
    length = len(lines[0])
    classes = _THOUSANDS_MARK.sub(b"0", b"".join(lines)).translate(_CLASSES)
    offsets, before = [0], b""
    for offset in range(length):
        here = classes[offset::length]
        if before.strip():
            filled = len(before) - before.count(b" ")
            gap = 20 * (len(here) - here.count(b" ")) <= filled
            number_ends = before.count(b"0") == filled and b"0" not in here
            word_ends = b"0" not in before and b"a" not in here
            right_aligned = before.count(b"0") == len(before) and 2 * here.count(b" ") > len(here)
            if gap or number_ends or word_ends or right_aligned:
                offsets.append(offset)
        before = here
    return offsets


def find_layouts(data: memoryview) -> list[Layout]:
    """The layouts that fit, the likeliest first."""
    sample = sample_lines(data)
    size = len(sample) - SLACK
    lines = sample.count(b"\n")
    if (
        lines < _LEAST_ROWS
        or _is_binary(sample[:size])
        or len(_JSON_KEY.findall(sample[:1024])) > 4
    ):
        return []
    marked = [kind for kind in range(FIXED - 1) if 2 * sample.count(SEPARATORS[kind]) >= lines]
    if _COMMA in marked and not _OTHER_COMMA.search(sample) and b"  " in sample:
        marked.remove(_COMMA)  # They set thousands apart, in columns that are aligned with spaces.
    layouts = [delimited_layout(sample, kind) for kind in marked]
    # Commas come last: where another separator fits too, they are decimal or part of the text.
    layouts.sort(key=lambda layout: layout.agreement - 0.1 * (layout.kind == _COMMA), reverse=True)
    layouts = [layout for layout in layouts if layout.agreement >= _AGREEMENT]
    if layouts:
        return layouts
    is_numeric = len(sample.translate(None, _NOT_DIGITS)) >= _NUMERIC_SHARE * size
    spaced = delimited_layout(sample, FIXED - 1)
    usual, share = _usual_lines(sample)
    if share >= _AGREEMENT and b" " in usual[0]:
        layouts.append(Layout(FIXED, len(usual[0]), share))
    if spaced.agreement >= _AGREEMENT or (is_numeric and spaced.width == 1):
        layouts.append(spaced)
    return layouts
