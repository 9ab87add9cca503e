"""The table of chunks, and the passes over a window's chunks that decide what is copied.

`finest` is the bounds of the finest tier. `places` has a value for each of those chunks: the
address where its bytes are coded, or `_NOWHERE`.

The table is in buckets. A full bucket gives up the entry that is shortest for its age, unless the
new one is shorter still for the age that every entry starts with.
"""

from parcomp._kernel.language import I64, U32, bit_length, divide, entry, fill, inline, prefetch

_NOWHERE = -1
_DIGEST = 3  # Words. An entry has one more: its address, above its rank.
_ENTRY = 4
_RANK_BITS = 5
_RANK_MASK = (1 << _RANK_BITS) - 1
_BUCKET = 4 * _ENTRY  # Two cache lines. Wider buckets choose better what to give up, and slower.
_AHEAD = 8  # Chunks between asking for a bucket and using it.
_EXPIRED = 1 << 62
# That age, in bytes of input for each word of the table. With less, a burst of short chunks pushes
# out long ones. With more, long ones leave no room for the short.
_STARTING_AGE = 64
# Chunks of more bits than this last far longer than their length alone would let them. Only they
# can span a terabyte. Lowering it takes room from those that find the ends of a duplicate closely.
_LONG_BITS = 19


@inline
def _bucket(table: I64, digests: I64, chunk: int) -> int:
    return digests[chunk * _DIGEST] * _BUCKET & len(table) - 1


@inline
def _fetch_ahead(table: I64, digests: I64, chunk: int) -> None:
    if (chunk + _AHEAD) * _DIGEST < len(digests):
        bucket = _bucket(table, digests, chunk + _AHEAD)
        prefetch(table, bucket)
        prefetch(table, bucket + _BUCKET // 2)


@inline
def _holds(table: I64, slot: int, digests: I64, chunk: int) -> bool:
    at = chunk * _DIGEST
    return (
        table[slot] == digests[at]
        and table[slot + 1] == digests[at + 1]
        and table[slot + 2] == digests[at + 2]
    )


@inline
def _length(bounds: U32, chunk: int) -> int:
    return bounds[2 * chunk + 1] - bounds[2 * chunk]


@entry
def clear(places: I64) -> int:
    fill(places, _NOWHERE)
    return 0


@entry
def look_up(bounds: U32, digests: I64, table: I64, oldest: int, finest: U32, places: I64) -> int:
    """Place the chunks of one tier that the table has at `oldest` or later, unless they are."""
    part = 0
    for chunk in range(len(bounds) // 2):
        _fetch_ahead(table, digests, chunk)
        start, stop = bounds[2 * chunk], bounds[2 * chunk + 1]
        while finest[2 * part] < start:
            part += 1
        if places[part] != _NOWHERE:
            continue
        bucket = _bucket(table, digests, chunk)
        for slot in range(bucket, bucket + _BUCKET, _ENTRY):
            address = table[slot + _DIGEST] >> _RANK_BITS
            if _holds(table, slot, digests, chunk) and address >= oldest:
                while part < len(places) and finest[2 * part] < stop:
                    places[part] = address + finest[2 * part] - start
                    part += 1
    return 0


@entry
def drop_short(weights: U32, places: I64, shortest: int) -> int:
    """Forget each stretch of placed chunks whose weights add up to less than `shortest`."""
    first = weight = 0
    for chunk in range(len(places) + 1):
        if chunk < len(places) and places[chunk] != _NOWHERE:
            weight += weights[chunk]
            continue
        if weight < shortest:
            fill(places[first:chunk], _NOWHERE)
        first, weight = chunk + 1, 0
    return 0


@inline
def _index(values: I64, count: int, value: int) -> int:
    """Where `value` is among the first `count`, or -1."""
    at = count - 1
    while at >= 0 and values[at] != value:
        at -= 1
    return at


@entry
def tally(finest: U32, places: I64, window: int, sources: I64, gains: I64) -> int:
    """List the windows that are drawn on, as many as fit, with the bytes from each."""
    count = 0
    for chunk in range(len(places)):
        if places[chunk] != _NOWHERE:
            source = divide(places[chunk], window)
            at = _index(sources, count, source)
            if at < 0 and count < len(sources):
                at, sources[count] = count, source
                count += 1
            if at >= 0:
                gains[at] += _length(finest, chunk)
    return count


@entry
def keep_sources(places: I64, window: int, sources: I64) -> int:
    for chunk in range(len(places)):
        place = places[chunk]
        if place != _NOWHERE and _index(sources, len(sources), divide(place, window)) < 0:
            places[chunk] = _NOWHERE
    return 0


@entry
def count_unplaced(finest: U32, places: I64) -> int:
    size = 0
    for chunk in range(len(places)):
        if places[chunk] == _NOWHERE:
            size += _length(finest, chunk)
    return size


@entry
def place_rest(finest: U32, places: I64, start: int, closed_up: int) -> int:
    """Give the other chunks addresses in their own window: where they lie, or `closed_up`."""
    size = 0
    for chunk in range(len(places)):
        if places[chunk] == _NOWHERE:
            places[chunk] = start + (size if closed_up else finest[2 * chunk])
            size += _length(finest, chunk)
    return 0


@entry
def list_runs(finest: U32, places: I64, start: int, runs: I64) -> int:
    """Write the window's runs, as `Layout` describes them. Return the number of values."""
    at = 0
    for chunk in range(len(places)):
        position, address = finest[2 * chunk], places[chunk] - start
        if at and address and position - runs[at - 3] == address - runs[at - 1] == runs[at - 2]:
            runs[at - 2] += _length(finest, chunk)
        else:
            runs[at], runs[at + 1], runs[at + 2] = position, _length(finest, chunk), address
            at += 3
    return at


@inline
def _rank(length: int) -> int:
    """An entry lasts twice as long for each step of this."""
    bits = bit_length(length)
    return min(bits + 2 * max(bits - _LONG_BITS, 0), _RANK_MASK)


@inline
def _slot_for(table: I64, digests: I64, chunk: int, key: int, oldest: int) -> int:
    """The slot for a chunk with this `key`, its address and rank, or `_NOWHERE`."""
    bucket, age = _bucket(table, digests, chunk), _STARTING_AGE * len(table)
    now = key >> _RANK_BITS
    chosen, stalest = _NOWHERE, age >> (key & _RANK_MASK)
    for slot in range(bucket, bucket + _BUCKET, _ENTRY):
        if _holds(table, slot, digests, chunk):
            return slot
        address, rank = table[slot + _DIGEST] >> _RANK_BITS, table[slot + _DIGEST] & _RANK_MASK
        is_live = rank and address >= oldest
        staleness = (age + max(now - address, 0)) >> rank if is_live else _EXPIRED
        if staleness >= stalest:
            chosen, stalest = slot, staleness
    return chosen


@entry
def remember(
    bounds: U32, digests: I64, table: I64, oldest: int, finest: U32, places: I64, start: int
) -> int:
    """Enter the chunks of one tier that are coded whole in the window at `start`."""
    part = 0
    for chunk in range(len(bounds) // 2):
        _fetch_ahead(table, digests, chunk)
        address, whole = places[part], True
        while part < len(places) and finest[2 * part] < bounds[2 * chunk + 1]:
            whole &= places[part] >= start
            part += 1
        key = address << _RANK_BITS | _rank(_length(bounds, chunk))
        slot = _slot_for(table, digests, chunk, key, oldest) if whole else _NOWHERE
        if slot != _NOWHERE:
            for word in range(_DIGEST):
                table[slot + word] = digests[chunk * _DIGEST + word]
            table[slot + _DIGEST] = key
    return 0
