"""Add golden archives: `python -m tests.golden.make [COMMAND]`.

An archive here stands for every archive that a release wrote, so this never replaces one. Each is
named after its content's SHA-256, which is all that the test needs. COMMAND runs the parcomp that
is to write them, such as the last release; by default it is this one.
"""

import hashlib
import io
import re
import subprocess
import sys
from pathlib import Path

import parcomp
from parcomp._methods.registry import METHODS, parse_method
from tests.golden import regular
from tests.golden.regular import MIB
from tests.methods.samples import SUITED, make

FOLDER = Path(__file__).with_name("archives")
SIZE = 6000
# These samples show their point only at a larger size.
LARGER = {"twice": 20_000, "text-and-noise": 52_000}
LEVELS = {**{level: level for level in range(1, 10)}, "max": 10}  # And their efforts.


def digest(data):
    return hashlib.sha256(data).hexdigest()[:16]


def methods_in(archive):
    blocks = parcomp.info(io.BytesIO(archive)).blocks
    return {name for block in blocks for name in re.findall(r"[a-z][\w-]*", block.recipe)}


def compress(data, level=6, method=None, block_size=None):
    command = [*(sys.argv[1:] or [sys.executable, "-m", "parcomp"]), "-c", "-p1"]
    command.append("--max" if level == "max" else f"-{level}")
    command += ["--method", method] if method else []
    command += ["--block-size", str(block_size)] if block_size else []
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout


def small_cases():
    for method, samples in SUITED.items():
        # A rule may choose other modes, and other codecs, at other levels.
        levels = parse_method(method)[0].levels if parse_method(method)[0].is_rule else [6]
        ends = {min(levels), min(max(levels), 9)}
        for sample in samples:
            data = make(sample, LARGER.get(sample, SIZE))
            archives = {compress(data, level, method): level for level in ends}
            for archive, level in archives.items():
                yield f"{method} {sample} {level}", data, archive
    yield "empty", b"", compress(b"")
    data = make("prose", 3000)
    member = compress(data, block_size=1000)
    yield "members", 2 * data, member + compress(b"") + member


def container_cases():
    """Copies from plain blocks and from stock, holes, zeros in a map, and maps of several pages."""
    first, new = make("prose", 30_000), regular.counting(6000)
    data = first + bytes(700_000) + new + first[999:] + bytes(300_000) + new + first
    yield "copies and holes", data, compress(data, 2, block_size=200_000)


def level_cases():
    """A member for each kind of input, and a forced one for each candidate that never won."""
    for level, effort in LEVELS.items():
        inputs = list(regular.of_every_kind())
        archive = b"".join(compress(data, level) for data in inputs)
        for method in (method for method in METHODS if effort in method.levels):
            if method.name not in methods_in(archive):
                spec = next(spec for spec in SUITED if parse_method(spec)[0] is method)
                inputs.append(make(SUITED[spec][0], 3000))
                archive += compress(inputs[-1], level, spec)
        yield f"every method of level {level}", b"".join(inputs), archive


def sized_cases():
    """Streams on both sides of the sizes at which a decoder's table grows, stops or wraps."""
    text = regular.quoted_prose(20_000, 300)
    for name, method, data in [
        ("growing tables", "cm", regular.quoted_prose(8000, 60) + regular.counting(2200)),
        ("capped tables", "cm", (text + regular.counting(30_000) + text).ljust(6 * MIB, b"\0")),
        ("growing index", "bases", regular.quoted_bases(8000, 200)),
        ("capped index", "bases", regular.quoted_bases(50_000, 2500).ljust(16 * MIB, b"\0")),
        ("stretches", "bwt", make("prose", 600_000)),  # And chunks of entropy coding.
        ("short repeats", "bwt:repeat=16", text),
        ("pieces", "bwt:repeat=1024", regular.runs(9 * MIB) + make("noise", 3000)),
        # No repeat is found in two letters, as every context has been seen with another sequel.
        ("three pieces", "bwt", bytes(byte & 1 for byte in make("noise", 8192)) * 1100),
        ("far match", "lzma", regular.far_apart(8 * MIB - 4096)),
        ("far copy", "repeats", regular.far_apart(MIB)),
        ("chunks", "pcodec:width=8", regular.pack("<q", range(0, 900_000, 3))),
        ("blocks", "linear:width=2", regular.chord(30_000)),
        ("segments", "ans", make("drifting-bytes", 50_000)),
        ("rare rows", "variants", regular.rare_variants()),
        ("runs", "weights", make("tensors", 40_000)),
        ("growing models", "table", regular.lookups(6000, 503)),
        ("capped models", "table", regular.lookups(70_000, 3001)),
        ("most columns", "table:layout=comma", regular.squares(8, 4100)),
        ("full book", "code:machine=x86-64", regular.many_calls(66_000)),
        ("far jumps", "code:machine=x86-64", regular.far_jumps()),
        ("every length", "calls:machine=x86-64", regular.calls_of_every_length()),
        ("long codes", "words", regular.vocabulary(9000)),
        ("long runs", "sequences", regular.long_sequence()),
    ]:
        archive = compress(data, 9, method, block_size=32 * MIB)
        yield f"{parse_method(method)[0].name} {name}", data, archive


def main():
    FOLDER.mkdir(exist_ok=True)
    for name, data, archive in (*container_cases(), *sized_cases(), *level_cases(), *small_cases()):
        assert parcomp.decompress(archive, workers=1) == data
        stem = re.sub(r"[^\w-]+", "_", name)
        if not list(FOLDER.glob(f"{stem}.*")):
            (FOLDER / f"{stem}.{digest(data)}.pcz").write_bytes(archive)
            print(stem)


if __name__ == "__main__":
    main()
