"""Context mixing: many guesses at each bit, weighed by how well they have done.

The stream is cut into segments, each with a layout (`survey.py`) that says which contexts to form
(`contexts/`). A byte becomes a few binary decisions by a tree made for the stream (`trees.py`).
For each decision every context, and each of three earlier matches (`matches.py`), picks a counter
(`counters.py`). Mixers weigh the counters (`mixer.py`) for the arithmetic coder (`arithmetic.py`).

Time goes to decisions and to cache misses. So common bytes get short paths, all of a byte's slots
are fetched at once, and where a match is safe one flag stands for the whole byte (`shortcut.py`).
The worst case is noise, with eight decisions a byte against fewer than five for English.

One kernel runs both ways, so the encoder and the decoder cannot differ.
"""

from parcomp._kernel.language import I16, I32, I64, U8, U16, entry, inline, local
from parcomp._methods.codecs.mixing import arithmetic, counters, matches, trees
from parcomp._methods.codecs.mixing.arithmetic import Coder, code_bit, code_number
from parcomp._methods.codecs.mixing.contexts import arrays, records, text, x86
from parcomp._methods.codecs.mixing.contexts.text import FIELDS
from parcomp._methods.codecs.mixing.contexts.x86 import HEAD_ROOM
from parcomp._methods.codecs.mixing.counters import Counters
from parcomp._methods.codecs.mixing.matches import Matchers
from parcomp._methods.codecs.mixing.mixer import STAGES, Mixer
from parcomp._methods.codecs.mixing.model import Model, code_byte
from parcomp._methods.codecs.mixing.shape import (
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
    TREES,
    X86,
)
from parcomp._methods.codecs.mixing.shortcut import CLASSES, Shortcut
from parcomp._methods.codecs.mixing.tables import CERTAIN

_LISTED = CONTEXTS + 2
_DIRECT = MATCHERS + 1
_SAME_PLAN = CERTAIN - (CERTAIN >> 5)
_PART = 32  # Words in each of the work areas.


@inline
def _code_plan(bits: Coder, plan: int, last: int) -> int:
    if code_bit(bits, plan == last, _SAME_PLAN):
        return last
    layout = code_number(bits, plan, LAYOUT_BITS)
    row_bits = 0 if layout == TEXT else 1 if layout == X86 else ROW_BITS
    return code_number(bits, plan >> LAYOUT_BITS, row_bits) << LAYOUT_BITS | layout


@inline
def _is_valid(layout: int, row: int, origin: int) -> bool:
    return layout < LAYOUTS and MARGIN + 2 * row <= origin and (layout != RECORDS or row > 0)


@inline
def _part(words: I32, number: int) -> I32:
    return words[number * _PART : (number + 1) * _PART]


@inline
def _code_trees(bits: Coder, forest: I32, planted: U8, layout: int, width: int) -> bool:
    """Code those of the layout's trees that are new; return whether they are valid."""
    for offset in range(width):
        number = trees.number_of_tree(layout, offset, width)
        if not planted[number] and not trees.code_tree(bits, trees.get_tree(forest, number)):
            return False
        planted[number] = 1
    return True


@entry
def run(
    data: U8, origin: int, width: int, plans: I32, forest: I32, coded: U8, decoding: int,
    words: I32, histories: U8, corrections: I16, seen: I32, echoes: I32, streaks: U8,
) -> int:  # fmt: skip
    """Code `data[origin:]`, or fill it; return the coded length, or -1 if `coded` will not do.

    `words` and the tables after it start as zeros. When decoding, so do `plans` and `forest`.
    """
    bits = Coder(coded, decoding)
    tables = Counters(
        histories, words,
        _part(words, 0), _part(words, 1), _part(words, 2), _part(words, 3), _part(words, 4),
    )  # fmt: skip
    inputs, outputs = _part(words, 5), _part(words, 6)
    mixer = Mixer(words, corrections, inputs, outputs, local(I64, MIXERS), local(I64, STAGES))
    matchers = Matchers(
        seen, local(I64, MATCHERS), local(I64, MATCHERS), local(I64, MATCHERS),
        local(I64, MATCHERS), local(I64, MATCHERS), local(I64, MATCHERS),
    )  # fmt: skip
    shortcut = Shortcut(streaks, local(I32, CLASSES), local(I32, CLASSES))
    contexts, ranks, direct = local(I64, _LISTED), local(I64, MATCHERS), local(I64, _DIRECT)
    model = Model(tables, mixer, matchers, shortcut, forest, contexts, ranks, direct)
    prose = text.Text(local(I64, FIELDS), echoes)
    followers = local(U16, 256)
    parser = x86.Parser(local(U8, HEAD_ROOM))
    array = arrays.Array(width, origin, local(I64, _LISTED))
    plan, planted = TEXT, local(U8, TREES)
    counters.prepare(tables)
    arithmetic.start(bits)
    for segment in range(len(plans)):
        plan = _code_plan(bits, plans[segment], plan)
        layout, row = plan & LAYOUT_MASK, plan >> LAYOUT_BITS
        if bits.position >= len(coded) or not _is_valid(layout, row, origin):
            return -1
        if not _code_trees(bits, forest, planted, layout, width):
            return -1
        tables.layout = layout
        start = origin + segment * SEGMENT
        for position in range(start, min(start + SEGMENT, len(data))):
            matches.follow(matchers, data, position)
            if layout == TEXT:
                text.describe(prose, data, position, contexts)
            elif layout == RECORDS:
                records.describe(followers, data, position, row, contexts)
            elif layout == X86:
                x86.describe(parser, data, position, row, contexts)
            else:
                arrays.describe(array, data, position, row, layout, contexts)
            model.tree = trees.number_of_tree(layout, position - origin, width)
            code_byte(model, bits, data, position)
    return arithmetic.finish(bits)
