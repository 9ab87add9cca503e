"""Integer vectors for kernels.

Everything here is generic LLVM IR. LLVM picks AVX2 or NEON where the CPU has them and narrower
code where it does not, and the results are the same on all of them.

`+ - * & | ^ << >>` work lane by lane and wrap. The right operand is a like vector or an integer.
`> < ==` give lanes of all ones or all zeros. Signedness comes from the span that was loaded.
"""

# mypy: disable-error-code="empty-body"

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

from parcomp._kernel.primitives import call_llvm, primitive
from parcomp._kernel.spans import INT, Span, address, declare, register

_I32 = ir.IntType(32)


class Vector:
    """The annotation for a vector of any shape."""

    def __add__(self, other: "Vector | int") -> "Vector": ...
    def __sub__(self, other: "Vector | int") -> "Vector": ...
    def __mul__(self, other: "Vector | int") -> "Vector": ...
    def __and__(self, other: "Vector | int") -> "Vector": ...
    def __or__(self, other: "Vector | int") -> "Vector": ...
    def __xor__(self, other: "Vector | int") -> "Vector": ...
    def __lshift__(self, other: "Vector | int") -> "Vector": ...
    def __rshift__(self, other: "Vector | int") -> "Vector": ...
    def __gt__(self, other: "Vector | int") -> "Vector": ...
    def __lt__(self, other: "Vector | int") -> "Vector": ...
    def __eq__(self, other: "Vector | int") -> "Vector": ...  # type: ignore[override]


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        self.llvm = ir.VectorType(ir.IntType(dtype.bitwidth), lanes)
        self.suffix = f"v{lanes}i{dtype.bitwidth}"
        self.sign = "s" if dtype.signed else "u"
        super().__init__(f"vector({lanes} x {dtype})")

    def doubled(self) -> "VectorType":
        wide = types.Integer.from_bitwidth(2 * self.dtype.bitwidth, self.dtype.signed)
        return VectorType(wide, self.lanes)


@register(extending.register_model(VectorType))
def _vector_model(manager: Any, vector: VectorType) -> Any:
    return extending.models.PrimitiveModel(manager, vector, vector.llvm)


def _shuffle(builder: Any, value: Any, lanes: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(_I32, len(lanes)), [_I32(lane) for lane in lanes])
    return builder.shuffle_vector(value, value, order)


def _splat(builder: Any, vector: VectorType, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.trunc(value, vector.llvm.element)
    single = builder.insert_element(ir.Constant(vector.llvm, None), first, _I32(0))
    return _shuffle(builder, single, [0] * vector.lanes)


def _resize(builder: Any, value: Any, source: VectorType, target: VectorType) -> Any:
    if source.dtype.bitwidth == target.dtype.bitwidth:
        return value
    if source.dtype.bitwidth > target.dtype.bitwidth:
        return builder.trunc(value, target.llvm)
    return (builder.sext if source.dtype.signed else builder.zext)(value, target.llvm)


def _lanewise(emit: Callable[..., Any]) -> Callable[[Any, Any, Any, Any], Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = signature.args[0]
        return emit(builder, vector, *(_splat(builder, vector, value) for value in arguments))

    return lower


def _first(vector: Any, *others: Any) -> Any:
    return vector


def _type_of_operator(left: Any, right: Any) -> Any:
    if isinstance(left, VectorType) and isinstance(right, types.Integer):
        return left(left, types.int64)
    return left(left, left) if isinstance(left, VectorType) and right == left else None


def _define_operator(function: Any, emit: Callable[..., Any]) -> None:
    declare(function, _type_of_operator)
    for right in (VectorType, types.Integer):
        extending.lower_builtin(function, VectorType, right)(_lanewise(emit))


def _instruction(signed: str, unsigned: str = "") -> Callable[..., Any]:
    def emit(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
        return getattr(builder, signed if vector.dtype.signed else unsigned or signed)(left, right)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
        compare = builder.icmp_signed if vector.dtype.signed else builder.icmp_unsigned
        return builder.sext(compare(sign, left, right), vector.llvm)

    return emit


for _name, _emit in {
    "add": _instruction("add"),
    "sub": _instruction("sub"),
    "mul": _instruction("mul"),
    "and": _instruction("and_"),
    "or": _instruction("or_"),
    "xor": _instruction("xor"),
    "lshift": _instruction("shl"),
    "rshift": _instruction("ashr", "lshr"),
}.items():
    _define_operator(getattr(operator, f"__{_name}__"), _emit)
    _define_operator(getattr(operator, f"__i{_name}__"), _emit)
for _function, _sign in ((operator.gt, ">"), (operator.lt, "<"), (operator.eq, "==")):
    _define_operator(_function, _comparison(_sign))


def _lanes_at(context: Any, builder: Any, vector: VectorType, arguments: Any) -> Any:
    pointer = address(context, builder, arguments[0], arguments[1], INT(vector.lanes))
    return builder.bitcast(pointer, vector.llvm.as_pointer())


def _type_of_load(span: Any, index: Any, lanes: Any) -> VectorType | None:
    known = isinstance(lanes, types.IntegerLiteral)
    return VectorType(span.dtype, lanes.literal_value) if known else None


def _emit_load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_lanes_at(context, builder, signature.return_type, arguments), align=1)


@primitive(_type_of_load, _emit_load, literals=True)
def load(span: Span, index: int, lanes: int) -> Vector:
    """Read `lanes` elements; `lanes` is a literal or a module constant."""


def _emit_store(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    builder.store(arguments[2], _lanes_at(context, builder, signature.args[2], arguments), align=1)


def _type_of_store(span: Any, index: Any, vector: Any) -> Any:
    return types.none if span.dtype.bitwidth == vector.dtype.bitwidth else None


@primitive(_type_of_store, _emit_store)
def store(span: Span, index: int, vector: Vector) -> None:
    """Write all lanes to a span with elements of the same width."""


def _emit_convert(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _resize(builder, arguments[1], signature.args[1], signature.return_type)


@primitive(lambda kind, vector: VectorType(kind.span.dtype, vector.lanes), _emit_convert)
def convert(kind: type[Span], vector: Vector) -> Vector:
    """Extend or truncate each lane: `convert(I32, vector)`."""


def _type_of_reinterpret(kind: Any, vector: VectorType) -> VectorType:
    dtype = kind.span.dtype
    return VectorType(dtype, vector.lanes * vector.dtype.bitwidth // dtype.bitwidth)


def _emit_reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[1], signature.return_type.llvm)


@primitive(_type_of_reinterpret, _emit_reinterpret)
def reinterpret(kind: type[Span], vector: Vector) -> Vector:
    """The same bits in lanes of another width: `reinterpret(U8, vector)`."""


@primitive(_first, _lanewise(lambda builder, vector, like, value: value))
def splat(like: Vector, value: int) -> Vector:
    """A vector of the same shape with `value` in every lane."""


def _intrinsic(name: str) -> Callable[[Any, Any, Any, Any], Any]:
    def emit(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
        function = f"llvm.{vector.sign}{name}.{vector.suffix}"
        return call_llvm(builder, function, vector.llvm, left, right)

    return _lanewise(emit)


@primitive(_first, _intrinsic("min"))
def minimum(left: Vector, right: Vector | int) -> Vector:
    """The smaller value in each lane."""


@primitive(_first, _intrinsic("max"))
def maximum(left: Vector, right: Vector | int) -> Vector:
    """The larger value in each lane."""


@primitive(_first, _intrinsic("add.sat"))
def add_saturating(left: Vector, right: Vector | int) -> Vector:
    """`+` that stops at the lane's limits."""


def _wide_product(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
    return builder.mul(*(_resize(builder, v, vector, vector.doubled()) for v in (left, right)))


def _emit_multiply_high(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
    width = _splat(builder, vector.doubled(), INT(vector.dtype.bitwidth))
    high = builder.lshr(_wide_product(builder, vector, left, right), width)
    return builder.trunc(high, vector.llvm)


@primitive(_first, _lanewise(_emit_multiply_high))
def multiply_high(left: Vector, right: Vector | int) -> Vector:
    """The upper half of each full product."""


def _emit_multiply_pairs(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
    product = _wide_product(builder, vector, left, right)
    even, odd = (_shuffle(builder, product, list(range(i, vector.lanes, 2))) for i in (0, 1))
    return builder.add(even, odd)


@primitive(
    lambda left, right: VectorType(left.doubled().dtype, left.lanes // 2),
    _lanewise(_emit_multiply_pairs),
)
def multiply_pairs(left: Vector, right: Vector) -> Vector:
    """Full products with neighbours added: half the lanes, twice as wide. For dot products."""


def _emit_total(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = signature.args[0]
    name = f"llvm.vector.reduce.add.{vector.suffix}"
    result = call_llvm(builder, name, vector.llvm.element, arguments[0])
    return context.cast(builder, result, vector.dtype, types.int64)


@primitive(types.int64, _emit_total)
def total(vector: Vector) -> int:
    """The sum of the lanes, wrapped to the width of one lane."""


def _emit_bit_mask(builder: Any, vector: VectorType, value: Any) -> Any:
    tops = builder.icmp_signed("<", value, ir.Constant(vector.llvm, None))
    return builder.zext(builder.bitcast(tops, ir.IntType(vector.lanes)), INT)


@primitive(types.int64, _lanewise(_emit_bit_mask))
def bit_mask(vector: Vector) -> int:
    """Bit i is the top bit of lane i; turns a comparison into an integer."""


def _emit_count(builder: Any, vector: VectorType, value: Any) -> Any:
    size = vector.dtype.bitwidth // 8  # x86 has the mask of bytes in one instruction.
    octets = VectorType(types.int8, vector.lanes * size)
    mask = _emit_bit_mask(builder, octets, builder.bitcast(value, octets.llvm))
    return builder.udiv(builder.ctpop(mask), INT(size))


@primitive(types.int64, _lanewise(_emit_count))
def count(mask: Vector) -> int:
    """The number of lanes, in up to 64 bytes, where a comparison held."""


def _emit_blend(builder: Any, vector: VectorType, mask: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.icmp_signed("<", mask, ir.Constant(vector.llvm, None)), yes, no)


@primitive(_first, _lanewise(_emit_blend))
def blend(mask: Vector, yes: Vector | int, no: Vector | int) -> Vector:
    """`yes` in the lanes where a comparison held, `no` in the others."""


def _emit_shift_up(builder: Any, vector: VectorType, value: Any, first: Any) -> Any:
    order = [_I32(lane) for lane in (vector.lanes, *range(vector.lanes - 1))]
    return builder.shuffle_vector(value, first, ir.Constant(ir.VectorType(_I32, len(order)), order))


@primitive(_first, _lanewise(_emit_shift_up))
def shift_up(vector: Vector, first: int) -> Vector:
    """Move every lane up by one and put `first` in lane 0."""


def _by_lane(builder: Any, vector: VectorType, indices: Any, pick: Callable[[Any], Any]) -> Any:
    """LLVM knows this pattern, and makes one instruction of it where that is quicker."""
    result = ir.Constant(vector.llvm, None)
    for lane in map(_I32, range(vector.lanes)):
        index = builder.zext(builder.extract_element(indices, lane), INT)
        result = builder.insert_element(result, pick(index), lane)
    return result


def _emit_gather(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def pick(index: Any) -> Any:
        return builder.load(address(context, builder, arguments[0], index, INT(1)), align=1)

    return _by_lane(builder, signature.return_type, arguments[1], pick)


@primitive(lambda span, indices: VectorType(span.dtype, indices.lanes), _emit_gather)
def gather(span: Span, indices: Vector) -> Vector:
    """`span[index]` for each lane."""


def _emit_permute(builder: Any, vector: VectorType, value: Any, order: Any) -> Any:
    return _by_lane(builder, vector, order, lambda index: builder.extract_element(value, index))


@primitive(_first, _lanewise(_emit_permute))
def permute(vector: Vector, order: Vector) -> Vector:
    """Lane i gets lane `order[i]`, which must exist."""
