"""Samples for trials."""

from parcomp._kernel import Kernels
from parcomp._methods.interface import BYTES, Stream
from parcomp._methods.rules.gather import concatenate
from parcomp._optimizer.objective import density
from parcomp._optimizer.survey import is_noise
from parcomp_scheduler import Buffer

_kernels = Kernels(f"{__package__}.sampling_kernels")

# More pieces see more of a stream, but each has less context than the codec will really have.
_PIECES = 8
_SMALLEST_PIECE = 4 << 10  # In elements.
# Noise has no context to lose, and more pieces are likelier to meet what is not noise.
_PIECES_OF_NOISE = 32
_PROBE, _PROBE_PIECES = 16 << 10, 4
DISTANT_COST = 1.5  # Nanoseconds a byte for `distant_repeats`.
_GOLDEN = 0.618  # Evenly spaced pieces could all fall on the same face of a periodic layout.
_FEWEST_ROWS, _ROWS_SHARE = 16, 12  # A codec that looks at the row above needs a few.
# Below this density a sample is mostly what each method spends once, so it is enlarged to make up.
_SPARSE, _MOST_ENLARGED = 0.06, 4


def _piece(stream: Stream, size: int, centre: int) -> Stream:
    """One piece, in whole rows."""
    row = stream.width * max(stream.stride, 1)
    unit = row if row <= size // 2 else stream.width
    start = max(min(centre - size // 2, len(stream.data) - size), 0) // unit * unit
    return stream._replace(data=memoryview(stream.data)[start : start + size // unit * unit])


def size_for(stream: Stream, share: float, least: int) -> int:
    """The size of a first sample: a share of the stream, if that gives the methods enough."""
    total = len(stream.data)
    rows = min(_FEWEST_ROWS * stream.stride * stream.width, total // _ROWS_SHARE)
    size = max(int(total * share), rows, least)
    if size < min(2 * least, total // 2):
        middle = memoryview(stream.data)[(total - least) // 2 :][:least]
        size = max(size, int(least * min(_SPARSE / density(middle), _MOST_ENLARGED)))
    return size


def probe(data: Buffer) -> Buffer:
    """A sample just large enough to measure the density."""
    return data if len(data) <= _PROBE else _pieces(Stream(data), _PROBE, _PROBE_PIECES).data


def typical(stream: Stream, size: int) -> Stream:
    """One piece, since joins would break records: of five, the second hardest to compress.

    The easy parts of a stream, such as the margin of a picture, say little about its total.
    """
    centres = [len(stream.data) * tenths // 10 for tenths in (5, 3, 7, 1, 9)]
    hardness = {at: round(density(_piece(stream, _PROBE // 4, at).data), 1) for at in centres}
    wanted = sorted(hardness.values())[-2 % len(hardness)]
    return _piece(stream, size, next(at for at in centres if hardness[at] == wanted))


def spread(stream: Stream, size: int) -> Stream:
    """Pieces from all over the stream."""
    count = min(_PIECES, size // (_SMALLEST_PIECE * stream.width))
    if stream.stride or count < 2:
        return typical(stream, size)
    sample = _pieces(stream, size, count)
    if stream.kind == BYTES and is_noise(sample.data):
        return _pieces(stream, size, _PIECES_OF_NOISE)
    return sample


def _pieces(stream: Stream, size: int, count: int) -> Stream:
    piece = size // count // stream.width * stream.width
    share = len(stream.data) // count
    places = (n * share + int((share - piece) * ((0.5 + n * _GOLDEN) % 1)) for n in range(count))
    starts = [place // stream.width * stream.width for place in places]
    return stream._replace(data=concatenate(stream.data, [(at, at + piece) for at in starts]))


def distant_repeats(data: Buffer) -> float:
    """The share of what is new to a small sample that the whole has seen before."""
    return _kernels.distant_repeats(data, _PROBE) / 1000
