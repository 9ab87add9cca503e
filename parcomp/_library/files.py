"""The library's rules for names and modes: what is opened, replaced, appended to or refused."""

import io
import os
import stat
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from parcomp._engine.options import Options
from parcomp._engine.pipeline import sound_end
from parcomp._formats.registry import in_words, original_name, require_format
from parcomp._io.opening import Source, is_url, open_source
from parcomp._io.output import open_output
from parcomp._io.urls import output_base, shown
from parcomp._library import arguments
from parcomp_scheduler import Crew

_MODES = {kind + flavour for kind in "rwxa" for flavour in ("", "b", "t")}


def without_suffix(name: str) -> str:
    if (original := original_name(name)) is None:
        raise ValueError(f"target is needed, as {shown(name)!r} does not end in {in_words('.{}')}")
    return original


def convert(
    run: Callable[[Source, Any, Crew, Options], object],
    file: Any,
    target: Any,
    rename: Callable[[str], str],
    crew: Crew,
    options: Options,
    progress: Any,
) -> str | None:
    """Run from one file to another. `rename` makes the default target from the source's name."""
    has_name = arguments.is_path("source", file, "read")
    named = target is not None
    if not named:
        if not has_name:
            raise ValueError("target is needed when source is a file object")
        target = rename(output_base(os.fsdecode(file)))
    to_path = arguments.is_path("target", target, "write")
    with open_source(file, in_sequence=True) as source:
        options = arguments.with_progress(options, progress, source.size)
        if not to_path:
            run(source, target, crew, options)
            return None
        with open_output(os.fsdecode(target), source, overwrite=named, follow=named) as output:
            run(source, output.file, crew, options)
            output.commit(like=source.stat)
    return os.fsdecode(target)


def open_archive(
    file: Any, mode: Any, text: dict[str, Any], crew: Crew, options: Options, progress: Any
) -> Any:
    if not isinstance(mode, str):
        raise TypeError(f"mode must be a string, not {type(mode).__name__}")
    if mode not in _MODES:
        raise ValueError(f"mode must be r, w, x or a, with b or t, not {mode!r}")
    if "t" in mode:
        io.TextIOWrapper(io.BytesIO(), **text)  # Refuse bad values before a file is emptied.
    elif given := [name for name, value in text.items() if value is not None]:
        raise ValueError(f"{given[0]} is not supported in binary mode")
    writing = arguments.with_progress(options, progress, None)
    binary: Any
    if mode[0] == "r":
        from parcomp._library.reader import Reader

        arguments.is_path("file", file, "read")
        source = open_source(file)
        binary = Reader(source, crew, arguments.with_progress(options, progress, source.size))
    else:
        binary = _open_writer(file, mode[0], crew, writing)
    # Text that waited in the wrapper would be lost if the writer were finished first.
    return io.TextIOWrapper(binary, write_through=True, **text) if "t" in mode else binary


def _open_writer(file: Any, kind: str, crew: Crew, options: Options) -> Any:
    from parcomp._library.writer import Writer

    if not arguments.is_path("file", file, "write"):
        return Writer(file, None, crew, options)
    if kind == "a":
        _prepare_to_append(file, crew, options)
    opened: Any
    if is_url(file):
        from parcomp._io import remote

        opened = remote.open_for_writing(file, kind)
    else:
        opened = io.FileIO(os.fspath(file), kind)
    try:
        return Writer(opened, opened.close, crew, options)
    except BaseException:
        opened.close()
        raise


def _prepare_to_append(file: Any, crew: Crew, options: Options) -> None:
    """What follows a broken archive, or one of another format, could not be read back."""
    try:
        if not is_url(file) and not stat.S_ISREG(os.stat(file).st_mode):
            return
        source = open_source(file)
    except (FileNotFoundError, PermissionError):
        return
    with source:
        if not source.peek(1):
            return
        if (found := require_format(source).name) != options.format:
            raise ValueError(f"format must be {found!r} to append to {source.name}")
        end = sound_end(source, crew)
        # We read on after padding, but gzip and bzip2 stop there.
        if source.stat and end < source.stat.st_size and source.location and not source.changed():
            with suppress(OSError):
                os.truncate(source.location, end)
