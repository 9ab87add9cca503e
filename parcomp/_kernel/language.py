"""What kernel modules import: the subset of numba in which parcomp's hot loops are written.

A kernel module is imported only by the compiler. Its `@entry` functions are called through
`parcomp._kernel.Kernels`. They take spans and integers, allocate nothing, raise nothing and return
an integer, by convention negative for damaged input or too little room. All integers are signed
and 64 bits wide, so a constant must be below 2**63. Arithmetic wraps.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from parcomp._kernel.pipeline import Pipeline
from parcomp._kernel.primitives import (
    bit_length,
    choose,
    copy,
    count_ones,
    divide,
    load16,
    load32,
    load64,
    local,
    prefetch,
    rarely,
    shift_right,
    store16,
    store32,
    store64,
    swap_bytes,
    trailing_zeros,
    view,
)
from parcomp._kernel.spans import F64, I8, I16, I32, I64, U8, U16, U32, Span
from parcomp._kernel.states import state

__all__ = [
    "F64", "I8", "I16", "I32", "I64", "U8", "U16", "U32", "Span",
    "bit_length", "choose", "copy", "count_ones", "divide", "entry", "fill", "inline",
    "load16", "load32", "load64", "local", "prefetch", "rarely", "routine", "shift_right", "state",
    "store16", "store32", "store64", "swap_bytes", "trailing_zeros", "view",
]  # fmt: skip

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _jit(function: _Function, forceinline: bool) -> _Function:
    dispatcher = numba.njit(
        function,
        _nrt=False,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        error_model="numpy",
        pipeline_class=Pipeline,
        forceinline=forceinline,
    )
    template = dispatcher.get_call_template

    # numba would compile a helper anew for every constant passed to it. LLVM specialises anyway.
    @functools.wraps(template)
    def without_literals(arguments: Any, keywords: Any) -> Any:
        return template(tuple(map(numba.types.unliteral, arguments)), keywords)

    dispatcher.get_call_template = without_literals
    return cast(_Function, dispatcher)


def inline(function: _Function) -> _Function:
    """A small helper, always inlined. It is compiled for the kinds of span that it is given."""
    return _jit(function, forceinline=True)


def routine(function: _Function) -> _Function:
    """A larger helper, which LLVM may leave as a call."""
    return _jit(function, forceinline=False)


def entry(function: _Function) -> _Function:
    """A function that Python calls. Each is compiled and cached on its own, when first needed."""
    return routine(function)


@inline
def fill(span: Span, value: int) -> None:
    for index in range(len(span)):
        span[index] = value
