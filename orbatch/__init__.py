"""Arrival times for surgical patients. The names in `__all__` are the public API; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orbatch.errors import InputError, OptionError, OrbatchError, StoreError

if TYPE_CHECKING:
    from orbatch.files.instance_file import read_instance
    from orbatch.files.table_options import TableOptions
    from orbatch.frontiers import frontier
    from orbatch.instance.model import Instance
    from orbatch.results import Run
    from orbatch.runs import evaluate, run
    from orbatch.store.sql import query

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Instance",
    "OptionError",
    "OrbatchError",
    "Run",
    "StoreError",
    "TableOptions",
    "evaluate",
    "frontier",
    "query",
    "read_instance",
    "run",
]

# Imported on first use, because numba and polars take longer to load than `orbatch --help` may.
_HOMES = {
    "Instance": "instance.model",
    "Run": "results",
    "TableOptions": "files.table_options",
    "evaluate": "runs",
    "frontier": "frontiers",
    "query": "store.sql",
    "read_instance": "files.instance_file",
    "run": "runs",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'orbatch' has no attribute {name!r}")
    return getattr(import_module(f"orbatch.{_HOMES[name]}"), name)
