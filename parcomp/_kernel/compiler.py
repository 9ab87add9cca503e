"""Turn a kernel into an object file. As a rule, only the compiler process imports this.

The code is optimised once, here, when all helpers are in one module. numba itself would optimise
every helper again in each of its callers.
"""

import importlib
import inspect
from typing import Any

import llvmlite.binding as llvm
from numba import types

from parcomp._kernel import options
from parcomp._kernel.compiled import SYMBOL, Compiled
from parcomp._kernel.states import numba_type


def _compile(module: str, name: str) -> tuple[Any, list[int]]:
    """Return numba's result, and each parameter's element size (0 for an integer)."""
    dispatcher = getattr(importlib.import_module(module), name)
    hints = inspect.get_annotations(dispatcher.py_func)
    parameters = tuple(numba_type(hint) for key, hint in hints.items() if key != "return")
    dispatcher.compile(types.int64(*parameters))
    sizes = [0 if parameter is types.int64 else parameter.itemsize for parameter in parameters]
    result = dispatcher.overloads[parameters]
    # Callers rely on numba's convention: status = f(&result, &exception, flattened arguments).
    function = result.library.get_function(result.fndesc.llvm_func_name)
    expected = ["ptr", "ptr", *(word for size in sizes for word in ["ptr", "i64"][not size :])]
    if [str(argument.type) for argument in function.arguments] != expected:
        raise RuntimeError("this version of numba has a calling convention that parcomp lacks")
    return result, sizes


def compile_just_in_time(module: str, name: str) -> tuple[int, list[int]]:
    """The plain `@njit` route: return the function's address and its parameters' sizes."""
    result, sizes = _compile(module, name)
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name), sizes


def _target_machine() -> Any:
    cpu = llvm.get_host_cpu_name() if options.NATIVE else options.CPU
    features = llvm.get_host_cpu_features().flatten() if options.NATIVE else ""
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=cpu, features=features, opt=3, reloc="pic", codemodel="small"
    )


def compile_object(module: str, name: str) -> Compiled:
    result, sizes = _compile(module, name)
    code = llvm.parse_assembly(result.library.get_llvm_str())
    # numba's names count all that the process has compiled. They are kept out of the object.
    for value in (*code.functions, *code.global_variables):
        if value.name == result.fndesc.llvm_func_name:
            value.name, value.linkage = SYMBOL, "external"
        elif not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "private"
    machine = _target_machine()
    for level in (0, 3):  # Level 0 only inlines. Doing that first gives 1 to 2% faster coders.
        tuning = llvm.create_pipeline_tuning_options(speed_level=level)
        tuning.slp_vectorization = False  # It packs scalar coder states into vectors, at a loss.
        passes = llvm.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(code, passes)
    return Compiled(sizes, machine.emit_object(code))
