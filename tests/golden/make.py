"""Add golden archives: `python -m tests.golden.make`.

An archive here stands for every archive that a release wrote, so this never replaces one. Each is
named after its content's SHA-256, which is all that the test needs.
"""

import hashlib
import re
from pathlib import Path

import parcomp
from parcomp._methods.registry import parse_method
from parcomp._optimizer.levels import LEVELS
from tests.methods.samples import SUITED, make

FOLDER = Path(__file__).with_name("archives")
SIZE = 6000
# These samples show their point only at a larger size.
LARGER = {"twice": 20_000, "text-and-noise": 52_000}


def digest(data):
    return hashlib.sha256(data).hexdigest()[:16]


def cases():
    """Yield a name, the data and its archive."""
    for method, samples in SUITED.items():
        # A rule may choose other modes, and other codecs, at other levels.
        levels = parse_method(method)[0].levels if parse_method(method)[0].is_rule else [6]
        ends = {min(levels), min(max(levels), 9)}
        for sample in samples:
            data = make(sample, LARGER.get(sample, SIZE))
            archives = {parcomp.compress(data, n, method=method, workers=1): n for n in ends}
            for archive, level in archives.items():
                yield f"{method} {sample} {level}", data, archive
    for level in LEVELS:
        data = make("prose", SIZE)
        yield f"level {level}", data, parcomp.compress(data, level, workers=1)

    # Several start rows, and more than one chunk of the entropy coder.
    data = make("prose", 600_000)
    yield "bwt long", data, parcomp.compress(data, method="bwt", workers=1)
    yield "empty", b"", parcomp.compress(b"")
    data = make("prose", 3000)
    member = parcomp.compress(data, block_size=1000, workers=1)
    yield "members", 2 * data, member + parcomp.compress(b"") + member


def main():
    FOLDER.mkdir(exist_ok=True)
    for name, data, archive in cases():
        assert parcomp.decompress(archive, workers=1) == data
        stem = re.sub(r"[^\w-]+", "_", name)
        if not list(FOLDER.glob(f"{stem}.*")):
            (FOLDER / f"{stem}.{digest(data)}.pcz").write_bytes(archive)
            print(stem)


if __name__ == "__main__":
    main()
