"""Names and figures as people read them. A dash stands for a figure that does not exist."""

_ESCAPED_BYTES = range(0xDC80, 0xDD00)  # How Python keeps the bytes of a name that is not UTF-8.


def _visible(character: str) -> str:
    if ord(character) in _ESCAPED_BYTES:
        return f"\\x{ord(character) & 0xFF:02x}"
    return character if character.isprintable() else ascii(character)[1:-1]


def printable(name: str) -> str:
    """Spell out what could break a line, drive a terminal or reverse the text around it."""
    return "".join(map(_visible, name))


def amount(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.3g} PB"


def figure(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def speed(megabytes: float | None) -> str:
    return figure(megabytes, ",.0f" if (megabytes or 0) >= 100 else "#.3g").rstrip(".")


def share(part: int, whole: int) -> float | None:
    return part / whole if whole else None
