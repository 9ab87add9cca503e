"""The fuzzer's cases. Each follows from its target, seed and number, and raises on a finding."""

import bz2
import contextlib
import functools
import importlib
import io
import warnings
from random import Random

import fuzz_copies
import fuzz_mutations as mutate

import parcomp
from parcomp._methods import recipes
from parcomp._methods.recipes import Node
from parcomp._methods.registry import BY_NAME
from parcomp._optimizer.levels import LEVELS, Settings
from parcomp._optimizer.window import encode_window

_samples = importlib.import_module("tests.methods.samples")

OPTIMIZER, BZIP2, COPIES = "auto", "bz2", "copies"
TARGETS = [*dict.fromkeys(entry.partition(":")[0] for entry in _samples.SUITED)]
TARGETS += [OPTIMIZER, BZIP2, COPIES]

# Small inputs give many cases a second; only large ones fill tables and start some rules.
_SIZES, _SIZE_WEIGHTS = (24, 300, 3000, 70_000), (10, 50, 38, 2)
_LEVELS = (1, 6, 9, "max")
# A decoder may take time in proportion to the size that it is told, so larger claims prove nothing.
_LARGEST_CLAIM = 1 << 18
_REFUSALS = (parcomp.CorruptError, parcomp.UnsupportedError)


class WrongOutput(Exception):
    """Bytes came back that should not have."""


def _check(condition: bool, complaint: str) -> None:
    if not condition:
        raise WrongOutput(complaint)


@functools.cache
def _sample(name: str, size: int) -> bytes:
    return bytes(_samples.make(name, size))


def _pick(target: str, chance: Random) -> tuple[str | None, bytes]:
    """A `--method` and data that suits it; for the other targets, any data."""
    (size,) = chance.choices(_SIZES, _SIZE_WEIGHTS)
    entries = [entry for entry in _samples.SUITED if entry.partition(":")[0] == target]
    if not entries:
        return None, _sample(chance.choice(list(_samples.SAMPLES)), size)
    entry = chance.choice(entries)
    return entry, _sample(chance.choice(_samples.SUITED[entry]), size)


def _encode(data: bytes, settings: Settings) -> list[tuple[bytes, bytes]]:
    """Return each block's payload and data, having checked that one gives the other."""
    window, blocks, start = bytearray(data), [], 0
    for size, parts in encode_window(memoryview(window), settings):
        payload, raw = b"".join(parts), data[start : start + size]
        _check(bytes(recipes.decode(memoryview(payload), size)) == raw, "the round trip fails")
        blocks.append((payload, raw))
        start += size
    _check(start == len(data) and window == data, "the encoder lost or changed its input")
    return blocks


_sound_blocks = functools.cache(_encode)


def _any_options(target: str, chance: Random) -> str:
    options = BY_NAME[target].options
    chosen = [f"{key}={chance.choice(options[key])}" for key in options if chance.random() < 0.5]
    return f"{target}:{','.join(chosen)}"


def _fuzz_encoder(target: str, chance: Random) -> None:
    method, data = _pick(target, chance)
    if chance.random() < 0.3:
        other = _pick(OPTIMIZER, chance)[1]
        data = chance.choice([other, other + data, data + other])
    if method and len(data) < _SIZES[-2] and chance.random() < 0.5:
        method = _any_options(target, chance)
    data = mutate.damage(data[chance.choice([0, chance.randrange(len(data))]) :], chance)
    _encode(data, Settings(chance.choice(list(LEVELS)), method))


def _damaged(payload: bytes, chance: Random) -> tuple[bytes, int]:
    """Return a damaged payload, and the size that its recipe claims."""
    root: Node = mutate.tree(payload)
    if chance.random() < 0.1:
        return mutate.damage(payload, chance), root.size
    ways = [mutate.recipe, mutate.coded_bytes] + [mutate.streams] * 3 * root.method.is_rule
    way = chance.choice(ways)
    root = way(root, chance)
    if way is not mutate.recipe and chance.random() < 0.2:
        root = mutate.recipe(root, chance)
    return b"".join(recipes.pack(root)), root.size


def _read_every_way(archive: bytes, data: bytes, chance: Random) -> None:
    with contextlib.suppress(*_REFUSALS):
        _check(parcomp.decompress(archive, workers=1) == data, "decompress gave other bytes")
    with contextlib.suppress(*_REFUSALS):
        parcomp.info(io.BytesIO(archive))
    with contextlib.suppress(*_REFUSALS), parcomp.open(io.BytesIO(archive), workers=1) as file:
        start = chance.randrange(len(data))
        file.seek(start)
        _check(file.read() == data[start:], "a seek and a read gave other bytes")


def _fuzz_decoder(target: str, chance: Random) -> None:
    method, data = _pick(target, chance)
    blocks = list(_sound_blocks(data, Settings(chance.choice(_LEVELS), method)))
    at = chance.randrange(len(blocks))
    payload, size = _damaged(blocks[at][0], chance)
    if 0 <= size <= _LARGEST_CLAIM:
        with contextlib.suppress(*_REFUSALS):
            _check(len(recipes.decode(memoryview(payload), size)) == size, "a wrong length")
    if target == OPTIMIZER and chance.random() < 0.5:
        _read_every_way(mutate.archive(blocks * 3, chance), data * 3, chance)
    elif chance.random() < 0.1:
        blocks[at] = payload, blocks[at][1]
        _read_every_way(mutate.archive(blocks), data, chance)


@functools.cache
def _bzip2_stream(data: bytes, ours: bool) -> bytes:
    return parcomp.compress(data, 1, format="bz2", workers=1) if ours else bz2.compress(data, 1)


def _fuzz_bzip2(chance: Random) -> None:
    """A block's CRC is of its output, so damage reaches every kernel with no checksum corrected."""
    data = _pick(BZIP2, chance)[1]
    if chance.random() < 0.2:
        data = mutate.damage(data * chance.choice([1, 1, 3]), chance)
        archive = parcomp.compress(data, chance.randint(1, 9), format="bz2", workers=1)
        _check(bz2.decompress(archive) == data, "libbz2 reads other bytes than we wrote")
        _check(parcomp.decompress(archive, workers=1) == data, "the round trip fails")
        return
    copies = chance.choice([1, 1, 1, 2])
    archive = mutate.damage(_bzip2_stream(data, chance.random() < 0.5) * copies, chance)
    with contextlib.suppress(*_REFUSALS), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About trailing garbage, which may be a whole stream.
        restored = parcomp.decompress(archive, workers=1)
        expected = restored in (data, data * copies) or restored == _libbz2(archive)
        _check(expected, "other bytes than libbz2 gives")


def _libbz2(archive: bytes) -> bytes | None:
    with contextlib.suppress(OSError, ValueError, EOFError):
        return bz2.decompress(archive)
    return None


def _fuzz_copies(chance: Random) -> None:
    data, archive = fuzz_copies.repeating(chance)
    _check(parcomp.decompress(archive, workers=1) == data, "the round trip fails")
    for _ in range(5):
        _read_every_way(fuzz_copies.forged(archive, chance), data, chance)


def run(target: str, seed: int, case: int) -> None:
    chance = Random(f"{target} {seed} {case}")
    if target == BZIP2:
        _fuzz_bzip2(chance)
    elif target == COPIES:
        _fuzz_copies(chance)
    elif chance.random() < 0.15:
        _fuzz_encoder(target, chance)
    else:
        _fuzz_decoder(target, chance)
