"""Compile inner functions once, in the kernel that calls them, which halves the time of compiling.

numba optimises each function and makes machine code of it, with all that it calls, and so does that work again
at every level of calls, and for every constant argument. It promises no way round that. So these are taken only in
the releases where they have been tested, and any other compiles in the usual way.
"""

import gc
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.compiler import Compiler
from numba.core.types.misc import unliteral

_IS_TESTED = (0, 63) <= numba.version_info.short <= (0, 68)


class WholeCompiler(Compiler):  # type: ignore[misc]
    """For a function that Python calls. Looking for garbage would take a tenth of the time, and find little."""

    def compile_extra(self, function: Any) -> Any:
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
            self.state.library = _part(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


def without_literals(dispatcher: Any) -> Any:
    """Compile it once for all integers, and not again for each constant that it is called with."""
    if _IS_TESTED:
        template_for = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, named: template_for(tuple(map(unliteral, args)), named)
    return dispatcher


def _part(codegen: Any, name: str) -> Any:
    from numba.core.codegen import JITCodeLibrary

    class Part(JITCodeLibrary):  # type: ignore[misc]
        codegen = SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to set it in

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    return Part(codegen, name)
