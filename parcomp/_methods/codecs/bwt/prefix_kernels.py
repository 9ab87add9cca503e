"""Sorts the valleys of a text by their first bytes, in buckets that cores can share.

Where few long strings recur, this is quicker than the recursion of `sort_kernels`. Valleys are
dealt into buckets by two bytes. Within a bucket, each group that is equal so far is sorted by its
next five. After a few rounds, a group whose bytes reach past its next valley is left *tied*: its
order is that of those next valleys. `tie_kernels` settles it, so any input takes linear time.

An item is five bytes of a suffix above its position. Bytes past the text's end count as zeros.
"""

from parcomp._kernel.language import (
    I32,
    I64,
    U8,
    copy,
    entry,
    fill,
    inline,
    load64,
    local,
    prefetch,
    rarely,
    routine,
    shift_right,
    state,
    swap_bytes,
    trailing_zeros,
)
from parcomp._methods.codecs.bwt.sort_kernels import find_buckets, find_valleys
from parcomp._methods.shared.matches import MULTIPLIER

TIED = -(1 << 31)  # In `order`, this marks a valley that ties with the one before.

_BUCKET_BYTES, _KEY_BYTES = 2, 5
_POSITION_BITS = 64 - 8 * _KEY_BYTES
_POSITION = (1 << _POSITION_BITS) - 1
_SIGN = -(1 << 63)
# A round costs a tied valley about a quarter of what it costs to settle the tie.
_DEPTH = _BUCKET_BYTES + 4 * _KEY_BYTES
_MOST_RANKED = 64  # Up to here, comparing all pairs with vectors is quicker than radix passes.
_TALLIES = 256 * _KEY_BYTES
_SAMPLED_BITS = 8  # One in 2**8 of the different beginnings is counted.


@inline
def _bytes_at(text: U8, start: int) -> int:
    """Eight bytes, the first highest."""
    if rarely(start + 8 > len(text)):
        word = 0
        for index in range(len(text) - start):
            word |= text[start + index] << 8 * index
        return swap_bytes(word)
    return swap_bytes(load64(text, start))


@inline
def _bucket(word: int) -> int:
    return shift_right(word, 64 - 8 * _BUCKET_BYTES)


@inline
def _item(word: int, position: int) -> int:
    return (word & ~_POSITION | position) ^ _SIGN


@entry
def share_unique(text: U8, valleys: I64, seen: I64) -> int:
    """Find the valleys. Estimate how many in a hundred begin with 16 bytes that are new."""
    count, new = find_valleys(text, valleys), 0
    for word in range(len(valleys)):
        bits = valleys[word]
        while bits:
            valley = min(64 * word + trailing_zeros(bits), len(text) - 16)
            bits &= bits - 1
            key = load64(text, valley) * MULTIPLIER
            key = (key ^ shift_right(key, 32) ^ load64(text, valley + 8)) * MULTIPLIER
            if rarely(shift_right(key, 64 - _SAMPLED_BITS) == 1):
                slot = shift_right(key, 32) & (len(seen) - 1)
                new += seen[slot] != key
                seen[slot] = key
    return (100 * new << _SAMPLED_BITS) // max(count, 1)


@entry
def count(text: U8, valleys: I64, first: int, stop: int, heads: I32, bounds: I32) -> int:
    """For the words of `valleys` from `first` to `stop`: each bucket's size, and the `bounds`."""
    find_buckets(text[64 * first : min(64 * stop, len(text))], bounds)
    for word in range(first, stop):
        bits = valleys[word]
        while bits:
            heads[_bucket(_bytes_at(text, 64 * word + trailing_zeros(bits)))] += 1
            bits &= bits - 1
    return 0


@entry
def place(heads: I32, starts: I32) -> int:
    """Turn the counts of all parts, end to end, into the rows at which each fills each bucket."""
    buckets, row = len(starts) - 1, 0
    for bucket in range(buckets):
        for at in range(bucket, len(heads), buckets):
            heads[at], row = row, row + heads[at]
        starts[bucket + 1] = row
    return row


@entry
def deal(text: U8, valleys: I64, first: int, stop: int, heads: I32, items: I64) -> int:
    for word in range(first, stop):
        bits = valleys[word]
        while bits:
            valley = 64 * word + trailing_zeros(bits)
            bits &= bits - 1
            beginning = _bytes_at(text, valley)
            items[heads[_bucket(beginning)]] = _item(beginning << 8 * _BUCKET_BYTES, valley)
            heads[_bucket(beginning)] += 1
    return 0


@inline
def _digit(item: int, place: int) -> int:
    return 256 * place + (shift_right(item ^ _SIGN, _POSITION_BITS + 8 * place) & 255)


@routine
def _sort_by_radix(items: I64, spare: I64) -> None:
    heads = local(I32, _TALLIES)
    for index in range(len(items)):
        for place in range(_KEY_BYTES):
            heads[_digit(items[index], place)] += 1
    source, target = items, spare[: len(items)]
    for place in range(_KEY_BYTES):
        total = 0
        for digit in range(256 * place, 256 * place + 256):
            heads[digit], total = total, total + heads[digit]
        for index in range(len(source)):
            digit = _digit(source[index], place)
            target[heads[digit]] = source[index]
            heads[digit] += 1
        source, target = target, source
    copy(items, 0, source, 0, len(items))


@inline
def _sort(items: I64, spare: I64) -> None:
    if len(items) == 2:
        items[0], items[1] = min(items[0], items[1]), max(items[0], items[1])
    elif len(items) <= _MOST_RANKED:
        for index in range(len(items)):
            item, rank = items[index], 0
            for other in range(len(items)):
                rank += items[other] < item
            spare[rank] = item
        copy(items, 0, spare, 0, len(items))
    else:
        _sort_by_radix(items, spare)


@inline
def _passes_a_valley(text: U8, start: int, end: int) -> bool:
    """Whether these bytes fall and then rise. Any text that begins with them has that valley."""
    has_fallen = False
    for at in range(start + 1, min(end, len(text))):
        if has_fallen and text[at - 1] < text[at]:
            return True
        has_fallen |= text[at - 1] > text[at]
    return False


@state
class _Bucket:
    text: U8
    items: I64
    order: I32
    spare: I64


@inline
def _split(bucket: _Bucket, start: int, end: int, depth: int, groups: I32, count: int) -> int:
    """Add the runs of equal keys to the `count` borders in `groups`, and return the new count."""
    items, first = bucket.items, start
    for row in range(start + 1, end):
        differs = shift_right(items[row] ^ items[row - 1], _POSITION_BITS) != 0
        prefetch(bucket.text, (items[row - 1] & _POSITION) + depth)
        groups[count], groups[count + 1] = first, row
        count += 2 * (differs & (row - first > 1))
        first += (row - first) * differs
    groups[count], groups[count + 1] = first, end
    return count + 2 * (end - first > 1)


@inline
def _next_keys(bucket: _Bucket, depth: int, groups: I32, count: int) -> int:
    """Load the keys at `depth` for the groups that go on, and drop those that are left tied."""
    text, items, kept = bucket.text, bucket.items, 0
    for group in range(0, count, 2):
        start, end = groups[group], groups[group + 1]
        some = items[start] & _POSITION
        # Looking at every doubling of the depth keeps a long run from taking quadratic time.
        rounds = (depth - _DEPTH) // _KEY_BYTES
        if rounds >= 0 and not rounds & (rounds - 1) and _passes_a_valley(text, some, some + depth):
            fill(bucket.order[start + 1 : end], TIED)
            continue
        for row in range(start, end):
            position = items[row] & _POSITION
            items[row] = _item(_bytes_at(text, position + depth), position)
        groups[kept], groups[kept + 1] = start, end
        kept += 2
    return kept


@inline
def _sort_bucket(bucket: _Bucket, start: int, end: int, groups: I32, later: I32) -> None:
    groups[0], groups[1] = start, end
    count, depth = 2, _BUCKET_BYTES
    while count:
        found, depth = 0, depth + _KEY_BYTES
        for group in range(0, count, 2):
            first, stop = groups[group], groups[group + 1]
            _sort(bucket.items[first:stop], bucket.spare)
            found = _split(bucket, first, stop, depth, later, found)
        groups, later = later, groups
        count = _next_keys(bucket, depth, groups, found)


@entry
def sort_buckets(text: U8, starts: I32, items: I64, order: I32, spare: I64, groups: I32) -> int:
    """Put the valleys of the buckets between `starts` into `order`, which is zeros.

    `spare` is as long as the largest of them, and each half of `groups` is two longer.
    """
    bucket, half = _Bucket(text, items, order, spare), len(groups) // 2
    for number in range(len(starts) - 1):
        start, end = starts[number], starts[number + 1]
        if end - start > 1:
            _sort_bucket(bucket, start, end, groups[:half], groups[half:])
        for row in range(start, end):
            order[row] |= items[row] & _POSITION
    return 0
