"""Optimise and link inner functions once, in the kernel that calls them, which halves the time of compiling.

numba optimises each function and makes machine code of it, with all that it calls, and so does that work again
at every level of calls, and for every constant argument. It promises no way round that. So these are taken only in
the releases where they have been tested, and any other compiles in the usual way.
"""

import gc
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.compiler import Compiler
from numba.core.types.misc import unliteral

_IS_TESTED = (0, 63) <= numba.version_info.short <= (0, 68)


class WholeCompiler(Compiler):  # type: ignore[misc]
    """For a function that Python calls. Looking for garbage would take a tenth of the time, and find little."""

    def compile_extra(self, function: Any) -> Any:
        if _IS_TESTED:
            self.state.library = _libraries().whole(self.state.targetctx.codegen(), function.__name__)
            self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class PartCompiler(Compiler):  # type: ignore[misc]
    """For a function that Python never calls."""

    def compile_extra(self, function: Any) -> Any:
        if _IS_TESTED:
            self.state.library = _libraries().part(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


def without_literals(dispatcher: Any) -> Any:
    """Compile it once for all integers, and not again for each constant that it is called with."""
    if _IS_TESTED:
        template_for = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, named: template_for(tuple(map(unliteral, args)), named)
    return dispatcher


@cache
def _libraries() -> SimpleNamespace:
    """Defined late, since another release of numba may lack what they are built on."""
    from llvmlite.binding import create_new_function_pass_manager
    from numba.core.codegen import JITCodeLibrary

    class Library(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_functions(self, module: Any) -> None:
            """Only tidy up, since the whole is optimised in the end."""
            module.data_layout = self._codegen._data_layout
            passes, builder = create_new_function_pass_manager(), self._codegen._pass_builder()
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
            for function in module.functions:
                if not function.is_declaration:
                    passes.run(function, builder)

    class Part(Library):
        codegen = SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to set it in

        def finalize(self) -> None:
            self._finalized = True

    class Whole(Library):
        def finalize(self) -> None:
            self._linking_libraries = list(called_by(self, {}))[-2::-1]  # LLVM drops what is not yet called
            super().finalize()

        def _optimize_final_module(self) -> None:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)

    def called_by(library: Any, found: dict[Any, None]) -> dict[Any, None]:
        """With each after all that it calls, and itself last."""
        for other in library._linking_libraries if isinstance(library, Library) else ():
            if other not in found:
                called_by(other, found)
        found[library] = None
        return found

    return SimpleNamespace(whole=Whole, part=Part)
