"""How large the parts of an upload to S3 are.

An object has at most 10,000 parts, and each is held in memory until it is sent. So parts stay as
small as the settings have them for as long as that leaves the way open to the largest object.
"""

import math

_LARGEST_OBJECT = 5 << 40
_LARGEST_PART = 5 << 30
# Of the 10,000, some are left over for rounding.
_PARTS = 9_900
# The source's size is spread over this many. The rest are for an output that outgrows its source.
# Raising this makes the parts smaller when compressing, and larger when decompressing.
_PARTS_FOR_THE_SOURCE = 5_000


def first_part(least: int, source_size: int | None) -> int:
    return min(max(least, (source_size or 0) // _PARTS_FOR_THE_SOURCE), _LARGEST_PART)


def next_part(last: int, written: int, parts: int) -> int:
    """The size after `parts` parts: the steady growth that reaches the largest object in time."""
    growth = math.log(_LARGEST_OBJECT / max(written, 1)) / max(_PARTS - parts, 1)
    return min(max(last, int(written * growth)), _LARGEST_PART)
