"""How orbatch's functions are compiled with numba, and cached between commands."""

import hashlib
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

from orbatch.base.notices import notices
from orbatch.simulate.linking import PartCompiler, WholeCompiler, without_literals

Function = TypeVar("Function", bound=Callable[..., Any])
Call = tuple[Any, tuple[Any, ...]]  # a compiled function, and arguments for it

_INNER = {
    "error_model": "numpy",
    "_nrt": False,
    "no_rewrites": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": PartCompiler,
}
_COMPILES = re.compile(rb"^(?:import numba|from numba|from orbatch\.simulate\.compiled )", re.MULTILINE)
_IMPORT = re.compile(rb"^from orbatch\.?([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so that threads run it in parallel."""
    # numba notices a change only in the file that defines a cached function, not in the helpers that it calls.
    # Cache files are named after the function, so a digest of all compiled source in the name keeps them fresh.
    function.__qualname__ += f"_{source_digest(Path(__file__).parent.parent)}"
    dispatcher = numba.njit(
        function, nogil=True, no_cfunc_wrapper=True, error_model="numpy", pipeline_class=WholeCompiler
    )
    try:
        dispatcher._cache = _ForgivingCache(function)  # what cache=True does, with numba's own class
    except RuntimeError:  # no cache folder is writable, as for a service account
        dispatcher._cache.load_overload = lambda *_: _say_compiling(cached=False)
    return dispatcher


def compiled_inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It may not allocate, and so counts no references."""
    return without_literals(numba.njit(function, **_INNER))


def compiled_inline(function: Function) -> Function:
    """Like `compiled_inner`, for a step of a hot loop that has a name only for the reader's sake."""
    return without_literals(numba.njit(function, forceinline=True, **_INNER))


def make(calls: Sequence[Call]) -> tuple[Any, ...]:
    """Make each call, and return the arguments of the last."""
    for function, arguments in calls:
        function(*arguments)
    return calls[-1][1]


def awaits_caching(function: Any) -> bool:
    """Whether a `compiled` function has yet to be compiled for this processor, and has a cache to go to then."""
    return (
        not function.overloads and isinstance(function._cache, _ForgivingCache) and function._cache.is_empty()
    )


@cache
def source_digest(package: Path) -> str:
    """Of the files that compile anything, and of all that they import, since numba freezes constants."""
    sources = {
        ".".join(path.relative_to(package).with_suffix("").parts): path.read_bytes()
        for path in sorted(package.rglob("[!.]*.py"))
    }
    found = [name for name, text in sources.items() if _COMPILES.search(text)]
    for name in found:  # it grows as we go
        found += sorted(_imports(sources[name]).intersection(sources).difference(found))
    return hashlib.sha256(b"".join(sources[name] for name in sorted(found))).hexdigest()[:12]


def _imports(source: bytes) -> set[str]:
    """What may be a module of ours: in `from orbatch.a import b`, both "a" and "a.b"."""
    return {
        b".".join(filter(None, [module, name])).decode()
        for module, names in _IMPORT.findall(source)
        for name in [b"", *re.findall(rb"\w+", names)]
    }


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """numba flushes nothing to disk, so a power cut can leave a file empty. That only costs a compilation."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # a broken pickle can raise anything
            found = None
            with suppress(OSError):
                self.flush()
        if found is None:
            _say_compiling(cached=True)
        return found

    def is_empty(self) -> bool:
        processor = numba.core.registry.cpu_target.target_context.codegen().magic_tuple()
        with suppress(Exception):
            return not any(processor in key for key in self._cache_file._load_index())
        return True

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # as on a full disk: the compiled function serves this command all the same
            super().save_overload(signature, result)


@cache  # once is enough
def _say_compiling(cached: bool) -> None:
    notices.info(
        "compiling the simulator, which can take a minute; %s",
        "later commands start at once"
        if cached
        else "set NUMBA_CACHE_DIR to a writable folder to do it only once",
    )
