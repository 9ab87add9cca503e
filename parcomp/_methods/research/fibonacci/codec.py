"""The four methods: passes over blocks of equal or unequal lengths."""

from collections.abc import Sequence
from fractions import Fraction

from parcomp._methods.interface import Coded, Stream, expect, require
from parcomp._methods.research.fibonacci import blocks, layout
from parcomp._methods.research.fibonacci.forms import LONGEST_BLOCK
from parcomp_scheduler import Buffer

# Each step beyond the first length costs the time of another pass.
_UNEQUAL_STEPS = 2


def _lengths(length: int, step: int) -> list[int]:
    return [min(length + number * step, LONGEST_BLOCK) for number in layout.STEPS]


def _one_pass(data: Buffer, lengths: dict[int, int], choices: blocks.Choices) -> bytearray:
    """Give each block whichever of `lengths`, by step, codes it at the best ratio."""
    output = bytearray()
    start = 0
    while start < len(data):
        trials = []
        for step, length in lengths.items():
            block = bytes(data[start : start + length])
            trials.append((blocks.encode_block(block, choices, step), len(block)))
        coded, length = min(trials, key=lambda trial: Fraction(len(trial[0]), trial[1]))
        output += coded
        start += length
    return output


def encode(
    stream: Stream,
    effort: int,
    mode: int = layout.ONE_PASS,
    passes: int | None = None,
    length: int = 128,
    step: int = 32,
    steps: int | None = None,
    **choices: int,
) -> Coded:
    unequal = mode == layout.UNEQUAL_BLOCKS
    if steps is None:
        steps = _UNEQUAL_STEPS if unequal else 0
    if passes is None:
        passes = {layout.FIXED_PASSES: 2, layout.VARIABLE_PASSES: layout.PASSES[-1]}.get(mode, 1)
    lengths = dict(enumerate(_lengths(length, step)[: steps + 1]))
    plans = [lengths] if unequal else [{number: lengths[number]} for number in lengths]
    data = stream.data
    sizes: list[int] = []
    for _ in range(passes):
        coded = min((_one_pass(data, plan, blocks.Choices(**choices)) for plan in plans), key=len)
        if mode == layout.VARIABLE_PASSES and sizes and len(coded) >= len(data):
            break
        sizes.append(len(data))
        data = coded
    return Coded([length, step, *sizes[1:]], data)


def decode(params: Sequence[int], coded: memoryview, size: int) -> Buffer:
    lengths = _lengths(*expect(params[:2], layout.LENGTHS, layout.STEP_SIZES))
    sizes = [size, *params[2:]]
    require(
        len(sizes) in layout.PASSES and all(0 <= n <= 3 * size + 64 for n in sizes), "fibonacci"
    )
    for wanted in reversed(sizes):
        reader, output = blocks.Reader(coded), bytearray()
        while len(output) < wanted:
            output += reader.block(lengths, wanted - len(output))
        require(reader.position == len(coded), "fibonacci")
        coded = memoryview(output)
    return coded
