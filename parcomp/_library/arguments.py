"""Checks the library's arguments. Every error names the argument."""

import io
import operator
import os
import warnings
from collections.abc import Callable
from typing import Any

from parcomp._engine.crew import make_crew
from parcomp._engine.options import Options
from parcomp._formats.registry import FORMATS, in_words
from parcomp._methods.registry import parse_method
from parcomp._optimizer.levels import LEVELS, Settings
from parcomp_scheduler import Crew


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def integer(name: str, value: Any, least: int = 1) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return operator.index(value)


def crew(workers: Any, memory: Any, executor: Any) -> Crew:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        kind = type(executor).__name__
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {kind}")
    return make_crew(integer("workers", workers), integer("memory", memory), executor, _warn)


def _check_format(format: Any) -> None:
    if not isinstance(format, str) or format not in FORMATS:
        raise ValueError(f"format must be {in_words('{!r}')}, not {format!r}")


def reading(format: Any, max_length: Any, sparse: Any = True) -> Options:
    if format is not None:
        _check_format(format)
    most = integer("max_length", max_length, least=0)
    if not isinstance(sparse, bool):
        raise TypeError(f"sparse must be True or False, not {type(sparse).__name__}")
    return Options(sparse=sparse, warn=_warn, required_format=format, max_length=most)


def writing(level: Any, block_size: Any, format: Any, method: Any, reach: Any) -> Options:
    if isinstance(level, bool) or not (isinstance(level, str) or hasattr(level, "__index__")):
        raise TypeError(f"level must be 1 to 9 or 'max', not {type(level).__name__}")
    level = level if isinstance(level, str) else operator.index(level)
    if level not in LEVELS:
        raise ValueError(f"level must be 1 to 9 or 'max', not {level!r}")
    _check_format(format)
    if method is not None:
        if not isinstance(method, str):
            raise TypeError(f"method must be a string, not {type(method).__name__}")
        if format != "pcz":
            raise ValueError(f"method cannot be chosen with format={format!r}")
        try:
            parse_method(method)
        except ValueError as error:
            raise ValueError(f"method={method!r}: {error}") from None
    if (reach := integer("reach", reach, least=0)) and format != "pcz":
        raise ValueError(f"reach cannot be chosen with format={format!r}")
    window = integer("block_size", block_size)
    return Options(Settings(level, method), window, format, reach, warn=_warn)


def with_progress(options: Options, progress: Any, total: int | None) -> Options:
    if progress is None:
        return options
    if not callable(progress):
        raise TypeError(f"progress must be callable, not {type(progress).__name__}")
    report: Callable[[int, int | None], object] = progress
    last = -1

    def on_progress(read: int, written: int) -> None:
        nonlocal last
        if read != last:
            last = read
            report(read, total)

    return options._replace(progress=on_progress)


def is_path(name: str, file: Any, method: str) -> bool:
    """True for a path or URL, and False for a binary file object with this method."""
    if isinstance(file, str | bytes | os.PathLike):
        return True
    if isinstance(file, io.TextIOBase):
        raise TypeError(f"{name} must be opened in binary mode")
    if not callable(getattr(file, method, None)):
        kind = type(file).__name__
        raise TypeError(f"{name} must be a path, a URL or a file object with {method}, not {kind}")
    return False
