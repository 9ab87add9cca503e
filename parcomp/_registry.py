"""Every codec and modelling rule, with its permanent id."""

import importlib

from parcomp._method import BASES, BYTES, CODE, NOISE, NUMBERS, RESIDUALS, SYMBOLS, Method, Options

_ANY = (BYTES, CODE, NUMBERS, RESIDUALS, SYMBOLS, BASES)

METHODS: tuple[Method, ...] = (
    Method(0, "stored", "_codecs.stored", "the bytes as they are", cost=0, kinds=(NOISE,)),
    Method(
        1, "zstd", "_codecs.zstd", "Zstandard", cost=8, memory=4, learning=0.015,
        kinds=_ANY, levels=range(1, 11), options={"level": range(1, 23)},
    ),
    Method(
        2, "lzma", "_codecs.lzma", "LZMA", cost=350, memory=13, memory_cap=200 << 20,
        kinds=(BYTES, CODE), learning=0.04, levels=range(6, 11), options={"preset": range(10)},
    ),
    Method(
        3, "bwt", "_codecs.bwt.codec", "block sorting", cost=55, memory=11, learning=0.07,
        kinds=_ANY, levels=range(4, 11), options={"repeat": range(16, 1025)},
    ),
    Method(
        32, "gather", "_models.stretches.gather", "like stretches brought together", cost=0.5,
        is_rule=True, levels=range(1, 11),
    ),
    Method(
        33, "repeats", "_models.repeats.rule", "long duplicates replaced with copies", cost=1,
        is_rule=True, levels=range(3, 11),
    ),
)  # fmt: skip

for _family in ("_models.numbers", "_models.text", "_codecs.mixing", "_research"):
    try:
        METHODS += importlib.import_module(f"parcomp.{_family}.rows").ROWS
    except ModuleNotFoundError:
        continue

BY_ID = {method.id: method for method in METHODS}
BY_NAME = {method.name: method for method in METHODS}


def _parse_option(method: Method, text: str) -> tuple[str, int]:
    key, _, value = text.partition("=")
    allowed = method.options.get(key)
    if allowed is None:
        known = ", ".join(method.options) or "none"
        raise ValueError(f"method {method.name} has no option {key!r} (it has: {known})")
    if isinstance(allowed, range):
        if value.isascii() and value.isdigit() and int(value) in allowed:
            return key, int(value)
    elif value in allowed:
        return key, allowed.index(value)
    raise ValueError(f"method {method.name}: {key} must be {describe_values(allowed)}")


def describe_values(allowed: range | tuple[str, ...]) -> str:
    return f"{allowed[0]}..{allowed[-1]}" if isinstance(allowed, range) else "|".join(allowed)


def parse_method(text: str) -> tuple[Method, Options]:
    """Read `NAME` or `NAME:KEY=VALUE,KEY=VALUE`; raise ValueError for anything unknown."""
    name, _, options = text.partition(":")
    if name not in BY_NAME:
        raise ValueError(f"unknown method {name!r} (parcomp --methods lists them)")
    method = BY_NAME[name]
    parts = options.replace(":", ",").split(",") if options else []
    return method, dict(_parse_option(method, part) for part in parts)
