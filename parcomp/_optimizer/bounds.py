"""The best that a slow codec is likely to do, judged from zstd's result. It spares many trials."""

from parcomp._methods.interface import Method
from parcomp._optimizer.survey import is_noise
from parcomp_scheduler import Buffer

# LZMA hardly ever gets below these shares of zstd's size. It does best on pages and counters.
_LZMA_ON_TEXT, _LZMA_ON_BINARY = 0.75, 0.5
# Block sorting hardly ever keeps less than the square of zstd's share, except on a sample that is
# nearly noise to zstd, where it may keep this.
_BWT_ON_DENSE = 0.8
_CONTROLS = bytes([*range(1, 9), *range(14, 32)])  # Not zero, which pads the text in a tar file.
_BINARY = 0.03


def _is_binary(sample: Buffer) -> bool:
    some = bytes(sample[:: len(sample) // 2048 | 1])
    return len(some.translate(None, _CONTROLS)) < (1 - _BINARY) * len(some)


def at_best(method: Method, sample: Buffer, zstd_share: float, thorough: bool) -> float:
    """The least share of the sample that a method may keep; 0 if there is no telling."""
    if method.name not in ("bwt", "lzma"):
        return 0
    if zstd_share > 1 and is_noise(sample):
        return zstd_share
    if method.name == "bwt":
        return min(zstd_share**2, _BWT_ON_DENSE)
    return zstd_share * (_LZMA_ON_BINARY if thorough and _is_binary(sample) else _LZMA_ON_TEXT)
