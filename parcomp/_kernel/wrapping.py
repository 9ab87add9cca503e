"""A numba pipeline in which integer arithmetic has no undefined cases.

numba tells LLVM that signed sums and products never overflow and that shifts are in range. Hashes
overflow by design and damaged input by accident, and LLVM may then give different results on
different CPUs, or drop a bounds check. Here they wrap, and a shift count is taken modulo the width.
"""

from typing import Any

from llvmlite import ir
from numba.core import compiler, compiler_machinery, lowering, typed_passes

from parcomp._kernel.spans import register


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


@register(compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False))
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "parcomp_lowering"
    lowering_class = _Lower


class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        place = [step for step, _ in manager.passes].index(typed_passes.NativeLowering)
        manager.passes[place] = _Lowering, "lowering without undefined arithmetic"
        manager.finalize()
        return [manager]
