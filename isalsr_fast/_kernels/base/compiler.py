"""Our changes to the way that Numba compiles: one for run time, the others for compile time.

They rest on internals of Numba, so they are tried on a small function before their first use.
Kernels give the same results without them.
"""

import inspect
from typing import Any

import numba
import numpy as np
from llvmlite.binding import Linkage
from numba import types
from numba.core import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import register_jitable

from isalsr_fast._kernels.base import fallback
from isalsr_fast._kernels.base.jit_options import OPTIONS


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


class _HelperLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Keeps a helper in LLVM's intermediate form, for kernels to link in.

    Numba would link it with all that it calls, optimise that and make machine code of it, and then
    do so again for each caller. With helpers nested five deep, that is most of the compile time.
    """

    def _optimize_functions(self, module: Any) -> None:
        # Numba also sets up the passes for each function that is only declared.
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def finalize(self) -> None:
        self._finalized = True

    def _callees(self) -> list[Any]:
        """The libraries of all that the helper calls, directly or through other helpers."""
        found = [self]
        for library in found:
            if isinstance(library, _HelperLibrary):
                found.extend(one for one in library._linking_libraries if one not in found)
        return found[1:]

    def _get_module_for_linking(self) -> Any:
        module, callees = self._final_module.clone(), self._callees()
        # Helpers go first: LLVM takes from the other libraries only what is called by then.
        for library in callees:
            if isinstance(library, _HelperLibrary):
                module.link_in(library._final_module, preserve=True)
        for library in callees:
            if not isinstance(library, _HelperLibrary):
                module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr  # another helper may bring it too
        return module


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Keeps its helpers to itself.

    A symbol names a record type by a number that each process counts for itself. So two kernels
    that different processes compiled can hold different helpers of one name.
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal


class _SharedFlags(Flags):  # type: ignore[misc]
    """The flags that callees inherit.

    Numba keeps the callees that it has typed by their caller's flags. With a new object for each
    caller, it spends a tenth of its time hashing and comparing flags.
    """

    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other

    def copy(self) -> Any:
        return Flags(self)


_shared_flags: dict[
    bool, _SharedFlags
] = {}  # by `forceinline`, in which alone our functions differ


class _Pipeline(PassManager):  # type: ignore[misc]
    def run(self, state: Any) -> None:
        flags = _shared_flags.setdefault(state.flags.forceinline, _SharedFlags(state.flags))
        with ConfigStack().enter(flags):
            super().run(state)


class _TunedCompiler(Compiler):  # type: ignore[misc]
    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        return super().__new__(cls) if tuning_works() else Compiler(*arguments, **keywords)

    def define_pipelines(self) -> Any:
        (usual,) = super().define_pipelines()
        pipeline = _Pipeline(usual.pipeline_name)
        has_closures = any(map(inspect.iscode, self.state.func_id.code.co_consts))
        for step, description in usual.passes:
            if step is NopythonRewrites:  # it fuses array expressions, and kernels have none
                pipeline.add_pass(_UnsignedIndices)
            elif step is not InlineClosureLikes or has_closures:
                pipeline.add_pass(step, description)
        pipeline.finalize()
        return [pipeline]


class KernelCompiler(_TunedCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        result = super().compile_extra(function)
        # A helper has no machine code until here. `print` fails in one that lacks its environment.
        for environment in result._find_referenced_environments():
            result.codegen.set_env(environment.env_name, environment)
        return result


# Numba would compile a helper once for each kind of caller: kernel, helper and inline.
_helpers: dict[tuple[Any, ...], Any] = {}


class HelperCompiler(_TunedCompiler):
    def compile_extra(self, function: Any) -> Any:
        key = function, *self.state.args
        if key not in _helpers:
            _helpers[key] = self._compile_for_linking(function)
        return _helpers[key]

    def _compile_for_linking(self, function: Any) -> Any:
        state, target = self.state, self.state.targetctx
        state.library = _HelperLibrary(target.codegen(), function.__qualname__)
        state.flags.no_compile = True
        result = super().compile_extra(function)
        # Numba finds a callee by its entry point, which must be a built-in. This one is never run.
        entry_point = object().__sizeof__
        target.insert_user_function(entry_point, result.fndesc, [result.library])
        # Each caller would add its timings to the metadata, and refuse to add them twice.
        return result._replace(entry_point=entry_point, metadata=None)


def _try_tuning() -> None:
    as_helper = register_jitable(pipeline_class=HelperCompiler, **OPTIONS)

    @as_helper  # type: ignore[untyped-decorator]
    def read(values: Any, at: int) -> int:
        return values[at]

    @as_helper  # type: ignore[untyped-decorator]
    def follow(values: Any, at: int) -> int:
        return read(values, read(values, at))

    as_kernel = numba.njit(pipeline_class=KernelCompiler, **OPTIONS)
    if as_kernel(lambda values: follow(values, read(values, 1)))(np.array([2, 0, 1])) != 1:
        raise RuntimeError("a trial function gave a wrong result")


_works: bool | None = None


def tuning_works() -> bool:
    """Whether our changes fit this Numba. Call it with Numba's compiler lock held."""
    global _works
    if _works is None:
        _works = True  # for the trial itself
        outcome = None  # an interrupted trial decides nothing
        try:
            with fallback.on_failure(fallback.COMPILES_PLAINLY):
                _try_tuning()
                outcome = True
            outcome = bool(outcome)
        finally:
            _works = outcome
    return bool(_works)
