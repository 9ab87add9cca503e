"""A parallel lossless compressor that chooses its method for each block.

`compress`, `decompress` and `open` are used like those of `lzma`. Importing this starts nothing.
"""

from parcomp._errors import (
    CorruptError,
    ParcompError,
    TruncatedError,
    UnsupportedError,
    WorkerError,
)
from parcomp._library.api import compress, compress_file, decompress, decompress_file, info, open
from parcomp._library.fsspec_hook import register as _register_with_fsspec
from parcomp._version import __version__ as __version__

__all__ = [
    "CorruptError",
    "ParcompError",
    "TruncatedError",
    "UnsupportedError",
    "WorkerError",
    "compress",
    "compress_file",
    "decompress",
    "decompress_file",
    "info",
    "open",
]

_register_with_fsspec()
