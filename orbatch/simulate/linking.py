"""Compile inner functions once, in the kernel that calls them, which nearly halves the time of compiling.

numba optimises each function and makes machine code of it, with all that it calls, and so does that work again
at every level of calls. It promises no way round that. So this one is taken only in the releases where it has been
tested, and any other compiles in the usual way.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.compiler import Compiler

_TESTED = (0, 63), (0, 68)  # the first release of numba, and the last


class PartCompiler(Compiler):  # type: ignore[misc]
    """For a function that Python never calls."""

    def compile_extra(self, function: Any) -> Any:
        if _TESTED[0] <= numba.version_info.short <= _TESTED[1]:
            self.state.library = _part(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


def _part(codegen: Any, name: str) -> Any:
    from numba.core.codegen import JITCodeLibrary

    class Part(JITCodeLibrary):  # type: ignore[misc]
        codegen = SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to set it in

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    return Part(codegen, name)
