"""Mutable records for kernels, such as a coder's state.

    @state
    class Reader:
        source: U8
        position: int = 0

`Reader(source)` lives on the stack of the function that calls it, so it may be passed down but
never returned. Once the helpers that use it are inlined, its fields are plain registers.
"""

import inspect
from typing import Any, TypeVar, dataclass_transform

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.typing import templates

from parcomp._kernel.spans import declare, register

_Class = TypeVar("_Class", bound=type)


class StateType(types.Type):  # type: ignore[misc]
    """numba's type for a pointer to one class of record."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"state({name})")


def numba_type(annotation: Any) -> Any:
    """Translate `int`, `bool`, `float`, a span class or a state class."""
    scalars = {int: types.int64, bool: types.boolean, float: types.float64}
    return scalars.get(annotation) or annotation.numba_type


@register(extending.register_model(StateType))
def _state_model(manager: Any, record: StateType) -> Any:
    members = [manager.lookup(field).get_value_type() for field in record.fields.values()]
    pointer = ir.LiteralStructType(members).as_pointer()
    return extending.models.PrimitiveModel(manager, record, pointer)


def _field(builder: Any, record: StateType, pointer: Any, name: str) -> Any:
    return cgutils.gep_inbounds(builder, pointer, 0, list(record.fields).index(name))


@register(templates.infer_getattr)
class _TypeOfField(templates.AttributeTemplate):  # type: ignore[misc]
    key = StateType

    def generic_resolve(self, record: StateType, name: str) -> Any:
        return record.fields.get(name)


@register(imputils.lower_getattr_generic(StateType))
def _get(context: Any, builder: Any, record: StateType, pointer: Any, name: str) -> Any:
    return builder.load(_field(builder, record, pointer, name))


@register(imputils.lower_setattr_generic(StateType))
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    record, given = signature.args
    value = context.cast(builder, arguments[1], given, record.fields[name])
    builder.store(value, _field(builder, record, arguments[0], name))


@dataclass_transform()
def state(cls: _Class) -> _Class:
    """Make a class with annotated fields constructible in kernels, with positional arguments."""
    fields = {name: numba_type(hint) for name, hint in inspect.get_annotations(cls).items()}
    record = StateType(f"{cls.__module__}.{cls.__name__}", fields)
    cls.numba_type = record  # type: ignore[attr-defined]
    required = sum(not hasattr(cls, name) for name in fields)

    def type_of_call(*given: Any) -> Any:
        complete = required <= len(given) <= len(fields)
        return record(*list(fields.values())[: len(given)]) if complete else None

    declare(cls, type_of_call)

    @register(extending.lower_builtin(cls, types.VarArg(types.Any)))
    def _construct(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = cgutils.alloca_once(builder, context.get_value_type(record).pointee)
        for number, (name, kind) in enumerate(fields.items()):
            given = number < len(arguments)
            value = arguments[number] if given else context.get_constant(kind, getattr(cls, name))
            builder.store(value, _field(builder, record, pointer, name))
        return pointer

    return cls
