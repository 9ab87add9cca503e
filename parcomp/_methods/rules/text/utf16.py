"""The rule `utf16`: UTF-16 as UTF-8, for the rules and codecs that expect a byte a letter."""

from collections.abc import Sequence

from parcomp._errors import CorruptError
from parcomp._methods.interface import NESTED, Options, Split, Stream, expect, require
from parcomp_scheduler import Buffer

_ENCODINGS = ("utf-16-le", "utf-16-be")
_ERRORS = "surrogatepass"  # With which any even number of bytes is text.
_SAMPLE = 2 << 10
_BREAKS = " ,;\t\r\n"
_MOST_SPACING = 100  # Letters between breaks.
_NO_BYTE = -1


def _readings(data: memoryview) -> list[tuple[int, int, str]]:
    """A sample in each byte order and from each alignment."""
    start = max(len(data) - _SAMPLE, 0) // 4 * 2
    length = min(max(len(data) - 1, 0), _SAMPLE) // 2 * 2
    return [
        (order, offset, str(data[start + offset :][:length], encoding, _ERRORS))
        for offset in range(2)
        for order, encoding in enumerate(_ENCODINGS)
    ]


def _is_text(sample: str) -> bool:
    breaks = sum(map(sample.count, _BREAKS))
    if not sample or breaks * _MOST_SPACING < len(sample):
        return False
    return (
        100 * sum(not letter.isprintable() for letter in set(sample) - set(_BREAKS))
        < len(sample) // 4
    )


def propose(data: memoryview, effort: int) -> list[Options]:
    sample = bytes(data[len(data) // 2 :][:_SAMPLE])
    if b"\0" not in sample or b"\0\0\0" in sample:
        return []
    return [{}] if any(_is_text(sample) for _, _, sample in _readings(data)) else []


def split(data: memoryview, effort: int) -> Split:
    order, offset, _ = min(_readings(data), key=lambda it: len(it[2].encode(errors=_ERRORS)))
    end = len(data) - (len(data) - offset) % 2
    text = str(data[offset:end], _ENCODINGS[order], _ERRORS).encode(errors=_ERRORS)
    first, last = data[0] if offset else _NO_BYTE, data[end] if end < len(data) else _NO_BYTE
    return Split([order, first, last], [Stream(text, NESTED)])


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    order, *odd_bytes = expect(params, range(2), range(_NO_BYTE, 256), range(_NO_BYTE, 256))
    require(len(streams) == 1 and 2 * len(streams[0]) <= 3 * size, "utf16")
    try:
        letters = str(streams[0], "utf-8", _ERRORS)
        require(2 * len(letters) <= size, "utf16")
        text = letters.encode(_ENCODINGS[order], _ERRORS)
        del letters
    except UnicodeError:
        raise CorruptError("invalid utf16 stream") from None
    first, last = (b"" if byte == _NO_BYTE else bytes([byte]) for byte in odd_bytes)
    return b"".join((first, text, last))
