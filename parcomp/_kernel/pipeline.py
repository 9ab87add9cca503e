"""numba's pipeline, with no undefined arithmetic and without the steps that kernels do not need.

numba tells LLVM that signed sums and products never overflow and that shifts are in range. Hashes
overflow by design and damaged input by accident, and LLVM may then give different results on
different CPUs, or drop a bounds check. Here they wrap, and a shift count is taken modulo the width.
"""

from typing import Any

from llvmlite import ir
from numba.core import codegen, compiler, compiler_machinery, lowering, typed_passes, untyped_passes

from parcomp._kernel import options
from parcomp._kernel.spans import register

# These serve Python that kernels cannot use: `with`, closures, `raise`, arrays and strings.
_NEEDLESS_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.RewriteSemanticConstants,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.NopythonRewrites,
)


class _Lower(lowering.Lower):  # type: ignore[misc]
    def post_lower(self) -> None:
        super().post_lower()
        builder = ir.IRBuilder()
        for instruction in [each for block in self.function.blocks for each in block.instructions]:
            if instruction.opname in ("add", "sub", "mul"):
                instruction.flags = []
            elif instruction.opname in ("shl", "ashr", "lshr"):
                value, count = instruction.operands
                if isinstance(count.type, ir.IntType) and not isinstance(count, ir.Constant):
                    builder.position_before(instruction)
                    in_range = builder.and_(count, count.type(count.type.width - 1))
                    instruction.operands = value, in_range


class _PlainLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A function and its helpers as LLVM IR. numba's would optimise each and make machine code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register(compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False))
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "parcomp_lowering"
    lowering_class = _Lower

    def run_pass(self, state: Any) -> bool:
        if options.IN_PROCESS:
            return bool(super().run_pass(state))
        library = state.library = _PlainLibrary(state.targetctx.codegen(), state.func_id.func_name)
        state.flags.no_compile = True
        super().run_pass(state)
        library.finalize()
        # Callers look a function up by its entry point, which is any built-in method of its own.
        state.cr = state.cr._replace(cfunc=library.__sizeof__)
        state.targetctx.insert_user_function(state.cr.cfunc, state.cr.fndesc, [library])
        return True


class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in manager.passes
            if step not in _NEEDLESS_PASSES
        ]
        manager.finalize()
        return [manager]
