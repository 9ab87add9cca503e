"""Numbers as they are written on the command line. Bad ones raise ValueError."""

_PREFIXES = "kmgtp"
_LARGEST = (1 << 63) - 1


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) <= len(str(_LARGEST))


def parse_count(text: str, least: int, most: int) -> int:
    if not _is_number(text) or not least <= int(text) <= most:
        raise ValueError(f"a whole number from {least} to {most}")
    return int(text)


def parse_size(text: str, least: int = 1) -> int:
    """Read `512`, `64K`, `1.5GiB` or `10MB`. As in GNU tools, only `kB`, `MB`... are decimal."""
    units = {"": 1, "b": 1}
    for power, prefix in enumerate(_PREFIXES, 1):
        units |= {prefix: 1024**power, f"{prefix}ib": 1024**power, f"{prefix}b": 1000**power}
    number = text.lower().rstrip(f"{_PREFIXES}ib")
    unit = units.get(text[len(number) :].lower())
    whole, _, fraction = number.partition(".")
    if unit is not None and _is_number(whole + fraction) and (unit > 1 or not fraction):
        size: int = int(whole + fraction) * unit // 10 ** len(fraction)
        if least <= size <= _LARGEST:
            return size
    raise ValueError("a size such as 65536, 512K, 4M or 2G")


def parse_levels(text: str) -> range:
    """Read `min=2,max=7`, as zstd has it. Either may be left out."""
    bounds = {"min": 1, "max": 9}
    for part in text.split(","):
        key, _, value = part.partition("=")
        if key not in bounds or len(value) != 1 or value not in "123456789":
            raise ValueError("levels from 1 to 9, such as min=2,max=7")
        bounds[key] = int(value)
    if bounds["min"] > bounds["max"]:
        raise ValueError("a min that is at most its max")
    return range(bounds["min"], bounds["max"] + 1)


def parse_range(text: str) -> tuple[int, int | None]:
    """Read `START:LENGTH`; no start is 0, and no length is None."""
    try:
        start, length = text.split(":")
        return parse_size(start or "0", 0), parse_size(length, 0) if length else None
    except ValueError:
        raise ValueError("START:LENGTH, such as 1G:4K, 1G: or :100") from None
