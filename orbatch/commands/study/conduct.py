"""Run the study, and write its tables, figures and page."""

import os
from pathlib import Path

import polars as pl

from orbatch.base.progress import Progress, no_progress
from orbatch.commands.study.design import FULL, QUICK, trials
from orbatch.commands.study.figures import study_figures
from orbatch.commands.study.tables import study_tables
from orbatch.commands.study.write_up import study_page
from orbatch.files.atomic import write_output
from orbatch.options import check_seed, job_count
from orbatch.pages.charts import rendered
from orbatch.runs.batch import complete
from orbatch.runs.methods import Execution
from orbatch.store.folder import Store


def run_study(
    *,
    quick: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    dask: str | None = None,
    out: str | os.PathLike[str] = "outputs",
    progress: Progress = no_progress,
) -> Path:
    """Run what the store lacks of the paper's study, and return the path of its page."""
    check_seed(seed)
    scale, cores, store = QUICK if quick else FULL, job_count(jobs), Store(out, create=True)
    design = list(trials(scale, seed))
    runs = complete(
        store,
        [(trial.instance, trial.options) for trial in design],
        Execution(cores, progress=progress),
        dask,
    )
    labels = pl.DataFrame(
        [
            (run.run_id, trial.experiment, trial.options.hedge)
            for run, trial in zip(runs, design, strict=True)
        ],
        schema={"run_id": pl.String, "experiment": pl.String, "hedge": pl.Float64},
        orient="row",
    )
    tables = study_tables(pl.concat(run.summary for run in runs).hstack(labels.drop("run_id")))
    figures = study_figures(tables)

    folder = store.root / ("study-quick" if quick else "study")
    for name, table in (tables | {"runs": labels}).items():
        write_output(folder / f"{name}.csv", table.write_csv(float_precision=4).encode())
    for name, chart in figures.items():
        write_output(folder / f"{name}.png", rendered(chart, "png"))
    return write_output(folder / "study.html", study_page(tables, figures, scale))
