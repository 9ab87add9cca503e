"""What to do about bytes that follow the last stream."""

from parcomp._engine.options import Options
from parcomp._errors import damaged


def trailing_garbage(name: str, offset: int, options: Options) -> None:
    if options.ignore_trailing_garbage is False:
        raise damaged(name, offset, "trailing garbage")
    options.warn(f"{name}: trailing garbage at byte {offset} ignored")


def nearly(found: bytes, magic: bytes) -> bool:
    """Whether only one byte is wrong. That is a damaged stream, and must not pass as garbage."""
    return len(found) >= len(magic) and sum(map(int.__ne__, found, magic)) <= 1
