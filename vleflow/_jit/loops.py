"""What the compiler is told about a function's loops."""

from typing import Any

from llvmlite import ir
from numba.core import analysis, compiler, compiler_machinery, lowering, typed_passes


class _CompactLower(lowering.Lower):
    """Loops over a few species run fastest as they are written, not vectorised or unrolled."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


class _Distinct(ir.MDValue):
    """A node of metadata that LLVM must not merge with an equal one."""

    def __init__(self, module: ir.Module) -> None:
        super().__init__(module, (), str(len(module.metadata)))

    def descr(self, text: list[str]) -> None:
        text.append("distinct ")
        super().descr(text)

    __eq__, __hash__ = object.__eq__, object.__hash__


class _RowLower(lowering.Lower):
    """An innermost loop over `i` goes along a row of cells, and no turn reads what another writes.

    So it needs no test for pointers that overlap. Rows are short, and so it takes one vector at a
    time. Both save more than they cost, in the run and in compiling it.
    """

    def post_lower(self) -> None:
        module, loops = self.module, analysis.compute_cfg_from_blocks(self.blocks).loops()
        group, one = _Distinct(module), ir.IntType(32)(1)
        hints = [
            module.add_metadata(["llvm.loop.parallel_accesses", group]),
            module.add_metadata(["llvm.loop.interleave.count", one]),
            module.add_metadata(["llvm.loop.unroll.disable"]),
        ]
        marks = {}
        for header, loop in loops.items():
            if len(loop.body & loops.keys()) == 1 and self._counts_cells(loop):
                marks[self.blkmap[header]] = mark = _Distinct(module)
                mark.operands = (mark, *hints)
        for instruction in (each for block in self.function.blocks for each in block.instructions):
            if isinstance(instruction, ir.LoadInstr | ir.StoreInstr | ir.CallInstr):
                instruction.set_metadata("llvm.access.group", group)
            for target in instruction.operands if isinstance(instruction, ir.Terminator) else ():
                if isinstance(target, ir.Block) and target in marks:
                    instruction.set_metadata("llvm.loop", marks[target])
        super().post_lower()

    def _counts_cells(self, loop: Any) -> bool:
        statements = (each for label in loop.body for each in self.blocks[label].body)
        targets = (getattr(each, "target", None) for each in statements)
        return any(getattr(target, "unversioned_name", "") == "i" for target in targets)


def _compiler_with(lower: type) -> type:
    @compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
    class Lowering(typed_passes.NativeLowering):
        _name = f"vleflow{lower.__name__}"
        lowering_class = lower

    class Compiler(compiler.CompilerBase):
        def define_pipelines(self) -> list[Any]:
            pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            pipeline.passes = [
                (Lowering if step is typed_passes.NativeLowering else step, text)
                for step, text in pipeline.passes
            ]
            pipeline.finalize()
            return [pipeline]

    return Compiler


COMPACT, PLAIN, BY_ROWS = (
    _compiler_with(_CompactLower),
    compiler.Compiler,
    _compiler_with(_RowLower),
)
