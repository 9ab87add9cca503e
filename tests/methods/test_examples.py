"""The worked examples of the format pages are true."""

import re
from array import array
from pathlib import Path

from parcomp._kernel import Kernels
from parcomp._methods.codecs.bwt import codec, transform

PAGES = Path(__file__).parents[2] / "docs/format"


def example(page):
    """Its bytes, and the rows of each table below the head."""
    text = (PAGES / page).read_text().partition("## An example")[2]
    coded = bytes.fromhex(" ".join(re.findall(r"^    (.*)", text, re.MULTILINE)))
    tables = [part.splitlines()[2:] for part in text.split("\n\n") if part.startswith("|")]
    return coded, *([re.findall(r"[^|` ]+", line) for line in table] for table in tables)


def test_the_entropy_coder():
    coded, steps = example("entropy.md")
    results, ys = array("q", [0] * len(steps)), array("q", [0] * len(steps))
    assert Kernels("tests.methods.example_kernels").decode(coded, results, ys) == len(coded) == 20
    xs = [*array("q", coded[:16]), *ys]
    for (_, x, *numbers, y), *decoded in zip(steps, xs, results, ys, strict=False):
        x, y, (point, result, start, width) = int(x, 16), int(y, 16), map(int, numbers)
        assert [x, result, y] == decoded
        assert start <= point == x & 32767 < start + width
        assert width * (x >> 15) + point - start in (y, y >> 32)


def test_block_sorting():
    coded, runs, ((_, *last), (_, *links)) = example("block-sorting.md")
    assert codec.decode([], memoryview(coded), 6) == b"banana"
    assert transform.forward(b"banana") == ("".join(last).encode(), [3])

    queue = list(runs[0][0])
    for listed, rank_class, length_class, output in runs:
        assert (listed, output) == ("".join(queue), queue[0] * (int(length_class) + 1))
        queue.insert(int(rank_class) + 1, queue.pop(0))
    assert list("".join(run[-1] for run in runs)) == [last[3], *last[:3], *last[4:]]

    rows = [3]
    while len(rows) < len(last):
        rows.append(int(links[rows[-1]]))
    assert (rows, links[rows[-1]]) == ([3, 0, 4, 1, 5, 2], "3")
    assert "".join(last[row] for row in reversed(rows)) == "banana"
