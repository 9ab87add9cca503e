"""The `calls` rule, the quick form of `code`: relative targets become absolute, in place."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import CODE, Split, Stream, expect, require
from parcomp._methods.rules.code.machines import find_first_word, propose
from parcomp._methods.rules.code.sizes import ARM64, X86_64
from parcomp_scheduler import Buffer, allocate

__all__ = ["join", "propose", "split"]

_kernels = Kernels(f"{__package__}.call_kernels")


def _convert(source: memoryview, machine: int, start: int, sign: int) -> memoryview:
    code = allocate(len(source))
    code[:] = source
    if machine == ARM64:
        _kernels.convert_arm64(code[start:], sign)
    else:
        _kernels.convert_x86(source, code, machine == X86_64, sign)
    return code


def split(data: memoryview, effort: int, machine: int = X86_64) -> Split:
    start = find_first_word(data) if machine == ARM64 else 0
    return Split([machine, start], [Stream(_convert(data, machine, start, 1), CODE)])


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    machine, start = expect(params, range(3), range(4))
    require(len(streams) == 1 and len(streams[0]) == size, "calls")
    return _convert(streams[0], machine, start, -1)
