"""Our two changes to the way that Numba compiles: one for run time, and one for compile time."""

from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonRewrites


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in index])
    return types.uintp if isinstance(index, types.Integer) else index


def _is_indexing(node: Any) -> bool:
    return isinstance(node, ir.SetItem) or (isinstance(node, ir.Expr) and node.op == "getitem")


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):  # type: ignore[misc]
    """Takes every computed index as unsigned, so **a negative one does not count from the end**.

    Testing the sign would add three instructions to each link that a kernel follows.
    """

    _name = "isalsr_fast_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            if _is_indexing(node) and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True


class KernelCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.add_pass_after(_UnsignedIndices, NopythonRewrites)
            pipeline.finalize()
        return pipelines


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Keeps a helper in LLVM's intermediate form, for kernels to link in.

    Numba would optimise it and make machine code of it, with all that it calls, and then do so
    again for each caller. With helpers nested five deep, that is most of the compile time.
    """

    def _optimize_final_module(self) -> None:
        if not hasattr(self, "_shared_module"):  # a Numba that links in some other way
            super()._optimize_final_module()
            return
        self._shared_module = self._final_module.clone()
        for shared, own in zip(
            self._shared_module.functions, self._final_module.functions, strict=True
        ):
            if not own.is_declaration:
                if shared.linkage == Linkage.external:
                    shared.linkage = "linkonce_odr"
                own.linkage = "available_externally"  # LLVM emits no code for these


class HelperCompiler(KernelCompiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = library or _LinkOnlyLibrary(target.codegen(), "helper")
        super().__init__(typing, target, library, *others)
