"""Where each input's output goes, and which inputs are left alone. The rules are bzip2's."""

import errno
import os
import stat
from contextlib import suppress

from parcomp._cli.arguments import Command
from parcomp._cli.console import RefusedError, display_name
from parcomp._formats import registry
from parcomp._io.opening import Source, is_url, open_source
from parcomp._io.urls import output_base

_UNKNOWN_SUFFIX = ".out"


def open_input(name: str) -> Source:
    return open_source(0 if name == "-" else name, display_name(name))


def as_path(name: str) -> str:
    """The path behind a file:// URL. Any other name stays as it is."""
    if not is_url(name):
        return name
    from parcomp._io.remote import local_path

    return local_path(name) or name


def derives_name(command: Command, name: str) -> bool:
    """Whether the output is a file named after the input."""
    explicit = command.to_stdout or command.output or command.range
    return not explicit and command.action != "test" and name != "-"


def writes_stdout(command: Command, name: str) -> bool:
    return command.action != "test" and not command.output and not derives_name(command, name)


def original_name(name: str) -> str | None:
    return registry.original_name(output_base(name))


def derived_name(command: Command, name: str) -> str:
    if command.action == "compress":
        return f"{output_base(name)}.{command.format}"
    return original_name(name) or output_base(name) + _UNKNOWN_SUFFIX


def skipped_suffix(command: Command, name: str) -> str | None:
    """The suffix for which `name` is not compressed again, if it has one."""
    if command.action != "compress" or not (derives_name(command, name) or command.as_bzip2):
        return None
    return next(filter(output_base(name).endswith, registry.FORMATS[command.format].suffixes), None)


def check_terminals(command: Command, name: str) -> None:
    if command.action == "compress":
        if writes_stdout(command, name) and os.isatty(1):
            raise RefusedError("compressed data is not written to a terminal (try --help)")
    elif name == "-" and os.isatty(0):
        raise RefusedError("compressed data is not read from a terminal (try --help)")


def check_input(command: Command, name: str) -> None:
    """Raise if `name` is to be skipped. It is not opened, since opening a FIFO may block."""
    check_terminals(command, name)
    if name == "-":
        return
    local = not is_url(name)
    if local and stat.S_ISDIR(os.stat(name).st_mode):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), name)
    if suffix := skipped_suffix(command, name):
        hint = " (--list lists it; -l is the load average)" if command.heed_load else ""
        raise RefusedError(f"{display_name(name)}: already has the {suffix} suffix{hint}")
    if derives_name(command, name) and local and not command.force:
        _check_replaceable(name, command.action == "recover")
        if os.path.lexists(target := derived_name(command, name)):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), target)


def _check_replaceable(name: str, any_links: bool) -> None:
    found = os.lstat(name)
    if stat.S_ISLNK(found.st_mode):
        why = "is a symbolic link"
    elif not stat.S_ISREG(found.st_mode):
        why = "is not a regular file"
    elif found.st_nlink > 1 and not any_links:
        why = f"has {found.st_nlink - 1} other link{'s' * (found.st_nlink > 2)}"
    else:
        return
    raise RefusedError(f"{name}: {why} (-f, -c or -o reads it anyway)")


def independent(command: Command) -> bool:
    """Whether the files may be worked on at once: no two share a file, by any of its names."""
    if any(name == "-" or writes_stdout(command, name) for name in command.files):
        return False
    paths = list(command.files)
    if command.action != "test":
        paths += [derived_name(command, name) for name in command.files]
    return len({_place(as_path(path)) for path in paths}) == len(paths)


def _place(path: str) -> object:
    """The same for all spellings that some file system takes for one file, existing or not."""
    import unicodedata

    with suppress(OSError):
        found = os.stat(path)
        return found.st_dev, found.st_ino
    folder, name = os.path.split(os.path.realpath(path))
    return name and _place(folder), unicodedata.normalize("NFKD", name.casefold()).rstrip(". ")


def total_size(names: list[str]) -> int | None:
    """The bytes in all the inputs that exist, or None if one cannot tell."""
    total = 0
    for name in names:
        try:
            found = os.stat(0 if name == "-" else name)
        except OSError:
            if is_url(name):
                return None
            continue
        if stat.S_ISREG(found.st_mode):
            total += found.st_size
        elif not stat.S_ISDIR(found.st_mode):
            return None
    return total
