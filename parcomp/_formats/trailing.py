"""What may follow a member, in every format: padding, another member, or garbage.

Zeros are padding, as tapes and some tars leave it, and padded files may have been joined. Members
that were zeroed from their very first byte to their last look the same. No reader can tell, just as
none can tell a file that was cut between two members.
"""

import re
from collections.abc import Callable, Iterator
from typing import Protocol

from parcomp._errors import damaged
from parcomp._formats.magic import MEMBER_START, MEMBER_START_SIZE

# Reads of padding double between these sizes. Raising them saves requests to a server, and reads
# further into what lies beyond.
_FIRST_STEP = 1 << 10
_LONGEST_STEP = 1 << 20


class Cursor(Protocol):
    """A place in an archive. Any `Source` is one."""

    @property
    def name(self) -> str: ...

    @property
    def position(self) -> int: ...

    def peek(self, size: int) -> bytes: ...

    def skip(self, size: int) -> None: ...


class Trailing:
    """Judges the bytes after each member of one archive, and remembers how the archive ended.

    `ignore` says whether garbage is only a warning. None leaves that to the format.
    """

    def __init__(
        self, ignore: bool | None = None, warn: Callable[[str], None] | None = None
    ) -> None:
        self._ignore = ignore
        self._warn = warn
        self.end = 0  # Of the last member so far, without its padding.
        self.garbage = False  # Whether bytes other than zeros were passed over.

    def pass_padding(self, cursor: Cursor) -> bool:
        """Go from the end of a member to the next byte that is not zero. False if there is none."""
        self.end = cursor.position
        sizes = steps()
        while (first := cursor.peek(1)) == b"\0":
            data = cursor.peek(next(sizes))
            cursor.skip(len(data) - len(data.lstrip(b"\0")))
        return bool(first)

    def pass_garbage(self, cursor: Cursor, magic: bytes, tolerated: bool) -> None:
        """Go to the end with a warning, or raise if the rest may be data that would be lost."""
        if not self._ignore:
            start = cursor.peek(len(magic) + 1)
            if cursor.position > self.end or magic.startswith(start.partition(b"\0")[0]):
                why = "trailing garbage after zeros, which may have wiped the start of a member"
                raise damaged(cursor.name, self.end, why)
            if self._ignore is False or not tolerated:
                raise damaged(cursor.name, self.end, "trailing garbage after the archive")
        while data := cursor.peek(_LONGEST_STEP + MEMBER_START_SIZE):
            if found := re.search(MEMBER_START, data):
                why = f"trailing garbage holds an archive at byte {cursor.position + found.start()}"
                raise damaged(cursor.name, self.end, why)
            cursor.skip(min(len(data), _LONGEST_STEP))
        self.garbage = True
        if self._warn:
            self._warn(f"{cursor.name}: trailing garbage at byte {self.end} ignored")


def steps() -> Iterator[int]:
    """Sizes for reading through padding of unknown length."""
    size = _FIRST_STEP
    while True:
        yield size
        size = min(2 * size, _LONGEST_STEP)
