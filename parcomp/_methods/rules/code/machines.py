"""Recognises machine code, for both rules that rewrite it."""

from parcomp._kernel import Kernels
from parcomp._methods.interface import Options

_kernels = Kernels(f"{__package__}.machine_kernels")


def propose(data: memoryview, effort: int) -> list[Options]:
    found = _kernels.recognise(data)
    return [{"machine": found % 4}] if found >= 0 else []


def is_code(data: memoryview, middle: int, length: int) -> bool:
    return _kernels.recognise(data[max(middle - length // 2, 0) :][:length]) >= 0


def find_first_word(data: memoryview) -> int:
    """Where the first ARM64 instruction starts."""
    return max(_kernels.recognise(data), 0) // 4
