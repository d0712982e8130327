"""Compile in two processes at once. The second leaves its work in numba's cache, where the first finds it."""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

import numba

from orbatch.simulate.compiled import Call

_PROGRAM = (
    "import gc, pickle, sys; gc.disable(); sys.path[:], jobs = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import compile_jobs; compile_jobs(jobs)"
)
_LONGEST_S = 300


def compile_together(here: Sequence[Call], there: Sequence[Call]) -> None:
    """Nothing is called. Whatever the second process fails to do is compiled here when it is first needed."""
    jobs = [(function.__module__, function.__name__, _signature(arguments)) for function, arguments in there]
    with suppress(OSError, subprocess.TimeoutExpired):
        second = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        try:
            assert second.stdin
            with second.stdin:
                pickle.dump((sys.path, pickle.dumps(jobs)), second.stdin)
            for function, arguments in here:
                function.compile(_signature(arguments))
            second.wait(_LONGEST_S)
        finally:
            second.kill()
            second.wait()


def compile_jobs(jobs: bytes) -> None:
    for module, name, signature in pickle.loads(jobs):
        getattr(import_module(module), name).compile(signature)
    os._exit(0)  # freeing a million objects one by one would keep the first process waiting


def _signature(arguments: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, arguments))
