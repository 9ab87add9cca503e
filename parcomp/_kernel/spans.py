"""Spans: the only kind of array that kernels see.

A span is a pointer and a length. Reading an element always gives a signed 64-bit integer (or a
double), and writing truncates, so kernel arithmetic has one integer type and never meets numba's
promotion of mixed signs to float. Negative indices do not wrap. When `CHECKED`, any access outside
the span stops the kernel; otherwise nothing is checked, and the kernel must do it.
"""

import operator
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, overload

import numpy
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.typing import templates

from parcomp._kernel.options import CHECKED

INT = ir.IntType(64)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def register(decorator: Any) -> Callable[[_Function], _Function]:
    """Give one of numba's untyped decorators a type."""
    return lambda function: decorator(function) and function


def declare(function: Any, typer: Callable[..., Any], literals: bool = False) -> None:
    """Let kernels call `function`. `typer` maps the argument types to a signature, or to None."""

    class TypeOfCall(templates.AbstractTemplate):  # type: ignore[misc]
        key = function
        prefer_literal = literals

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return None if keywords else typer(*arguments)

    templates.infer(TypeOfCall)
    templates.infer_global(function, types.Function(TypeOfCall))


class SpanType(types.Type):  # type: ignore[misc]
    """numba's type for a span of one kind of element."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.itemsize = dtype.bitwidth // 8
        self.scalar = types.float64 if isinstance(dtype, types.Float) else types.int64
        super().__init__(f"span({dtype})")


@register(extending.register_model(SpanType))
def _span_model(manager: Any, span: SpanType) -> Any:
    members = [("data", types.CPointer(span.dtype)), ("length", types.int64)]
    return extending.models.StructModel(manager, span, members)


class SpanClass(type):
    """Lets numba tell the span classes from other classes."""


class AnySpan(metaclass=SpanClass):
    """Base of the annotations below. An instance is a constant table: `U8([1, 2, 3])`."""

    numba_type: ClassVar[SpanType]

    def __init_subclass__(cls, dtype: Any = None) -> None:
        if dtype is not None:
            cls.numba_type = SpanType(dtype)

    def __init__(self, values: Iterable[float]) -> None:
        self.values = numpy.array(list(values), dtype=self.numba_type.dtype.name)

    def __len__(self) -> int:
        return len(self.values)


class Span(AnySpan):
    """A span of integers of any width."""

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, index: int) -> int: ...
        @overload
        def __getitem__(self, index: slice) -> Self: ...
        def __getitem__(self, index: int | slice) -> int | Self: ...
        def __setitem__(self, index: int, value: int) -> None: ...


class F64(AnySpan, dtype=types.float64):
    """Doubles, for analysis in encoders. Decoders use integers only."""

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, index: int) -> float: ...
        @overload
        def __getitem__(self, index: slice) -> Self: ...
        def __getitem__(self, index: int | slice) -> float | Self: ...
        def __setitem__(self, index: int, value: float) -> None: ...


class U8(Span, dtype=types.uint8): ...


class I8(Span, dtype=types.int8): ...


class U16(Span, dtype=types.uint16): ...


class I16(Span, dtype=types.int16): ...


class U32(Span, dtype=types.uint32): ...


class I32(Span, dtype=types.int32): ...


class I64(Span, dtype=types.int64): ...


def make_span(context: Any, builder: Any, span: SpanType, data: Any, length: Any) -> Any:
    pointer = builder.bitcast(data, context.get_value_type(span.dtype).as_pointer())
    return cgutils.make_anonymous_struct(builder, [pointer, length])


def address(context: Any, builder: Any, span: Any, index: Any, count: Any) -> Any:
    """Point at `count` elements from `index` on; with `count` None they are never checked."""
    if CHECKED and count is not None:
        length = builder.extract_value(span, 1)
        outside = builder.or_(
            builder.icmp_unsigned(">", index, length),
            builder.icmp_unsigned(">", count, builder.sub(length, index)),
        )
        with builder.if_then(outside, likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("outside the span",))
    return builder.gep(builder.extract_value(span, 0), [index])


@register(extending.typeof_impl.register(AnySpan))
def _type_of_table(table: AnySpan, context: Any) -> SpanType:
    return table.numba_type


@register(imputils.lower_constant(SpanType))
def _constant_table(context: Any, builder: Any, span: SpanType, table: AnySpan) -> Any:
    content = cgutils.make_bytearray(table.values.tobytes())
    constant = cgutils.global_constant(builder, "table", content)
    constant.align = 32
    return make_span(context, builder, span, constant, INT(len(table)))


def _type_of_get(span: Any, index: Any) -> Any:
    if isinstance(span, SpanType) and isinstance(index, types.Integer | types.Boolean):
        return span.scalar(span, types.int64)
    return span(span, index) if isinstance(span, SpanType) and index == types.slice2_type else None


def _type_of_set(span: Any, index: Any, value: Any) -> Any:
    if not isinstance(span, SpanType) or not isinstance(index, types.Integer | types.Boolean):
        return None
    if isinstance(value, types.Float) and span.scalar is types.int64:
        return None  # A float here is a mistake, such as a constant of 2**63 or more.
    return types.none(span, types.int64, span.scalar)


declare(operator.getitem, _type_of_get)
declare(operator.setitem, _type_of_set)
declare(len, lambda span: types.int64(span) if isinstance(span, SpanType) else None)


@register(extending.lower_builtin(len, SpanType))
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@register(extending.lower_builtin(operator.getitem, SpanType, types.Integer))
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span = signature.args[0]
    element = builder.load(address(context, builder, arguments[0], arguments[1], INT(1)), align=1)
    return context.cast(builder, element, span.dtype, span.scalar)


@register(extending.lower_builtin(operator.setitem, SpanType, types.Integer, types.Any))
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span = signature.args[0]
    element = context.cast(builder, arguments[2], span.scalar, span.dtype)
    builder.store(element, address(context, builder, arguments[0], arguments[1], INT(1)), align=1)
    return context.get_dummy_value()


@register(extending.lower_builtin(operator.getitem, SpanType, types.SliceType))
def _slice(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """`span[a:b]`. Unlike Python's, the bounds are not clamped: they must lie in the span."""
    bounds = context.make_helper(builder, signature.args[1], arguments[1])
    open_ended = builder.icmp_signed("==", bounds.stop, INT((1 << 63) - 1))
    stop = builder.select(open_ended, builder.extract_value(arguments[0], 1), bounds.stop)
    length = builder.sub(stop, bounds.start)
    data = address(context, builder, arguments[0], bounds.start, length)
    return make_span(context, builder, signature.return_type, data, length)
