"""Telling the formats apart, and what each of them offers to the engine."""

from collections.abc import Generator, Iterable
from importlib import import_module
from typing import Protocol

from parcomp._engine.options import Options
from parcomp._errors import CorruptError, ParcompError, damaged, truncated
from parcomp._formats.pcz import records
from parcomp._formats.trailing import Trailing
from parcomp._io.opening import Source
from parcomp._methods.recipes import MAX_BLOCK
from parcomp_scheduler import Buffer, Crew, Extent, Result, Task

_MAGIC = {"pcz": records.HEADER_MARKER, "bz2": b"BZh", "gz": b"\x1f\x8b"}


class Encoder(Protocol):
    """Turns windows into tasks, and their results, in order, into an archive."""

    @property
    def window(self) -> int:
        """Bytes of input for each task."""

    @property
    def overlap(self) -> int:
        """Bytes of earlier input that a task wants before its own."""

    def start(self) -> bytes: ...

    def task(self, data: Buffer | Extent, lead: int) -> Task:
        """The first `lead` bytes of `data` are overlap."""

    def merge(self, task: Task, result: Result) -> Iterable[Buffer]: ...

    def finish(self) -> bytes: ...


def make_encoder(options: Options) -> Encoder:
    if options.window:
        options = options._replace(window=min(options.window, MAX_BLOCK))
    native = options.format == "pcz"
    module = "parcomp._formats.pcz.encoder" if native else f"parcomp._formats.{options.format}"
    encoder: Encoder = import_module(module).Encoder(options)
    return encoder


def decode_foreign(
    format: str, source: Source, crew: Crew, trailing: Trailing
) -> Generator[Buffer, None, None]:
    """The data of a .bz2 or .gz archive, in pieces."""
    yield from import_module(f"parcomp._formats.{format}").decode(source, crew, trailing)


def detect(source: Source) -> str | None:
    """The format that `source` starts with, or None if it is no archive. Nothing is consumed."""
    start = source.peek(records.HEADER_SIZE)
    for name, magic in _MAGIC.items():
        if start.startswith(magic):
            return name
    if any(magic.startswith(start) for magic in _MAGIC.values()):
        raise truncated(source.name, len(start))
    if start[records.MARKER_SIZE :] == records.pack_header()[records.MARKER_SIZE :]:
        raise damaged(source.name, 0, "the header fails its checksum")
    return None


def require_format(source: Source) -> str:
    if format := detect(source):
        return format
    raise CorruptError(f"{source.name}: not a .pcz, .bz2 or .gz archive")


def check_length(source: Source, options: Options, length: int) -> None:
    if options.max_length is not None and length > options.max_length:
        raise ParcompError(f"{source.name}: holds more than max_length={options.max_length} bytes")
