"""From Python to machine code, with each piece optimised once.

Numba optimises every function three times and makes machine code of it, and again in each of its callers.
Here a helper stays plain LLVM code until a kernel links it in.
"""

from functools import cache
from typing import Any

import numba
from llvmlite import binding

from terminal_env.compiler.interrupts import deliver_interrupt
from terminal_env.compiler.lowering import array_lowering
from terminal_env.compiler.numba_internals import require
from terminal_env.compiler.progress import compiling

# Without Numba's runtime a function cannot allocate, and so counts no references to the arrays of
# the state. Counting them would take longer than the simulation does.
NO_RUNTIME = {"_nrt": False}
NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_RESULTS = {None: numba.none, bool: numba.boolean, int: numba.int64, float: numba.float64}


def declared_result(function: Any) -> Any:
    """The Numba type of a function's annotated result, or None if only compiling can tell."""
    return _RESULTS.get(function.__annotations__.get("return", Any))


def _definitions(module: Any) -> list[Any]:
    return [each for each in (*module.functions, *module.global_variables) if not each.is_declaration]


@cache
def _library_classes() -> tuple[Any, Any]:
    from numba.core.codegen import CPUCodegen, JITCodeLibrary

    require(JITCodeLibrary, "_optimize_functions", "_optimize_final_module", "_get_module_for_linking")
    require(CPUCodegen, "_module_pass_manager")

    class HelperLibrary(JITCodeLibrary):
        def _optimize_functions(self, module: Any) -> None:
            pass

        def finalize(self) -> None:
            self._finalized = True

        def _get_module_for_linking(self) -> Any:
            return self._final_module

    class KernelLibrary(JITCodeLibrary):
        def _optimize_functions(self, module: Any) -> None:
            pass

        def add_linking_library(self, library: Any) -> None:
            if library not in self._linking_libraries:
                super().add_linking_library(library)
                for each in library._linking_libraries if isinstance(library, HelperLibrary) else ():
                    self.add_linking_library(each)

        def finalize(self) -> None:
            own = _definitions(self._final_module)
            self._exported = {each.name for each in own if each.linkage != binding.Linkage.linkonce_odr}
            super().finalize()

        def _optimize_final_module(self) -> None:
            for each in _definitions(self._final_module):
                # LLVM drops what is private and has been copied in. Numba looks up environments by name.
                if each.name not in self._exported and "NumbaEnv" not in each.name:
                    each.linkage = "internal"
            # Our loops run over a few cranes or trucks, too few to repay setting up vectors.
            passes, builder = self._codegen._module_pass_manager(loop_vectorize=False)
            passes.run(self._final_module, builder)

    return HelperLibrary, KernelLibrary


@cache
def _helper_compiler() -> Any:
    from numba.core.compiler import Compiler
    from numba.core.compiler_machinery import register_pass
    from numba.core.typed_passes import NativeLowering

    require(NativeLowering, "lowering_class")

    @register_pass(mutates_CFG=True, analysis_only=False)
    class OwnLowering(NativeLowering):
        _name = "terminal_env_lowering"
        lowering_class = array_lowering()

    class HelperCompiler(Compiler):
        def define_pipelines(self) -> Any:
            (pipeline,) = super().define_pipelines()
            pipeline.passes = [
                (OwnLowering if step is NativeLowering else step, what) for step, what in pipeline.passes
            ]
            pipeline.finalize()
            return [pipeline]

    return HelperCompiler


@cache
def kernel_compiler() -> Any:
    """The `pipeline_class` of kernels and routines. It raises if this Numba is not as we know it."""
    from numba.core.cpu import CPUTargetOptions

    require(CPUTargetOptions, "forceinline", *NO_RUNTIME, *NO_WRAPPERS)
    library_class = _library_classes()[1]

    class KernelCompiler(_helper_compiler()):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            state = self.state
            state.return_type = declared_result(function)
            state.library = library_class(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
            with compiling(f"{function.__module__.rpartition('.')[2]}.{function.__name__}"):
                return super().compile_extra(function)

    return KernelCompiler


@cache
def compile_helper(function: Any, arguments: tuple[Any, ...]) -> Any:
    from numba.core.compiler import Flags, compile_extra
    from numba.core.registry import cpu_target

    deliver_interrupt()  # a kernel may take seconds, but it asks for a helper every few moments
    flags, context = Flags(), cpu_target.target_context
    options = {"nopython": True, "error_model": "numpy", "forceinline": True, **NO_RUNTIME, **NO_WRAPPERS}
    cpu_target.options.parse_as_flags(flags, options)
    flags.no_compile = True
    library = _library_classes()[0](context.codegen(), function.__qualname__)
    return compile_extra(
        cpu_target.typing_context, context, function, arguments, None, flags, {}, library, _helper_compiler()
    )
