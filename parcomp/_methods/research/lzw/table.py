"""Decides which code each new LZW phrase gets. Encoder and decoder run it alike.

It sees codes, never bytes: an entry is made right after its prefix is coded, when the decoder does
not yet know its last byte.

Only a leaf, an entry that is no other's prefix, may be replaced. Leaves wait in circular queues,
oldest first, one for each time at which they expire. The single bytes never wait, so their records
serve as the queues' heads. LRU needs just one queue: an entry that is used gets a child at once,
and one whose last child goes was last used when that child was, so it is next in line.
"""

from parcomp._kernel.language import I32, bit_length, divide, inline, routine, state
from parcomp._methods.research.lzw.layout import AGING, ENTRY_WORDS, FREEZE, LRU, ROOTS

NO_ROOM, FLUSHED = -1, -2

_PREFIX, _CHILDREN, _EXPIRY, _OLDER, _NEWER = range(ENTRY_WORDS)
_LIFE = 64  # Ticks that a new entry has to live.
_TICK = 4096  # Codes.
# Bytes between looks at the ratio. Looking more often mistakes noise for a change of content.
_CHECK_GAP = 10_000
_RATIO_BITS = 11


@state
class Table:
    policy: int
    limit: int  # Entries in a full table.
    entries: I32  # Zeroed; only LRU and AGING use them.
    count: int = ROOTS
    codes: int = 0  # Since the last flush.
    start: int = 0  # The position of that flush in the data.
    last_check: int = 0  # The position at which `last_ratio` was taken.
    last_ratio: int = 0
    earliest: int = 0  # No leaf is in the queue of an earlier tick.


@inline
def code_width(table: Table) -> int:
    return bit_length(table.count - 1)


@inline
def _field(entry: int, field: int) -> int:
    return entry * ENTRY_WORDS + field


@inline
def _link(entries: I32, older: int, newer: int) -> None:
    entries[_field(older, _NEWER)] = newer
    entries[_field(newer, _OLDER)] = older


@inline
def start_queues(table: Table) -> None:
    if table.policy == LRU or table.policy == AGING:
        for head in range(ROOTS):
            _link(table.entries, head, head)


@inline
def _now(table: Table) -> int:
    return divide(table.codes, _TICK) if table.policy == AGING else 0


@routine
def _enqueue(table: Table, leaf: int, first: bool) -> None:
    entries = table.entries
    tick = max(entries[_field(leaf, _EXPIRY)], _now(table))
    table.earliest = min(table.earliest, tick)
    head = tick & (ROOTS - 1)
    older = head if first else entries[_field(head, _OLDER)]
    _link(entries, leaf, entries[_field(older, _NEWER)])
    _link(entries, older, leaf)


@inline
def _dequeue(entries: I32, leaf: int) -> None:
    _link(entries, entries[_field(leaf, _OLDER)], entries[_field(leaf, _NEWER)])


@inline
def _tick(table: Table) -> None:
    """Put the leaves that had expired before ahead of those that expire now."""
    entries, now = table.entries, _now(table)
    past, present = (now - 1) & (ROOTS - 1), now & (ROOTS - 1)
    if entries[_field(past, _NEWER)] != past:
        _link(entries, entries[_field(past, _OLDER)], entries[_field(present, _NEWER)])
        _link(entries, present, entries[_field(past, _NEWER)])
        _link(entries, past, past)
    table.earliest = max(table.earliest, now)


@inline
def _evict(table: Table) -> int:
    """Free the leaf that is first in line, if there is one."""
    entries = table.entries
    for tick in range(table.earliest, _now(table) + 2 * _LIFE + 1):
        leaf = entries[_field(tick & (ROOTS - 1), _NEWER)]
        if leaf >= ROOTS:
            table.earliest = tick
            _dequeue(entries, leaf)
            prefix = entries[_field(leaf, _PREFIX)]
            entries[_field(prefix, _CHILDREN)] -= 1
            if prefix >= ROOTS and entries[_field(prefix, _CHILDREN)] == 0:
                _enqueue(table, prefix, True)
            return leaf
    return NO_ROOM


@routine
def _managed_slot(table: Table, prefix: int) -> int:
    entries, life = table.entries, 0
    if table.policy == AGING:
        life = _LIFE
        if table.codes & (_TICK - 1) == 0:
            _tick(table)
        left = max(entries[_field(prefix, _EXPIRY)] - _now(table), 0)
        entries[_field(prefix, _EXPIRY)] = _now(table) + (left >> 1) + _LIFE
    if prefix >= ROOTS and entries[_field(prefix, _CHILDREN)] == 0:
        _dequeue(entries, prefix)
    entries[_field(prefix, _CHILDREN)] += 1
    slot = table.count if table.count < table.limit else _evict(table)
    if slot == NO_ROOM:  # The whole table is one chain, which ends in `prefix`.
        entries[_field(prefix, _CHILDREN)] = 0
        _enqueue(table, prefix, False)
        return NO_ROOM
    table.count += table.count < table.limit
    entries[_field(slot, _PREFIX)] = prefix
    entries[_field(slot, _EXPIRY)] = _now(table) + life
    _enqueue(table, slot, False)
    return slot


@inline
def _ratio_fell(table: Table, position: int) -> bool:
    if position - table.last_check < _CHECK_GAP:
        return False
    table.last_check = position
    ratio = divide((position - table.start) << _RATIO_BITS, table.codes * code_width(table))
    fell = ratio < table.last_ratio
    table.last_ratio = ratio
    return fell


@inline
def free_slot(table: Table) -> int:
    """A code that is not yet in use, or NO_ROOM."""
    if table.count == table.limit:
        return NO_ROOM
    table.count += 1
    return table.count - 1


@inline
def slot_after(table: Table, prefix: int, position: int) -> int:
    """The code for the phrase just coded, which ends at `position`, and the byte after it."""
    table.codes += 1
    if table.policy == LRU or table.policy == AGING:
        return _managed_slot(table, prefix)
    slot = free_slot(table)
    if slot == NO_ROOM and table.policy != FREEZE and _ratio_fell(table, position):
        table.count, table.codes, table.start, table.last_ratio = ROOTS, 0, position, 0
        return FLUSHED
    return slot
