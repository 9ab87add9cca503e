"""Everything that a wheel must do without compiling, as lines that two processes can compare."""

import parcomp
from parcomp._formats.registry import FORMATS
from parcomp._methods.registry import METHODS, parse_method
from tests.golden.make import FOLDER, LEVELS, digest, methods_in
from tests.methods.samples import SUITED, make

RESEARCH = {method.name for method in METHODS if method.module.startswith("research.")}
SIZE = 30_000


def _round_trip(data, **settings):
    archive = parcomp.compress(data, **{"workers": 1} | settings)
    assert parcomp.decompress(archive, workers=settings.get("workers", 1)) == data
    return f"{settings} {digest(archive)}"


def archives():
    for method, samples in SUITED.items():
        if parse_method(method)[0].name not in RESEARCH:
            yield from (_round_trip(make(sample, SIZE), method=method) for sample in samples)
    mixture = b"".join(make(sample, SIZE) for sample in ("prose", "csv", "x86-64", "stereo"))
    yield from (_round_trip(mixture, level=level) for level in LEVELS)
    yield from (_round_trip(mixture, format=name) for name in FORMATS)
    yield _round_trip(mixture + bytes(300_000) + mixture, block_size=1 << 17, workers=2)


def open_goldens():
    for path in FOLDER.glob("*.pcz"):
        if not methods_in(archive := path.read_bytes()) & RESEARCH:
            assert digest(parcomp.decompress(archive, workers=1)) == path.name.split(".")[1]
