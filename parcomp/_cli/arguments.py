"""Turns the words of a command into a `Command`.

argparse cannot read pbzip2's clusters, in which a number is followed by more flags: `-b15vk`.
"""

import os
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from parcomp._cli.units import parse_count, parse_levels, parse_range, parse_size
from parcomp._formats.registry import FORMATS

_Value = TypeVar("_Value")

_MOST_WORKERS = 4096
_DIGITS = "0123456789"
_SMALL_LEVEL = 2  # What bzip2's -s allows.


class UsageError(Exception):
    """The command makes no sense."""


class Command:
    """What was asked for."""

    action = "compress"  # Or decompress, test, recover, list, compare, methods, warm-up, help...
    to_stdout = False
    output: str | None = None
    keep = False
    force = False
    quiet = False
    verbose = False
    level: int | str | None = None
    adapt: range | None = None
    format = "pcz"
    method: str | None = None
    exhaustive = False
    verify: bool | None = None
    workers: int | None = None
    heed_load = False
    window: int | None = None
    reach: int | None = None
    sparse = True
    memory: int | None = None
    cluster: str | None = None
    ignore_trailing_garbage: bool | None = None
    range: tuple[int, int | None] | None = None
    json = False
    report: str | None = None
    small = False
    ignored: object = None

    def __init__(self, path: str) -> None:
        name = os.path.basename(path)
        self.as_bzip2 = any(tool in name for tool in ("bzip2", "bunzip2", "bzcat"))
        self.program = name if self.as_bzip2 else "parcomp"
        self.files: list[str] = []
        self.actions: list[str] = []  # Every one that a flag named, in order.
        if self.as_bzip2:
            self.format = "bz2"
            self.to_stdout = "bzcat" in name
            if self.to_stdout or "bunzip2" in name:
                self.action = "decompress"

    @property
    def converts(self) -> bool:
        return self.action in ("compress", "decompress", "test", "recover")


class Flag(NamedTuple):
    field: str
    constant: object = True
    read: Callable[[str], object] | None = None  # Set if the flag takes a value.


def _one_of(*words: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text not in words:
            raise ValueError(f"{', '.join(words[:-1])} or {words[-1]}")
        return text

    return read


def _steps(step: int, most: int, least: int = 1) -> Callable[[str], int]:
    return lambda text: step * parse_count(text, least, most)


def _word(text: str) -> str:
    if not text:
        raise ValueError("a value")
    return text


def _table(rows: Mapping[str, Flag]) -> dict[str, Flag]:
    return {name: flag for names, flag in rows.items() for name in names.split()}


_read_workers = _steps(1, _MOST_WORKERS)
# Where a value is optional, it must be attached. Without one, these flags mean:
_ALONE = {"--ignore-trailing-garbage": "--ignore-trailing-garbage=1", "--adapt": "--adapt=min=1"}

FLAGS = _table({
    "-z --compress": Flag("actions", "compress"),
    "-d --decompress": Flag("actions", "decompress"),
    "-t --test": Flag("actions", "test"),
    "-h --help": Flag("actions", "help"),
    "-V --version": Flag("actions", "version"),
    **{f"--{name}": Flag("actions", name)
       for name in ("list", "compare", "recover", "methods", "warm-up")},
    "-c --stdout": Flag("to_stdout"),
    "-k --keep": Flag("keep"),
    "-f --force": Flag("force"),
    "-q --quiet": Flag("quiet"),
    "-v --verbose": Flag("verbose"),
    "-o": Flag("output", read=_word),
    **{f"-{level}": Flag("level", level) for level in range(1, 10)},
    "--fast": Flag("level", 1),
    "--best": Flag("level", 9),
    "--max": Flag("level", "max"),
    "--adapt": Flag("adapt", read=parse_levels),
    "--format": Flag("format", read=_one_of(*FORMATS)),
    "--method": Flag("method", read=_word),
    "--exhaustive": Flag("exhaustive"),
    "--reach": Flag("reach", read=lambda text: parse_size(text, least=0)),
    "--sparse": Flag("sparse"),
    "--no-sparse": Flag("sparse", False),
    "--verify": Flag("verify"),
    "--no-verify": Flag("verify", False),
    "-p --workers": Flag("workers", read=_read_workers),
    "-b": Flag("window", read=_steps(100_000, 10_000)),
    "--block-size": Flag("window", read=parse_size),
    "-m": Flag("memory", read=_steps(1_000_000, 10**9)),
    "--memory": Flag("memory", read=parse_size),
    "-l --loadavg": Flag("heed_load"),
    "-r --read": Flag("ignored"),
    "-S": Flag("ignored", read=_steps(1, 10**9, least=0)),
    "--cluster": Flag("cluster", read=_word),
    "--ignore-trailing-garbage":
        Flag("ignore_trailing_garbage", read=lambda text: _one_of("0", "1")(text) == "1"),
    "--range": Flag("range", read=parse_range),
    "--json": Flag("json"),
    "--report": Flag("report", read=_word),
})  # fmt: skip

# What bzip2 and lbzip2 have besides. These exist only under their names.
BZIP2_FLAGS = _table({
    "-L --license": Flag("actions", "version"),
    "-s --small": Flag("small"),
    "-n": Flag("workers", read=_read_workers),
    "-u --sequential --exponential --repetitive-fast --repetitive-best": Flag("ignored"),
})  # fmt: skip


def parse(path: str, words: Sequence[str], environment: Mapping[str, str]) -> Command:
    command = Command(path)
    flags = FLAGS
    if command.as_bzip2:
        flags = FLAGS | BZIP2_FLAGS
        defaults = " ".join(environment.get(name, "") for name in ("BZIP2", "BZIP"))
        words = [*defaults.split(), *words]
    rest = deque(words)
    while rest:
        word = rest.popleft()
        if word == "--":
            command.files += rest
            break
        if word.startswith("--"):
            name, equals, value = _ALONE.get(word, word).partition("=")
            _apply(command, flags, name, value if equals else None, rest)
        elif word.startswith("-") and word != "-":
            _apply_cluster(command, flags, word[1:], rest)
        else:
            command.files.append(word)
    _choose_action(command)
    if command.action not in ("help", "version"):
        _fill_defaults(command, environment)
        _check(command)
    return command


def _apply_cluster(
    command: Command, flags: Mapping[str, Flag], letters: str, rest: deque[str]
) -> None:
    while letters:
        name, letters, value = f"-{letters[0]}", letters[1:], None
        if letters and name in flags and flags[name].read:
            after = "" if name == "-o" else letters.lstrip(_DIGITS)
            value = letters[: len(letters) - len(after)] or letters
            letters = letters[len(value) :]
        _apply(command, flags, name, value, rest)


def _apply(
    command: Command, flags: Mapping[str, Flag], name: str, text: str | None, rest: deque[str]
) -> None:
    if name not in flags:
        raise UsageError(f"unknown option {name}")
    field, value, read = flags[name]
    if read is None and text is not None:
        raise UsageError(f"{name} takes no value")
    if read is not None:
        if text is None and not rest:
            raise UsageError(f"{name} needs a value")
        value = _read(name, read, rest.popleft() if text is None else text)
    setattr(command, field, [*command.actions, value] if field == "actions" else value)


def _read(name: str, read: Callable[[str], _Value], text: str) -> _Value:
    try:
        return read(text)
    except ValueError as error:
        raise UsageError(f"{name} needs {error}, not '{text}'") from None


def _choose_action(command: Command) -> None:
    """Between -z and -d the last wins, as in bzip2. All other actions read, so -d goes with any."""
    directions = [name for name in command.actions if name in ("compress", "decompress")]
    others = [name for name in dict.fromkeys(command.actions) if name not in directions]
    if "help" in others or "version" in others:
        command.action = "help" if "help" in others else "version"
    elif others:
        if directions[-1:] == ["compress"]:
            others.append("compress")
        if len(others) > 1:
            raise UsageError(f"--{others[0]} and --{others[1]} cannot be used together")
        command.action = others[0]
    elif directions:
        command.action = directions[-1]
    elif command.range:
        command.action = "decompress"


def _fill_defaults(command: Command, environment: Mapping[str, str]) -> None:
    if command.workers is None and (text := environment.get("PARCOMP_WORKERS")):
        command.workers = _read("PARCOMP_WORKERS", _read_workers, text)
    if command.action != "compress":
        return
    if command.level is None and (text := environment.get("PARCOMP_LEVEL")):
        _read("PARCOMP_LEVEL", _one_of(*_DIGITS[1:], "max"), text)
        command.level = text if text == "max" else int(text)
    if levels := command.adapt:  # The level is only the first.
        first = levels[-1] if command.level == "max" else int(command.level or 1)
        command.level = min(max(first, levels[0]), levels[-1])
    if command.level is None:
        command.level = 9 if command.format == "bz2" else 6
    if command.small and command.level != 1:
        command.level = _SMALL_LEVEL


def _check(command: Command) -> None:
    action = command.action
    if command.output == "-":
        command.output, command.to_stdout = None, True
    for name, given, actions in (
        ("-o", command.output, ("compress", "decompress", "recover")),
        ("--range", command.range, ("decompress",)),
        ("--json", command.json, ("list", "compare", "methods")),
        ("--report", command.report, ("compress", "list", "compare")),
    ):
        if given and action not in actions:
            allowed = " or ".join(f"--{other}" for other in actions)
            raise UsageError(f"{name} goes only with {allowed}")
    if command.output and command.to_stdout:
        raise UsageError("-c and -o cannot be used together")
    if len(command.files) > 1 and (command.output or action == "compare"):
        raise UsageError(f"{'-o' if command.output else '--compare'} takes one input file")
    if command.files and action in ("methods", "warm-up"):
        raise UsageError(f"--{action} takes no file")
    if action == "compress":
        _check_compression(command)
    command.files = command.files or ["-"]


def _check_compression(command: Command) -> None:
    if command.format != "pcz" and (command.method or command.exhaustive or command.report):
        raise UsageError("--method, --exhaustive and --report go only with the pcz format")
    if command.format != "pcz" and command.reach:
        raise UsageError("--reach goes only with the pcz format")
    if command.adapt and (command.method or command.exhaustive):
        raise UsageError("--adapt cannot be used with --method or --exhaustive")
    if command.adapt and command.format == "bz2":
        raise UsageError("--adapt goes only with the pcz and gz formats")
    if command.method:
        from parcomp._methods.registry import parse_method

        try:
            parse_method(command.method)
        except ValueError as error:
            raise UsageError(str(error)) from None
