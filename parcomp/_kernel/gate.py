"""The kernel through which Python calls all others.

It takes the buffers of a call's arguments and releases the GIL, by functions of CPython's stable
ABI. ctypes would take two microseconds for each buffer, and a window makes thousands of calls.
"""

# mypy: disable-error-code="empty-body"

from typing import Any

from llvmlite import ir
from numba import types

from parcomp._kernel.language import I64, divide, entry, local
from parcomp._kernel.passage import (
    AS_INTEGER,
    ERROR_TYPE,
    GET_BUFFER,
    GET_ITEM,
    HAS_ERROR,
    KERNEL,
    MOST_WORDS,
    RELEASE_BUFFER,
    RELEASE_GIL,
    SET_ERROR,
    SIZES,
    TAKE_GIL,
)
from parcomp._kernel.primitives import primitive
from parcomp._kernel.spans import INT, address

_START, _LENGTH, _FIELDS = 0, 2, 11  # Of a Py_buffer, in words.
_ALL_FIELDS = _FIELDS * MOST_WORDS // 2
_SIMPLE = 0  # Asks for any contiguous buffer, read-only or not.
_C_INT = 0xFFFFFFFF


def _emit_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.ptrtoint(address(context, builder, arguments[0], arguments[1], INT(1)), INT)


@primitive(types.int64, _emit_address)
def _address(span: I64, index: int) -> int: ...


def _emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    function, *words = arguments
    kind = ir.FunctionType(INT, [INT] * len(words))
    return builder.call(builder.inttoptr(function, kind.as_pointer()), words)


@primitive(types.int64, _emit_call)
def _call(function: int, *words: int) -> int:
    """Call the C function at an address."""


def _emit_call_with_all(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    function, span = arguments
    places = [address(context, builder, span, INT(at), INT(1)) for at in range(MOST_WORDS)]
    return _emit_call(context, builder, signature, [function, *map(builder.load, places)])


@primitive(types.int64, _emit_call_with_all)
def _call_with_all(function: int, words: I64) -> int:
    """A C function ignores the words that it does not take."""


@entry
def enter(passage: I64, arguments: int, error: int) -> int:
    """Call a kernel with the tuple at `arguments`. A failure is left as Python's exception."""
    sizes, buffers = passage[SIZES:], local(I64, _ALL_FIELDS)
    words, outcome = local(I64, MOST_WORDS), local(I64, 2)
    # numba's convention: status = f(&result, &exception, flattened arguments).
    words[0], words[1] = _address(outcome, 0), _address(outcome, 1)
    filled, held = 2, 0
    for number in range(len(sizes)):
        argument = _call(passage[GET_ITEM], arguments, number)
        if not sizes[number]:
            words[filled] = _call(passage[AS_INTEGER], argument)
            filled += 1
        elif not _call(passage[GET_BUFFER], argument, _address(buffers, held), _SIMPLE) & _C_INT:
            words[filled] = buffers[held + _START]
            words[filled + 1] = divide(buffers[held + _LENGTH], sizes[number])
            filled, held = filled + 2, held + _FIELDS
        if _call(passage[HAS_ERROR]):
            break
    else:
        thread = _call(passage[RELEASE_GIL])
        status = _call_with_all(passage[KERNEL], words) & _C_INT
        _call(passage[TAKE_GIL], thread)
        if status:
            _call(passage[SET_ERROR], passage[ERROR_TYPE], error)
    for at in range(0, held, _FIELDS):
        _call(passage[RELEASE_BUFFER], _address(buffers, at))
    return outcome[0]
