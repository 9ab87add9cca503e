"""The public functions. Each imports the engine when called, to keep `import parcomp` light."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any, Literal, overload

if TYPE_CHECKING:
    from collections.abc import Callable
    from concurrent.futures import Executor
    from typing import BinaryIO, TextIO, TypeAlias

    from _typeshed import ReadableBuffer, StrOrBytesPath, SupportsRead, SupportsWrite

    from parcomp._engine.listing import Info

    _Level: TypeAlias = int | Literal["max"]
    _Format: TypeAlias = Literal["pcz", "bz2", "gz"]
    _Progress: TypeAlias = Callable[[int, int | None], object]
    _Source: TypeAlias = StrOrBytesPath | SupportsRead[bytes]
    _Target: TypeAlias = StrOrBytesPath | SupportsWrite[bytes]


def compress(
    data: ReadableBuffer,
    level: _Level = 6,
    *,
    workers: int | None = None,
    block_size: int | None = None,
    memory: int | None = None,
    format: _Format = "pcz",
    method: str | None = None,
    reach: int | None = None,
    executor: Executor | None = None,
    progress: _Progress | None = None,
) -> bytes:
    """Compress any buffer.

    level: 1 (fastest) to 9, or "max".
    workers: the most processes to use. The default is the number of CPUs allowed.
    block_size: bytes of input for each window. The default depends on the level.
    memory: a budget in bytes for this process and its workers together.
    format: what to write: "pcz", "bz2" or "gz".
    method: one method for every block, as `parcomp --methods` names it.
    reach: how far back a copy may point, in bytes. 0 makes every block stand alone.
    executor: run on this `concurrent.futures.Executor` and not on parcomp's own pool.
    progress: called with the bytes of input done, and their total or None.

    The result does not depend on `workers`, `memory` or `executor`.
    """
    from parcomp._engine import pipeline
    from parcomp._io.opening import MemorySource, flat_view
    from parcomp._library import arguments

    source, output = MemorySource(flat_view(data)), io.BytesIO()
    options = arguments.writing(level, block_size, format, method, reach)
    options = arguments.with_progress(options, progress, source.size)
    pipeline.compress(source, output, arguments.crew(workers, memory, executor), options)
    return output.getvalue()


def decompress(
    data: ReadableBuffer,
    *,
    workers: int | None = None,
    memory: int | None = None,
    format: _Format | None = None,
    executor: Executor | None = None,
    progress: _Progress | None = None,
    max_length: int | None = None,
) -> bytes:
    """Decompress a .pcz, .bz2 or .gz archive, of one member or several.

    If it holds more than `max_length` bytes, raise ParcompError before they are in memory.
    With `format`, accept no other. The other keywords are those of `compress`.
    """
    from parcomp._engine import pipeline
    from parcomp._io.opening import MemorySource, flat_view
    from parcomp._library import arguments

    source, output = MemorySource(flat_view(data)), io.BytesIO()
    options = arguments.with_progress(arguments.reading(format, max_length), progress, source.size)
    pipeline.decompress(source, output, arguments.crew(workers, memory, executor), options)
    return output.getvalue()


def compress_file(
    source: _Source,
    target: _Target | None = None,
    level: _Level = 6,
    *,
    workers: int | None = None,
    block_size: int | None = None,
    memory: int | None = None,
    format: _Format = "pcz",
    method: str | None = None,
    reach: int | None = None,
    executor: Executor | None = None,
    progress: _Progress | None = None,
) -> str | None:
    """Compress a path, URL or binary file object to another. The source is never deleted.

    A target that you name is replaced once the new one is whole. The default target is the source's
    name plus the format's suffix, and must not exist. Returns the target's name, or None for a file
    object. The keywords are those of `compress`.
    """
    from parcomp._engine import pipeline
    from parcomp._library import arguments, files

    options = arguments.writing(level, block_size, format, method, reach)
    crew = arguments.crew(workers, memory, executor)
    return files.convert(
        pipeline.compress, source, target, lambda name: f"{name}.{format}", crew, options, progress
    )


def decompress_file(
    source: _Source,
    target: _Target | None = None,
    *,
    workers: int | None = None,
    memory: int | None = None,
    format: _Format | None = None,
    executor: Executor | None = None,
    progress: _Progress | None = None,
    max_length: int | None = None,
    sparse: bool = True,
) -> str | None:
    """The reverse of `compress_file`. The default target is the source's name less its suffix.

    With `sparse`, long runs of zeros become holes, if the target is a new regular file.
    """
    from parcomp._engine import pipeline
    from parcomp._library import arguments, files

    options = arguments.reading(format, max_length, sparse)
    crew = arguments.crew(workers, memory, executor)
    return files.convert(
        pipeline.decompress, source, target, files.without_suffix, crew, options, progress
    )


@overload
def open(
    file: _Source | _Target,
    mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = "rb",
    *,
    level: _Level = 6,
    workers: int | None = None,
    block_size: int | None = None,
    memory: int | None = None,
    format: _Format = "pcz",
    method: str | None = None,
    reach: int | None = None,
    executor: Executor | None = None,
    progress: _Progress | None = None,
) -> BinaryIO: ...
@overload
def open(
    file: _Source | _Target,
    mode: Literal["rt", "wt", "xt", "at"],
    *,
    level: _Level = 6,
    workers: int | None = None,
    block_size: int | None = None,
    memory: int | None = None,
    format: _Format = "pcz",
    method: str | None = None,
    reach: int | None = None,
    executor: Executor | None = None,
    progress: _Progress | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> TextIO: ...
@overload
def open(file: _Source | _Target, mode: str, **keywords: Any) -> Any: ...
def open(  # type: ignore[misc]
    file: _Source | _Target,
    mode: str = "rb",
    *,
    level: _Level = 6,
    workers: int | None = None,
    block_size: int | None = None,
    memory: int | None = None,
    format: _Format = "pcz",
    method: str | None = None,
    reach: int | None = None,
    executor: Executor | None = None,
    progress: _Progress | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> Any:
    """Open a path, URL or binary file object, as `lzma.open` does.

    The mode is "r", "w", "x" or "a", with "b" (the default) or "t". Reading goes by content and can
    seek. Appending adds a member. A file object that you pass is not closed. `encoding`, `errors`
    and `newline` are for text, and the other keywords are those of `compress`.
    """
    from parcomp._library import arguments, files

    options = arguments.writing(level, block_size, format, method, reach)
    crew = arguments.crew(workers, memory, executor)
    if isinstance(mode, str) and "t" in mode:
        encoding = io.text_encoding(encoding)
    text = {"encoding": encoding, "errors": errors, "newline": newline}
    return files.open_archive(file, mode, text, crew, options, progress)


def info(file: _Source) -> Info:
    """The sizes, blocks and recipes of a .pcz archive. Only its indexes are read."""
    from parcomp._engine.listing import read_info
    from parcomp._io.opening import open_source
    from parcomp._library import arguments

    arguments.is_path("file", file, "read")
    with open_source(file) as source:
        return read_info(source)
