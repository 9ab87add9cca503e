"""Context mixing: many guesses at each bit, weighed by how well they have done.

The stream is cut into segments, each with a layout (`survey.py`) that says which contexts to form
(`contexts/`). A byte becomes a few binary decisions by a tree made for the stream (`trees.py`).
For each decision every context, and each of three earlier matches (`matches.py`), picks a counter
(`counters.py`). Mixers weigh the counters (`mixer.py`) for the arithmetic coder (`coder.py`).

Time goes to decisions and to cache misses. So common bytes get short paths, all of a byte's slots
are fetched at once, and deep in a long match one cheap flag stands for the whole byte. The worst
case is noise, with eight decisions a byte against fewer than five for English.

One kernel runs both ways, so the encoder and the decoder cannot differ.
"""

from parcomp._kernel.language import I16, I32, I64, U8, bit_length, entry, inline, local

from parcomp._codecs.mixing import coder, counters, matches, trees
from parcomp._codecs.mixing.coder import Coder, code_bit, code_number
from parcomp._codecs.mixing.contexts import arrays, records, text, x86
from parcomp._codecs.mixing.contexts.text import FIELDS
from parcomp._codecs.mixing.counters import Counters
from parcomp._codecs.mixing.matches import Matchers
from parcomp._codecs.mixing.mixer import STAGES, Mixer
from parcomp._codecs.mixing.model import Model, code_byte
from parcomp._codecs.mixing.shape import (
    CONTEXTS,
    LAYOUT_BITS,
    LAYOUT_MASK,
    LAYOUTS,
    MARGIN,
    MATCHERS,
    MIXERS,
    RECORDS,
    ROW_BITS,
    SEGMENT,
    TEXT,
    X86,
)
from parcomp._codecs.mixing.tables import CERTAIN

_LISTED = CONTEXTS + 2
_DIRECT = MATCHERS + 1
_SAME_PLAN = CERTAIN - (CERTAIN >> 5)
_LENGTH_CLASSES = 32
_FIRST_RISK = 1 << 21  # Of a long match ending, in 2**30ths.
_PART = 32  # Words in each of the work areas.


@inline
def _code_plan(bits: Coder, plan: int, last: int) -> int:
    if code_bit(bits, plan == last, _SAME_PLAN):
        return last
    layout = code_number(bits, plan, LAYOUT_BITS)
    row_bits = 0 if layout == TEXT or layout == X86 else ROW_BITS
    return code_number(bits, plan >> LAYOUT_BITS, row_bits) << LAYOUT_BITS | layout


@inline
def _is_valid(layout: int, row: int, origin: int) -> bool:
    return layout < LAYOUTS and MARGIN + 2 * row <= origin and (layout != RECORDS or row > 0)


@inline
def _code_miss(bits: Coder, risks: I32, length: int, miss: int) -> int:
    """Code whether a long match ends here."""
    at = bit_length(length)
    risk = risks[at] + _FIRST_RISK
    miss = code_bit(bits, miss, max(1, risk >> 14))
    risks[at] += (miss << 29) - risk >> 11
    return miss


@inline
def _part(words: I32, number: int) -> I32:
    return words[number * _PART : (number + 1) * _PART]


@entry
def run(
    data: U8, origin: int, width: int, plans: I32, forest: I32, coded: U8, decoding: int,
    histories: U8, words: I32, corrections: I16, seen: I32, notes: I32, places: I32,
) -> int:  # fmt: skip
    """Code `data[origin:]`, or fill it; return the coded length, or -1 if `coded` will not do."""
    bits = Coder(coded, decoding)
    tables = Counters(
        histories,
        words,
        _part(words, 0),
        _part(words, 1),
        _part(words, 2),
        _part(words, 3),
        _part(words, 4),
    )
    mixing = Mixer(
        words, corrections, _part(words, 5), _part(words, 6), local(I64, MIXERS), local(I64, STAGES)
    )
    matchers = Matchers(
        seen,
        local(I64, MATCHERS),
        local(I64, MATCHERS),
        local(I64, MATCHERS),
        local(I64, MATCHERS),
        local(I64, MATCHERS),
        local(I64, MATCHERS),
    )
    contexts = local(I64, _LISTED)
    model = Model(tables, mixing, matchers, contexts, local(I64, MATCHERS), local(I64, _DIRECT))
    prose = text.Text(local(I64, FIELDS), places)
    parser = x86.Parser()
    array = arrays.Array(width, origin, local(I64, _LISTED))
    risks = local(I32, _LENGTH_CLASSES)
    counters.prepare(tables)
    coder.start(bits)
    plan, planted = TEXT, 0
    for segment in range(len(plans)):
        plan = _code_plan(bits, plans[segment], plan)
        layout, row = plan & LAYOUT_MASK, plan >> LAYOUT_BITS
        if not _is_valid(layout, row, origin) or bits.position >= len(coded):
            return -1
        tables.layout = layout
        for offset in range(width):
            number = trees.number_of_tree(layout, offset, width)
            if not planted >> number & 1 and not trees.code_tree(
                bits, trees.get_tree(forest, number)
            ):
                return -1
            planted |= 1 << number
        start = origin + segment * SEGMENT
        for position in range(start, min(start + SEGMENT, len(data))):
            matches.look_up(matchers, data, position)
            matches.follow(matchers, data, position)
            if layout == TEXT:
                text.describe(prose, data, position, notes, contexts)
            elif layout == RECORDS:
                records.describe(data, position, row, notes, contexts)
            elif layout == X86:
                x86.describe(parser, data, position, notes, contexts)
            else:
                arrays.describe(array, data, position, row, layout, notes, contexts)
            if matchers.lengths[0] >= 1024:
                matches.expect(matchers, data, position, False)
                expected = matchers.expected[0] & 255
                if not _code_miss(bits, risks, matchers.lengths[0], data[position] != expected):
                    data[position] = expected
                    continue
                matchers.trust[0] = matchers.trust[1] = matchers.trust[2] = 127
            counters.request(tables, contexts, 0, 1, CONTEXTS)
            if matchers.lengths[0] < 1024:
                matches.expect(matchers, data, position, True)
            contexts[0] |= matchers.expected[0] << 20 | matchers.expected[2] << 8
            counters.request(tables, contexts, 0, 0, 1)
            number = trees.number_of_tree(layout, position - origin, width)
            previous = matches.latest(data, position)
            data[position] = code_byte(
                model, bits, trees.get_tree(forest, number), number, data[position], previous
            )
    return coder.finish(bits)
