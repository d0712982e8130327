"""The study's tables, each a query over its rows in `runs`."""

import polars as pl

from orbatch.commands.intervals import paired_differences, with_intervals
from orbatch.commands.study.design import PRACTICE, SEARCHES

MEASURES = ["wait_min", "completion_min", "cancellations", "objective"]


def study_tables(runs: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """`runs` has a row of the store's for each trial, with the trial's `experiment` and `hedge`."""
    problems = runs.filter(experiment="problems")
    searches = problems.filter(pl.col("method").is_in(SEARCHES))
    by_problem = with_intervals(searches, ["instance", "method"], [*MEASURES, "seconds"])
    rules, case = runs.filter(pl.col("experiment").is_in(["kept", "relaxed"])), runs.filter(experiment="case")

    def of_problems(*measures: str) -> pl.DataFrame:
        return by_problem.select(
            "instance", "method", "n", *(pl.col(name, f"{name}_ci95") for name in measures)
        )

    # The problems are the units of a comparison: seeds of one problem are not independent evidence.
    pairs = [("ipets", "sts"), ("bpets", "sts"), ("bpets", "ipets"), ("auto", "bpets")]
    first_seed = problems.filter(pl.col("seed") == pl.col("seed").min())
    return {
        "table3-wait-and-completion": of_problems("wait_min", "completion_min"),
        "table4-cancellations": of_problems("cancellations"),
        "table5-seconds": of_problems("seconds"),
        "objectives": of_problems("objective"),
        "methods-compared": paired_differences(by_problem, pairs, ["instance"], MEASURES),
        "own-estimates": with_intervals(searches, ["instance", "method"], ["search_objective", "objective"]),
        "figure8-ip-and-ipets": pl.concat(
            [
                first_seed.filter(method="ip").select("instance", "method", "objective", "objective_ci95"),
                by_problem.filter(method="ipets").select("instance", "method", "objective", "objective_ci95"),
            ]
        ),
        "figure9-rules": _rules(rules),
        "figure10-case-study": case.select(
            "instance", "method", *(pl.col(name, f"{name}_ci95") for name in MEASURES)
        ),
        "case-study-compared": paired_differences(
            case,
            [(ours, theirs) for ours in ("bpets", "auto") for theirs in PRACTICE],
            ["instance"],
            MEASURES,
        ),
    }


def _rules(runs: pl.DataFrame) -> pl.DataFrame:
    """A search's interval is over its seeds. A rule has no seed to vary, so its interval is over its days."""
    searches = with_intervals(
        runs.filter(pl.col("hedge").is_null()), ["experiment", "method", "hedge"], MEASURES
    ).drop("n")
    return pl.concat([runs.filter(pl.col("hedge").is_not_null()).select(searches.columns), searches])
