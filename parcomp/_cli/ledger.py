"""The files that a command reads and has written. Not even -f lets an output replace one."""

import contextlib
import os
import stat

from parcomp._cli import names
from parcomp._cli.arguments import Command
from parcomp._cli.console import RefusedError, display_name
from parcomp._io.urls import is_url


class Ledger:
    """Knows files by inode, which covers any spelling, and by path, as some mounts have none."""

    def __init__(self, command: Command) -> None:
        self._inputs: set[object] = set()
        self._outputs: set[object] = set()
        for name in command.files:
            if name == "-":
                self._inputs |= _inode(0)
            elif not names.skipped_suffix(command, name):
                self._inputs |= _identities(name, follow=True)
        if any(names.writes_stdout(command, name) for name in command.files):
            self._outputs |= _inode(1)

    def check_target(self, target: str) -> None:
        """Raise if a new file at `target` would take the place of one of the command's own."""
        shown = display_name(target)
        if self.wrote(target):
            raise RefusedError(f"{shown}: already exists, and was written by this command")
        path = names.as_path(target)
        if self._inputs & _identities(path) and (is_url(path) or os.path.lexists(path)):
            raise RefusedError(f"{shown}: is an input of this command, and is not overwritten")

    def add_output(self, target: str) -> None:
        self._outputs |= _identities(target, follow=True)

    def wrote(self, name: str) -> bool:
        return bool(self._outputs & _identities(name))


def _identities(name: str, follow: bool = False) -> set[object]:
    """What stands for the name itself, and with `follow` for the file that it links to."""
    if is_url(name := names.as_path(name)):
        return {name}
    folder, last = os.path.split(name)
    with contextlib.suppress(OSError):  # The current folder may have been removed.
        name = os.path.join(os.path.realpath(folder), last)
    return {name} | _inode(name) | _inode(name, follow)


def _inode(file: str | int, follow: bool = False) -> set[object]:
    try:
        found = os.fstat(file) if isinstance(file, int) else os.stat(file, follow_symlinks=follow)
    except OSError:
        return set()
    replaceable = stat.S_ISREG(found.st_mode) or stat.S_ISLNK(found.st_mode)
    return {(found.st_dev, found.st_ino)} if replaceable else set()
