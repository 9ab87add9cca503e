"""Cut a window into chunks, and join chunks into longer ones, at places that the content picks."""

from parcomp._engine.duplicates.shapes import DIGEST_SIZE, SHORTEST_CHUNK
from parcomp._kernel import vectors
from parcomp._kernel.language import U8, U32, entry, inline, load64, trailing_zeros, view
from parcomp._kernel.vectors import Vector
from parcomp._methods.shared.matches import substance

# After `SHORTEST_CHUNK` bytes, a chunk ends at one place in 2**_CUT_BITS. Shorter chunks lose
# less at the ends of a duplicate, and fill the table sooner.
_CUT_BITS = 8
_LONGEST = 8192
# A place is picked by a hash of the four bytes at each step of the context before it. More steps
# tell apart more places in data with few distinct words, and take longer.
_CONTEXT, _CONTEXT_STEP = 32, 8
_LANES = 8
_SPAN = 4 * _LANES  # The places that are tried at once.
# A chunk also ends where so many zeros do, since files in tars and file systems start there.
_PADDING = 32
# So many zeros are in no chunk. Taking out fewer would break up the rows of pictures and tables.
_SHORTEST_HOLE = 16 << 10
# The mean and the greatest number of chunks that are joined. More would need fewer tiers, and make
# the search coarser in larger steps.
_FAN = 8
_WIDEST_FAN = 32
_MIXER = 0x9E3779B1


@inline
def _next_padding(text: U8, position: int) -> tuple[int, int]:
    """The next run of at least `_PADDING` zeros, or an empty one at the end."""
    probe = position
    while probe + 8 <= len(text):
        if load64(text, probe):
            probe += _PADDING - 8
            continue
        start, stop = probe, probe + 8
        while start > position and not text[start - 1]:
            start -= 1
        while stop + 8 <= len(text) and not load64(text, stop):
            stop += 8
        while stop < len(text) and not text[stop]:
            stop += 1
        if stop - start >= _PADDING:
            return start, stop
        probe = stop
    return len(text), len(text)


@inline
def _words(text: U8, position: int) -> Vector:
    return vectors.load(view(U32, text[position : position + _SPAN]), 0, _LANES)


@inline
def _picks(text: U8, position: int) -> int:
    """Bit i is set if a chunk may end at `position + i`, for i below `_SPAN`."""
    picked = vectors.splat(_words(text, position - _CONTEXT), 0)
    for byte in range(4):
        mixed = vectors.splat(picked, 1)
        for before in range(_CONTEXT, 0, -_CONTEXT_STEP):
            mixed = (mixed + _words(text, position + byte - before)) * _MIXER
        picked |= (mixed >> 32 - _CUT_BITS == 0) & 0xFF << 8 * byte
    return vectors.bit_mask(vectors.reinterpret(U8, picked))


@inline
def _next_cut(text: U8, start: int, stop: int) -> int:
    """The end of the chunk at `start`, or `stop` if the content picks none before."""
    stop = min(stop, start + _LONGEST)
    for position in range(start + SHORTEST_CHUNK, min(stop, len(text) - _SPAN), _SPAN):
        picks = _picks(text, position)
        if picks:
            return min(position + trailing_zeros(picks), stop)
    return stop


@entry
def cut(text: U8, bounds: U32) -> int:
    """Write the start and stop of each chunk, and return their number. Zeros lie between them."""
    count = start = searched = 0
    while searched < len(text):
        zeros, searched = _next_padding(text, searched)
        is_hole = searched - zeros >= _SHORTEST_HOLE
        while start < zeros:
            stop = _next_cut(text, start, zeros)
            if stop == zeros and not is_hole:
                stop = searched
                if stop - start < SHORTEST_CHUNK and stop < len(text):
                    break
            bounds[2 * count], bounds[2 * count + 1] = start, stop
            count += 1
            start = stop
        if is_hole:
            start = searched
    return count


@entry
def weigh(text: U8, bounds: U32, weights: U32) -> int:
    for chunk in range(len(weights)):
        weights[chunk] = substance(text[bounds[2 * chunk] : bounds[2 * chunk + 1]])
    return 0


@entry
def join(bounds: U32, digests: U8, members: U32, joined: U32) -> int:
    """Group one tier's chunks, never across zeros. Return the number of groups.

    `members` gets the range of each group's chunks, and `joined` its range of the window.
    """
    total = len(bounds) // 2
    count = first = 0
    for chunk in range(total):
        picked = chunk > first and digests[(chunk + 1) * DIGEST_SIZE - 1] % _FAN == 0
        parted = chunk + 1 == total or bounds[2 * chunk + 1] != bounds[2 * chunk + 2]
        if picked or parted or chunk + 1 - first == _WIDEST_FAN:
            members[2 * count], members[2 * count + 1] = first, chunk + 1
            joined[2 * count], joined[2 * count + 1] = bounds[2 * first], bounds[2 * chunk + 1]
            count += 1
            first = chunk + 1
    return count
