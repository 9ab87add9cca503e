"""Measure the research methods beside their published figures, and print Markdown tables.

Sizes are of whole archives. Every round trip is checked. Unix `compress` is used if it is on PATH.
"""

import argparse
import bz2
import random
import resource
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

import commands
from commands import print_table

from parcomp._inspect import words
from parcomp._inspect.compare import Result, measure
from parcomp._methods.registry import METHODS
from parcomp._methods.research.fibonacci import forms

_TEXTS = ("bible.txt", "world192.txt")
_PUBLISHED_SIZES = {
    "lzw": (1_417_762, 925_826),
    "lzw-lru": (1_291_120, 850_560),
    "lzw-aging": (1_242_153, 804_493),
}
_CALGARY = ("bib", "book1", "book2", "news", "obj2", "paper1", "progc", "trans")
_PUBLISHED_BITS = {
    "huffman": (5.26, 4.57, 4.83, 5.24, 6.33, 5.09, 5.33, 5.61),
    "arithmetic": (5.23, 4.55, 4.78, 5.19, 6.07, 4.98, 5.23, 5.49),
}
_PUBLISHED_SAVINGS = {"lzw": 57, "huffman": 39, "bwt-lzw": 38, "bwt-mtf-huffman": 70, "bzip2": 75}
_CHAIN_TEXT = 1_500_000  # The size of the text that those savings are for.
_RESEARCH = [method.name for method in METHODS if method.module.startswith("_research.")]
_COMPRESS = "compress -c {in}"
_COPIES = 20  # Of a text, so that a whole command is more than its start-up.
_RUNS = 3


def run(method: str, data: bytes) -> Result:
    result = measure(data, method, "codec")
    if not result.ok:
        sys.exit(f"{method} did not restore its input")
    return result


def lzw_sizes(texts: list[bytes]) -> None:
    rows = []
    for method in (name for name in _RESEARCH if name.startswith("lzw")):
        row = [f"`{method}`"]
        for text, published in zip(texts, _PUBLISHED_SIZES.get(method, (0, 0)), strict=True):
            size = run(method, text).size
            beside = [f"{published:,}", f"{size / published:.4f}"] if published else ["", ""]
            row += [f"{size:,}", *beside]
        rows.append(row)
    print_table(["bytes", *(w for name in _TEXTS for w in (name, "published", "ratio"))], rows)


def order_0(folder: Path) -> None:
    files, rows = [(folder / name).read_bytes() for name in _CALGARY], []
    for method in (*_PUBLISHED_BITS, "shannon-fano"):
        rows.append([f"`{method}`", *(f"{run(method, data).bits_per_byte:.3f}" for data in files)])
        if method in _PUBLISHED_BITS:
            rows.append(["published", *map(str, _PUBLISHED_BITS[method])])
    print_table(["bits per byte", *_CALGARY], rows)


def chains(text: bytes) -> None:
    text = text[:_CHAIN_TEXT]
    savings = [
        1 - len(bz2.compress(text)) / len(text) if name == "bzip2" else run(name, text).saving
        for name in _PUBLISHED_SAVINGS
    ]
    rows = [
        [f"1.5 MB of {_TEXTS[0]}", *(f"{saving:.1%}" for saving in savings)],
        ["published, on another text", *(f"{saving}%" for saving in _PUBLISHED_SAVINGS.values())],
    ]
    print_table(["saving", *_PUBLISHED_SAVINGS], rows)


def _fibonacci_numbers(count: int, chance: random.Random) -> bytes:
    """Blocks of 128 bytes whose linear forms have factors of 64 bits."""
    made = (
        forms.Linear(chance.getrandbits(64), chance.getrandbits(64), 1380) for _ in range(count)
    )
    return b"".join(forms.value(form).to_bytes(128, "little") for form in made)


def claims(folder: Path) -> None:
    chance, text = random.Random(0), (folder / "book1").read_bytes()
    inputs = {
        "book1": text,
        "book1 after bzip2": bz2.compress(text),
        "geo": (folder / "geo").read_bytes(),
        "pic": (folder / "pic").read_bytes(),
        "alternating bits": b"\x55" * 128_000,
        "Fibonacci numbers": _fibonacci_numbers(1000, chance),
    }
    methods = ["fibonacci", "fibonacci:offset=none,base=256", "fibonacci:mode=unequal"]
    methods += ["fibonacci:mode=variable", "triads", "triads:adaptive=off,rounds=0", "bit-chains"]
    rows = [
        [f"`{m}`", *(f"{run(m, data).saving:.1%}" for data in inputs.values())] for m in methods
    ]
    print_table(["saving", *inputs], rows)
    saved = [
        2048 - form.q1.bit_length() - form.q2.bit_length()
        for number in (chance.getrandbits(2048) for _ in range(2000))
        if (form := forms.linear(number))
    ]
    print(f"On 2,000 random 2048-bit numbers, q1 and q2 save {statistics.fmean(saved):.1f} bits.\n")


def speeds(text: bytes) -> None:
    inputs, rows = [text[: 1 << 20], random.Random(0).randbytes(1 << 20)], []
    modes = [f"fibonacci:mode={mode}" for mode in ("fixed", "variable", "unequal")]
    for method in (*_RESEARCH, *modes):
        results = [run(method, data) for data in inputs]
        figures = (speed for r in results for speed in (r.compress_speed, r.decompress_speed))
        rows.append([f"`{method}`", *map(words.speed, figures)])
    ways = [f"{way} {kind}" for kind in ("text", "noise") for way in ("compress", "decompress")]
    print_table(["MB/s on one core", *ways], rows)


def _cpu_seconds(command: str, source: Path, target: Path) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    commands.run(command, source, target, 1)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def against_compress(folder: Path, scratch: Path) -> None:
    large, target, rows = scratch / "large", scratch / "output", []
    large.write_bytes((folder / _TEXTS[0]).read_bytes() * _COPIES)
    for source in (*(folder / name for name in _TEXTS), large):
        data, ours, theirs = source.read_bytes(), [], []
        for _ in range(_RUNS):
            if source == large:
                ours.append(_cpu_seconds("parcomp --method lzw -p1 -c {in}", source, target))
            else:
                ours.append(len(data) / 1e6 / (run("lzw", data).compress_speed or 0))
            theirs.append(_cpu_seconds(_COMPRESS, source, target))
        name = f"{_COPIES} x {_TEXTS[0]}, whole command" if source == large else source.name
        times = [f"{min(seconds):.3f}" for seconds in (ours, theirs)]
        rows.append([name, *times, f"{min(ours) / min(theirs):.2f}", f"{target.stat().st_size:,}"])
    print_table(["CPU seconds", "`lzw`", "`compress`", "ratio", "`compress`'s bytes"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"has the Calgary corpus and {', '.join(_TEXTS)}")
    folder = parser.parse_args().folder
    if missing := [n for n in (*_TEXTS, *_CALGARY, "geo", "pic") if not (folder / n).is_file()]:
        parser.error(f"{folder} lacks {', '.join(missing)}")
    texts = [(folder / name).read_bytes() for name in _TEXTS]
    lzw_sizes(texts)
    order_0(folder)
    chains(texts[0])
    claims(folder)
    speeds(texts[0])
    if shutil.which("compress"):
        with tempfile.TemporaryDirectory() as scratch:
            against_compress(folder, Path(scratch))
    else:
        print("Unix compress is not on PATH, so lzw's time is not set beside it.")


if __name__ == "__main__":
    main()
