"""Arrival times for surgical patients. The names in `__all__` are the public API; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orbatch.base.errors import ClusterError, InputError, OptionError, OrbatchError, StoreError
from orbatch.options import Options

if TYPE_CHECKING:
    from orbatch.evening.routine import nightly
    from orbatch.files.json_file import read_instance, write_record
    from orbatch.files.table_options import TableOptions
    from orbatch.hindsight.reviewing import review
    from orbatch.hospital.backtesting import backtest
    from orbatch.hospital.drafting import draft_department
    from orbatch.hospital.fitting import fit
    from orbatch.hospital.importing import import_list
    from orbatch.instance.model import Instance
    from orbatch.runs.batch import run_all
    from orbatch.runs.frontiers import frontier
    from orbatch.runs.keeping import keep_times
    from orbatch.runs.results import Run
    from orbatch.runs.single import evaluate, run
    from orbatch.store.check import check
    from orbatch.store.sql import query
    from orbatch.study.conduct import run_study
    from orbatch.underway.replanning import replan
    from orbatch.underway.reporting import report

__version__ = "0.1.0"
__all__ = [
    "ClusterError", "InputError", "Instance", "OptionError", "Options", "OrbatchError", "Run", "StoreError",
    "TableOptions", "backtest", "check", "draft_department", "evaluate", "fit", "frontier", "import_list",
    "keep_times", "nightly", "query", "read_instance", "replan", "report", "review", "run", "run_all", "run_study",
    "write_record",
]  # fmt: skip

# Imported on first use, because numba and polars take longer to load than `orbatch --help` may.
_HOMES = {
    "Instance": "instance.model",
    "Run": "runs.results",
    "TableOptions": "files.table_options",
    "backtest": "hospital.backtesting",
    "check": "store.check",
    "draft_department": "hospital.drafting",
    "evaluate": "runs.single",
    "fit": "hospital.fitting",
    "frontier": "runs.frontiers",
    "import_list": "hospital.importing",
    "keep_times": "runs.keeping",
    "nightly": "evening.routine",
    "query": "store.sql",
    "read_instance": "files.json_file",
    "replan": "underway.replanning",
    "report": "underway.reporting",
    "review": "hindsight.reviewing",
    "run": "runs.single",
    "run_all": "runs.batch",
    "run_study": "study.conduct",
    "write_record": "files.json_file",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'orbatch' has no attribute {name!r}")
    return getattr(import_module(f"orbatch.{_HOMES[name]}"), name)
