"""The table of formats. A format's code is imported when it is first used, as start-up counts."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from parcomp._errors import CorruptError, damaged, truncated
from parcomp._formats import magic

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping

    from parcomp._formats.interface import Decoder, Encoder, Encoding
    from parcomp._formats.trailing import Trailing
    from parcomp._io.source import Source


class Format:
    # Not a NamedTuple, which would spend 2 ms of every start on compiling these annotations.
    def __init__(
        self,
        name: str,
        magic: bytes,
        suffixes: Mapping[str, str],
        encoder: Callable[[Encoding], Encoder],
        decoder: Callable[[Source, Trailing], Decoder],
    ) -> None:
        self.name = name  # Also the suffix of a new archive.
        self.magic = magic
        self.suffixes = suffixes  # Each with what takes its place when decompressing.
        self.encoder = encoder
        self.decoder = decoder


def _pcz_encoder(encoding: Encoding) -> Encoder:
    from parcomp._formats.pcz.encoder import PczEncoder

    return PczEncoder(encoding)


def _pcz_decoder(source: Source, trailing: Trailing) -> Decoder:
    from parcomp._formats.pcz.decoder import PczDecoder

    return PczDecoder(source, trailing)


def _bz2_encoder(encoding: Encoding) -> Encoder:
    from parcomp._formats.bz2.writer import Bz2Encoder

    return Bz2Encoder(encoding)


def _bz2_decoder(source: Source, trailing: Trailing) -> Decoder:
    from parcomp._formats.bz2.reader import Bz2Decoder

    return Bz2Decoder(source, trailing)


def _gz_encoder(encoding: Encoding) -> Encoder:
    from parcomp._formats.gz import GzEncoder

    return GzEncoder(encoding)


def _gz_decoder(source: Source, trailing: Trailing) -> Decoder:
    from parcomp._formats.gz import GzDecoder

    return GzDecoder(source, trailing)


_BZ2_SUFFIXES = {".bz2": "", ".bz": "", ".tbz2": ".tar", ".tbz": ".tar", ".tz2": ".tar"}

FORMATS = {
    format.name: format
    for format in (
        Format("pcz", magic.PCZ, {".pcz": ""}, _pcz_encoder, _pcz_decoder),
        Format("bz2", magic.BZ2, _BZ2_SUFFIXES, _bz2_encoder, _bz2_decoder),
        Format("gz", magic.GZ, {".gz": "", ".tgz": ".tar"}, _gz_encoder, _gz_decoder),
    )
}


def in_words(pattern: str) -> str:
    """The formats' names as a list for a message, each put into `pattern`."""
    *others, last = map(pattern.format, FORMATS)
    return f"{', '.join(others)} or {last}"


def original_name(name: str) -> str | None:
    """What an archive of this name decompresses to, or None if its suffix is unknown."""
    for format in FORMATS.values():
        for suffix, replacement in format.suffixes.items():
            stem, end = name[: -len(suffix)], name[-len(suffix) :]
            if end.lower() == suffix and os.path.basename(stem):  # pbzip2 ignores the case too.
                return stem + replacement
    return None


def detect(source: Source) -> Format | None:
    """The format that `source` starts with, or None if it is no archive. Nothing is consumed."""
    start = source.peek(magic.MEMBER_START_SIZE)
    for format in FORMATS.values():
        if start.startswith(format.magic):
            return format
    if any(format.magic.startswith(start) for format in FORMATS.values()):
        raise truncated(source.name, len(start))
    from parcomp._formats.pcz.records import HEADER_SIZE, VERSION, pack_header

    rest = source.peek(HEADER_SIZE)[len(magic.PCZ) :]
    if any(rest == pack_header(version + 1)[len(magic.PCZ) :] for version in range(VERSION)):
        raise damaged(source.name, 0, "the header fails its checksum")
    return None


def require_format(source: Source, name: str | None = None) -> Format:
    """Like `detect`, but what is no archive, or is not of the format `name`, is an error."""
    if (format := detect(source)) is None:
        raise CorruptError(f"{source.name}: not a {in_words('.{}')} archive")
    if name not in (None, format.name):
        raise CorruptError(f"{source.name}: not a .{name} archive")
    return format
