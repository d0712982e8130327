"""How orbatch's functions are compiled with numba, and cached between commands."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# numba notices a change only in the file that defines a cached function, not in the helpers that it calls.
# Cache files are named after the function, so a digest of all compiled source in the name keeps them fresh.
_PACKAGE = Path(__file__).parent.parent
_COMPILED = "simulate/**/*.py", "search/anneal/*.py", "plan/grid.py"
_SOURCES = sorted(path for pattern in _COMPILED for path in _PACKAGE.glob(pattern))
_SOURCE_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so that threads run it in parallel."""
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        return numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:  # no cache folder is writable, as for a service account
        return numba.njit(function, nogil=True, error_model="numpy")


def compiled_inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It may not allocate, and so counts no references."""
    return numba.njit(
        function, error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )
