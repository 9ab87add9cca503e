"""Operations that kernels need and Python lacks, each a few LLVM instructions."""

# mypy: disable-error-code="empty-body"

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from parcomp._kernel.spans import (
    INT,
    U8,
    AnySpan,
    SpanClass,
    SpanType,
    address,
    declare,
    make_span,
    register,
)

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Span = TypeVar("_Span", bound=AnySpan)
_BIT = ir.IntType(1)
_I32 = ir.IntType(32)
_BYTES = ir.IntType(8).as_pointer()
# emit(context, builder, signature, arguments) -> value
Emitter = Callable[[Any, Any, Any, Any], Any]


def primitive(
    result: Any, emit: Emitter, literals: bool = False
) -> Callable[[_Function], _Function]:
    """Make a stub callable in kernels.

    `result` is a numba type, or a function from the argument types to one. Integers and booleans
    arrive as 64-bit integers; with `literals`, `result` sees the values of constants.
    """

    def widen(argument: Any) -> Any:
        return types.int64 if isinstance(argument, types.Integer | types.Boolean) else argument

    def type_of_call(*arguments: Any) -> Any:
        returned = result if isinstance(result, types.Type) else result(*arguments)
        return None if returned is None else returned(*map(widen, arguments))

    def decorate(stub: _Function) -> _Function:
        declare(stub, type_of_call, literals)

        @register(extending.lower_builtin(stub, types.VarArg(types.Any)))
        def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            value = emit(context, builder, signature, arguments)
            return context.get_dummy_value() if signature.return_type is types.none else value

        return stub

    return decorate


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _on_integers(emit: Callable[..., Any]) -> Callable[[_Function], _Function]:
    return primitive(types.int64, lambda context, builder, _, values: emit(builder, *values))


@_on_integers(lambda builder, value, count: builder.lshr(value, count))
def shift_right(value: int, count: int) -> int:
    """`>>` that fills with zeros, not the sign. `count` is 0..63."""


@_on_integers(lambda builder, a, b: builder.udiv(a, b))
def divide(a: int, b: int) -> int:
    """`//` without signs or a test for zero: the caller ensures `b > 0`."""


@_on_integers(lambda builder, value: builder.sub(INT(64), builder.ctlz(value, _BIT(0))))
def bit_length(value: int) -> int:
    """The position of the highest set bit, from 1; 0 for 0 and 64 for a negative value."""


@_on_integers(lambda builder, value: builder.cttz(value, _BIT(0)))
def trailing_zeros(value: int) -> int:
    """The position of the lowest set bit, from 0; 64 for 0."""


@_on_integers(lambda builder, value: builder.ctpop(value))
def count_ones(value: int) -> int:
    """The number of set bits."""


@_on_integers(lambda builder, value: builder.bswap(value))
def swap_bytes(value: int) -> int:
    """Reverse all eight bytes."""


def _emit_choose(builder: Any, condition: Any, yes: Any, no: Any) -> Any:
    chosen = builder.select(builder.icmp_signed("!=", condition, INT(0)), yes, no)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@_on_integers(_emit_choose)
def choose(condition: int, yes: int, no: int) -> int:
    """`yes if condition else no` without a branch, for conditions that the CPU cannot predict."""


def _emit_rarely(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    condition = builder.icmp_signed("!=", arguments[0], INT(0))
    return call_llvm(builder, "llvm.expect.i1", _BIT, condition, _BIT(0))


@primitive(types.boolean, _emit_rarely)
def rarely(condition: int) -> bool:
    """The condition, with the hint to keep its branch out of the hot path."""


def _word_at(context: Any, builder: Any, arguments: Any, bits: int) -> Any:
    pointer = address(context, builder, arguments[0], arguments[1], INT(bits // 8))
    return builder.bitcast(pointer, ir.IntType(bits).as_pointer())


def _loader(bits: int) -> Callable[[U8, int], int]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.load(_word_at(context, builder, arguments, bits), align=1), INT)

    @primitive(types.int64, emit)
    def load(source: U8, at: int) -> int:
        """The unsigned little-endian word at any byte offset."""

    return load


def _storer(bits: int) -> Callable[[U8, int, int], None]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word = builder.trunc(arguments[2], ir.IntType(bits))
        builder.store(word, _word_at(context, builder, arguments, bits), align=1)

    @primitive(types.none, emit)
    def store(target: U8, at: int, value: int) -> None:
        """Write a little-endian word at any byte offset."""

    return store


load16, load32, load64 = _loader(16), _loader(32), _loader(64)
store16, store32, store64 = _storer(16), _storer(32), _storer(64)


def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    pointer = builder.bitcast(address(context, builder, arguments[0], arguments[1], None), _BYTES)
    for_reading, keep_close, as_data = _I32(0), _I32(3), _I32(1)
    call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, for_reading, keep_close, as_data)


@primitive(types.none, _emit_prefetch)
def prefetch(span: AnySpan, index: int) -> None:
    """Start loading an element into the cache. Any index is safe."""


def _emit_copy(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    target, to, source, start, count = arguments
    cgutils.raw_memmove(
        builder,
        address(context, builder, target, to, count),
        address(context, builder, source, start, count),
        count,
        signature.args[0].itemsize,
    )


@primitive(types.none, _emit_copy)
def copy(target: _Span, to: int, source: _Span, start: int, count: int) -> None:
    """Copy `count >= 0` elements; the two ranges may overlap."""


def _emit_view(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data, length = cgutils.unpack_tuple(builder, arguments[1], 2)
    size = builder.mul(length, INT(signature.args[1].itemsize))
    span = signature.return_type
    return make_span(context, builder, span, data, builder.udiv(size, INT(span.itemsize)))


class _KindType(types.Dummy):  # type: ignore[misc]
    """numba's type for a span class, such as `I32`, given as an argument."""

    def __init__(self, span: SpanType) -> None:
        self.span = span
        super().__init__(f"kind({span})")


extending.register_model(_KindType)(extending.models.OpaqueModel)


@register(extending.typeof_impl.register(SpanClass))
def _type_of_kind(kind: Any, context: Any) -> _KindType:
    return _KindType(kind.numba_type)


@primitive(lambda kind, span: kind.span, _emit_view)
def view(kind: type[_Span], span: AnySpan) -> _Span:
    """The same memory as another kind of element: `view(I32, scratch)`."""


def _type_of_local(typing_context: Any, kind: Any, count: Any) -> Any:
    if not isinstance(count, types.IntegerLiteral):
        return None
    size = kind.span.itemsize * count.literal_value

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            room = builder.alloca(ir.ArrayType(ir.IntType(8), size))
        room.align = 32
        cgutils.memset(builder, builder.bitcast(room, _BYTES), INT(size), 0)
        return make_span(context, builder, kind.span, room, INT(count.literal_value))

    return kind.span(kind, count), emit


class _Local(Protocol):
    def __call__(self, kind: type[_Span], count: int, /) -> _Span:
        """`local(I32, 256)`: a zeroed span on the stack, never to be returned.

        The count is a literal or a module constant. Threads have small stacks: stay under 100 kB.
        """


local: _Local = extending.intrinsic(prefer_literal=True)(_type_of_local)
