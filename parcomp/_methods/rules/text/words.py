"""The rule `words`: common words become codes of one or two bytes.

Block sorting then has about a third less to sort, and its contexts reach further. The codes are
bytes that the text hardly uses: an escape, then those of the commonest words, then the leads to
pages of other words. The one stream holds the codes, the words in sorted order, and the text.
"""

from array import array
from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Options, Split, Stream, expect, require
from parcomp_scheduler import Buffer, allocate, spread
from parcomp_scheduler import join as concatenate

_kernels = Kernels(f"{__package__}.word_kernels")

_LONGEST = 16
_PAGE = range(128, 256)  # The bytes that follow a lead. In ASCII they are no other context.
_POSSIBLE_CODES = (*range(1, 9), *range(14, 32), *range(128, 256))
_MOST_PAGES = 48
_RARE = 4096  # A byte is rare enough for a code if it is one in this many.
_LEAST_USES = 24  # Of a word. A rarer one costs more in the list than its code saves.
_PIECE, _PIECES_SHARE = 16 << 10, 8  # Words are counted in one piece of so many.
_MOST_WORDS = (1 << 16) - 1  # That are counted.
_SLOTS_A_WORD, _MOST_SLOT_BITS = 16, 17  # Collisions are slow, and so is a table beyond the cache.
_SAMPLE = 8 << 10
_SMALLEST = 32 << 10
_PART = 1 << 19  # What one core replaces at a time. The last few words of each stay as they are.
_LETTERS = bytes(byte if bytes([byte]).isalpha() or byte > 127 else 32 for byte in range(256))
_NAME = "words"


def propose(data: memoryview, effort: int) -> list[Options]:
    """Text that is mostly words, many of which recur."""
    step = max(len(data) // 4, 1)
    sample = b"".join(data[at : at + _SAMPLE // 4] for at in range(step // 2, len(data), step))
    if len(data) < _SMALLEST or 200 * sum(map(sample.count, b"\1\2\3\4")) > len(sample):
        return []
    words = [word for word in sample.translate(_LETTERS).split() if 2 < len(word) <= _LONGEST]
    is_wordy = 3 * sum(map(len, words)) > len(sample) - sample.count(0)
    return [{}] if is_wordy and 8 * len(set(words)) < 7 * len(words) else []


def _lexicon(words: int) -> tuple[memoryview, memoryview]:
    """Room for the slots and for the words, of which the first is empty."""
    slots = 1 << min((_SLOTS_A_WORD * words).bit_length(), _MOST_SLOT_BITS)
    return allocate(2 * slots), allocate(_LONGEST * (words + 1))


def _survey(data: memoryview) -> tuple[list[int], list[bytes]]:
    """The bytes that can be codes, and the words that deserve one, the commonest first."""
    share = min(len(data) // (_PIECES_SHARE * _PIECE) + 1, _PIECES_SHARE)
    sample = b"".join(data[at : at + _PIECE] for at in range(0, len(data), share * _PIECE))
    room = min(len(sample) // 12, _MOST_WORDS)
    slots, words = _lexicon(room)
    counts, histogram = allocate(4 * (room + 1)).cast("I"), array("q", [0] * 256)
    _kernels.count(sample, slots, words, counts, histogram)
    kept = _kernels.keep_common(words, counts, _LEAST_USES // share + (share > 1))
    padded = bytes(words[: _LONGEST * kept])
    ranked = sorted(range(kept), key=counts.__getitem__, reverse=True)
    codes = [byte for byte in _POSSIBLE_CODES if histogram[byte] * _RARE <= len(sample)]
    return codes or [1], [padded[_LONGEST * n : _LONGEST * (n + 1)].rstrip(b"\0") for n in ranked]


def split(data: memoryview, effort: int) -> Split:
    codes, words = _survey(data)
    pages = min(len(words) // len(_PAGE), (len(codes) - 1) * 2 // 3, _MOST_PAGES)
    singles = min(len(codes) - 1 - pages, len(words))
    others = [word for word in words[singles:] if len(word) > 2][: pages * len(_PAGE)]
    words = sorted(words[:singles]) + sorted(others)
    codes = codes[: 1 + singles + -(-len(others) // len(_PAGE))]
    spellings = codes[1 : 1 + singles] + [
        lead | b << 8 for lead in codes[1 + singles :] for b in _PAGE
    ]
    tables = (*_lexicon(len(words)), allocate(2 * (len(words) + 1)))
    padded = b"".join(word.ljust(_LONGEST, b"\0") for word in words)
    _kernels.enter(padded, array("H", spellings[: len(words)]), *tables)

    head = bytes(codes) + b" ".join(words)
    is_code = bytearray(256)
    for code in codes:
        is_code[code] = True

    def replace(part: memoryview) -> bytes:
        out = allocate(2 * len(part) + 2 * _LONGEST)
        return bytes(out[: _kernels.replace(part, *tables, is_code, codes[0], out)])

    parts = (data[start : start + _PART] for start in range(0, len(data), _PART))
    text = concatenate([head, *spread(replace, parts, len)])
    return Split([len(codes), singles, len(head)], [Stream(text)])


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    require(len(streams) == 1, _NAME)
    (stream,) = streams
    longest_head = min(len(stream), 256 * len(_PAGE) * (_LONGEST + 1))
    count, singles, head = expect(params, range(1, 256), range(255), range(longest_head + 1))
    require(singles < count <= head, _NAME)
    escape, *codes = stream[:count]
    words = bytes(stream[count:head]).split()
    leads = codes[singles:]
    require(singles <= len(words) <= singles + len(leads) * len(_PAGE), _NAME)
    require(max(map(len, words), default=0) <= _LONGEST, _NAME)

    literals = [bytes([byte]) for byte in range(256)]
    entries, pages = 2 * literals, bytearray(256)
    for code, word in zip(codes, words[:singles], strict=False):
        entries[code] = word
    for page, lead in enumerate((escape, *leads), 1):
        entries[lead], pages[lead] = b"", page
    for start in range(singles, singles + len(leads) * len(_PAGE), len(_PAGE)):
        page_words = words[start : start + len(_PAGE)]
        entries += [b""] * _PAGE.start + page_words + [b""] * (len(_PAGE) - len(page_words))
    padded = b"".join([entry.ljust(_LONGEST) for entry in entries])
    out = allocate(size + _LONGEST)
    lengths = bytes(map(len, entries))
    require(_kernels.restore(stream[head:], pages, padded, lengths, out) == size, _NAME)
    return out[:size]
