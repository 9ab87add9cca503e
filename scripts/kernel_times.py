"""Shipped kernels against native ones: `kernel_times.py FILE...`, run by an installed parcomp.

The two kinds take turns in one process, and each kernel counts with its best turn.
"""

import sys
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any
from unittest import mock

import commands

import parcomp
from parcomp._kernel import loader, options

_TURNS = 5
_SHIPPED, _NATIVE = "", "native"  # As values of PARCOMP_CPU.
# The settings, and how much of each file is taken.
_WAYS: dict[str, tuple[dict[str, Any], int]] = {
    "-6": ({"level": 6}, 4_000_000),
    "--format bz2": ({"format": "bz2"}, 4_000_000),
    "--method cm": ({"method": "cm"}, 250_000),
}
_load = loader.load
_spent: dict[tuple[str, str], float] = defaultdict(float)


def _load_both(module: str, name: str) -> Callable[..., int]:
    kinds = {}
    for cpu in (_SHIPPED, _NATIVE):
        with mock.patch.object(options, "CPU", cpu):
            kinds[cpu] = _load(module, name)

    def timed(*arguments: object) -> int:
        start = time.thread_time()
        result = kinds[options.CPU](*arguments)
        _spent[module, name] += time.thread_time() - start
        return result

    return timed


def _turn(cpu: str, inputs: list[bytes], settings: dict[str, Any]) -> list[float]:
    _spent.clear()
    with mock.patch.object(options, "CPU", cpu):
        for data in inputs:
            parcomp.decompress(parcomp.compress(data, workers=1, **settings), workers=1)
    return [_spent[kernel] for kernel in sorted(_spent)]


def _start_of(path: str, size: int) -> bytes:
    with open(path, "rb") as file:
        return file.read(size)


def main() -> None:
    rows = []
    for way, (settings, size) in _WAYS.items():
        inputs = [_start_of(path, size) for path in sys.argv[1:]]
        turns: dict[str, list[list[float]]] = {_SHIPPED: [], _NATIVE: []}
        for cpu in list(turns) * _TURNS:
            turns[cpu].append(_turn(cpu, inputs, settings))
        shipped, native = (sum(map(min, *own)) for own in turns.values())
        rows.append([way, f"{shipped:.2f}", f"{shipped / native:.3f}"])
    commands.print_table(["shipped kernels, both ways", "CPU s", "x native ones"], rows)


if __name__ == "__main__":
    with mock.patch.object(loader, "load", _load_both):
        main()
