"""Arrival times for surgical patients. The names in `__all__` are the public API; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orbatch.base.errors import ClusterError, InputError, OptionError, OrbatchError, StoreError
from orbatch.options import Options

if TYPE_CHECKING:
    from orbatch.commands.backtest.backtesting import backtest
    from orbatch.commands.book.booking import book
    from orbatch.commands.forget.forgetting import forget
    from orbatch.commands.nightly.routine import nightly
    from orbatch.commands.replan.replanning import replan
    from orbatch.commands.report.reporting import report
    from orbatch.commands.review.reviewing import review
    from orbatch.commands.study.conduct import run_study
    from orbatch.files.json_file import read_instance, write_record
    from orbatch.importing.importing import import_list
    from orbatch.importing.validating import validate_table
    from orbatch.instance.model import Instance
    from orbatch.learning.drafting import draft_department
    from orbatch.learning.fitting import fit
    from orbatch.reader.table_options import TableOptions
    from orbatch.runs.batch import run_all
    from orbatch.runs.frontiers import frontier
    from orbatch.runs.keeping import keep_times
    from orbatch.runs.results import Run
    from orbatch.runs.single import evaluate, run
    from orbatch.store.check import check
    from orbatch.store.sql import query

__version__ = "0.1.0"
__all__ = [
    "ClusterError", "InputError", "Instance", "OptionError", "Options", "OrbatchError", "Run", "StoreError",
    "TableOptions", "backtest", "book", "check", "draft_department", "evaluate", "fit", "forget", "frontier",
    "import_list", "keep_times", "nightly", "query", "read_instance", "replan", "report", "review", "run",
    "run_all", "run_study", "validate_table", "write_record",
]  # fmt: skip

# Imported on first use, because numba and polars take longer to load than `orbatch --help` may.
_HOMES = {
    "Instance": "instance.model",
    "Run": "runs.results",
    "TableOptions": "reader.table_options",
    "backtest": "commands.backtest.backtesting",
    "book": "commands.book.booking",
    "check": "store.check",
    "draft_department": "learning.drafting",
    "evaluate": "runs.single",
    "fit": "learning.fitting",
    "forget": "commands.forget.forgetting",
    "frontier": "runs.frontiers",
    "import_list": "importing.importing",
    "keep_times": "runs.keeping",
    "nightly": "commands.nightly.routine",
    "query": "store.sql",
    "read_instance": "files.json_file",
    "replan": "commands.replan.replanning",
    "report": "commands.report.reporting",
    "review": "commands.review.reviewing",
    "run": "runs.single",
    "run_all": "runs.batch",
    "run_study": "commands.study.conduct",
    "validate_table": "importing.validating",
    "write_record": "files.json_file",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'orbatch' has no attribute {name!r}")
    return getattr(import_module(f"orbatch.{_HOMES[name]}"), name)
