"""What the compiler is told about a function's loops."""

from typing import Any

from numba.core import compiler, compiler_machinery, lowering, typed_passes


class _CompactLower(lowering.Lower):
    """Loops over a few species run fastest as they are written, not vectorised or unrolled."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


def compiler_with(lower: type) -> type:
    """Make a compiler like numba's own, whose last step is the class `lower`."""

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


COMPACT, PLAIN = compiler_with(_CompactLower), compiler.Compiler
