"""--report: the page's file is claimed before the work, so that a bad name fails at once."""

import contextlib
import os
from typing import TYPE_CHECKING, Self

from parcomp._cli import names
from parcomp._cli.arguments import Command
from parcomp._cli.console import RefusedError
from parcomp._engine.listing import Info
from parcomp._io.output import Output

if TYPE_CHECKING:
    from parcomp._inspect.compare import Comparison


def _same_file(path: str, other: str | int) -> bool:
    with contextlib.suppress(OSError):
        return os.path.samestat(os.stat(path), os.stat(other))
    return isinstance(other, str) and os.path.realpath(path) == os.path.realpath(other)


def _files_in_use(command: Command) -> list[str | int]:
    files: list[str | int] = [0 if name == "-" else name for name in command.files]
    if command.action == "compress":
        for name in command.files:
            derived = names.derives_name(command, name)
            files.append(names.derived_name(command, name) if derived else command.output or 1)
    return [names.as_path(file) if isinstance(file, str) else file for file in files]


class Report:
    def __init__(self, command: Command) -> None:
        self.path = path = command.report or ""
        if any(_same_file(path, other) for other in _files_in_use(command)):
            raise RefusedError(f"{path}: the report cannot be the input or the output as well")
        self.archives: list[tuple[str, Info]] = []
        self.comparisons: list[Comparison] = []
        # An earlier page is simply replaced. Any other name may be an input that was misplaced.
        is_page = path.lower().endswith((".html", ".htm"))
        self._output = Output(path, overwrite=command.force or is_page)

    def __enter__(self) -> Self:
        self._output.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._output.__exit__(None, None, None)

    def write(self) -> None:
        from parcomp._inspect.report import render

        if self.archives or self.comparisons:
            page = render(self.archives, self.comparisons)
            self._output.file.write(page.encode("utf-8", "backslashreplace"))
            self._output.commit()
