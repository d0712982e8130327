"""The page that holds the study's tables and figures."""

from collections.abc import Mapping

import polars as pl

from orbatch.commands.intervals import plus_minus
from orbatch.commands.study.design import SEARCHES, Scale
from orbatch.commands.study.figures import label
from orbatch.pages.charts import Figure
from orbatch.pages.page import Chart, Listing, Section, page

_DIFFERENCES = {
    "wait_min": ("Wait, min", 1),
    "completion_min": ("Completion, min", 1),
    "cancellations": ("Cancellations", 3),
    "objective": ("Objective, h", 2),
}


def study_page(tables: Mapping[str, pl.DataFrame], figures: Mapping[str, Figure], scale: Scale) -> bytes:
    over_seeds = "Means with 95% intervals over seeds."
    in_hours = tables["table3-wait-and-completion"].with_columns(pl.col("^.*_min.*$") / 60)
    sections = [
        Section(
            "The searches compared",
            [
                f"{len(scale.problems)} problems, with {scale.seeds} seeds for each of the paper's methods and "
                f"{scale.auto_seeds} for auto at quick effort. Every schedule is scored on 10,000 days that its search "
                "never saw. The problems are reconstructions, so compare trends with the paper, never digits.",
                "Differences between methods, with 95% intervals over problems. Below zero, the first is better.",
                _differences(tables["methods-compared"]),
                Chart(figures["figure5-wait"], f"Figure 5. Waiting. {over_seeds}"),
                Chart(figures["figure6-completion"], f"Figure 6. Completion. {over_seeds}"),
                Chart(figures["figure7-cancellations"], f"Figure 7. Cancellations. {over_seeds}"),
                "Table 3. Mean wait, in hours.",
                _by_method(in_hours, "wait_min", 2),
                "Table 3, continued. Completion, in hours after midnight.",
                _by_method(in_hours, "completion_min", 2),
                "Table 4. Cancellations a day.",
                _by_method(tables["table4-cancellations"], "cancellations", 3),
                "Table 5. Seconds on one core, with the MILP and the scoring on 10,000 days.",
                _by_method(tables["table5-seconds"], "seconds", 1),
                "The objective, in hours, which the paper does not tabulate.",
                _by_method(tables["objectives"], "objective", 2),
            ],
        ),
        Section(
            "What the searches believe of themselves",
            [
                "The paper's searches keep the schedule that looks best on 30 days, so they understate its cost.",
                _own_estimates(tables["own-estimates"]),
                Chart(figures["own-estimates"], f"One point for each problem and method. {over_seeds}"),
            ],
        ),
        Section(
            "The IP alone against IPETS",
            [
                Chart(
                    figures["figure8-ip-and-ipets"],
                    "Figure 8. Intervals are over days for the IP, and over seeds for IPETS.",
                )
            ],
        ),
        Section(
            "The scheduling rules",
            [
                Chart(
                    figures["figure9-rules"],
                    f"Figure 9. Each rule at {len(scale.hedges)} hedging levels on p15-or04-cv10, from 0 on "
                    "the right to 0.75 on the left, with 95% intervals. A cancelled case never ends late, "
                    "so read both rows together. Variance is proportional to the mean in this problem, so SPT, SVR "
                    "and SSPT coincide, as do DSR and SDSR, and nearly LPT and SCV.",
                ),
                "Each rule at the hedge that gives its lowest objective here, which flatters it a little.",
                _best_hedges(tables["figure9-rules"]),
            ],
        ),
        Section(
            "The case study",
            [
                f"13 rooms, 12 PACU beds and the specialties of Table 6, over {scale.days} invented "
                "days: the hospital's "
                "own were never published. The overflow to intensive care is left out. Back-to-back calls patients 60 "
                "minutes ahead. Differences have 95% intervals over the days; below zero, the first is better.",
                _differences(tables["case-study-compared"]),
                Chart(
                    figures["figure10-case-study"],
                    "Figure 10. Means over 10,000 simulations of each day, with 95% intervals.",
                ),
            ],
        ),
    ]
    return page(
        "The study of Saremi, Jula, ElMekkawy and Wang (2013), run again", "Made by orbatch study", sections
    )


def _by_method(table: pl.DataFrame, measure: str, digits: int) -> Listing:
    rows = [
        [str(name), *(plus_minus(row, measure, digits) for row in methods.iter_rows(named=True))]
        for (name,), methods in table.group_by("instance", maintain_order=True)
    ]
    return Listing(["Problem", *map(label, SEARCHES)], rows)


def _measures(row: dict[str, float | None], signed: bool) -> list[str]:
    return [plus_minus(row, name, digits, signed) for name, (_, digits) in _DIFFERENCES.items()]


def _differences(table: pl.DataFrame) -> Listing:
    rows = [
        [f"{label(row['method'])} minus {label(row['against'])}", *_measures(row, True)]
        for row in table.iter_rows(named=True)
    ]
    return Listing(["", *(heading for heading, _ in _DIFFERENCES.values())], rows)


def _own_estimates(table: pl.DataFrame) -> Listing:
    own, true = pl.col("search_objective"), pl.col("objective")
    means = table.group_by("method", maintain_order=True).agg(
        own.mean(), true.mean(), short=(1 - own / true).mean()
    )
    rows = [
        [label(method), f"{own:.2f}", f"{true:.2f}", f"{short:.0%}"]
        for method, own, true, short in means.rows()
    ]
    return Listing(["Method", "Own estimate, h", "On unseen days, h", "Understated by"], rows)


def _best_hedges(table: pl.DataFrame) -> Listing:
    best = table.sort("experiment", "objective").unique(
        ["experiment", "method"], keep="first", maintain_order=True
    )
    rows = [
        [
            row["experiment"],
            label(row["method"]),
            "" if row["hedge"] is None else f"{row['hedge']:.2f}",
            *_measures(row, False),
        ]
        for row in best.iter_rows(named=True)
    ]
    return Listing(
        ["Windows", "Method", "Hedge", *(heading for heading, _ in _DIFFERENCES.values())],
        rows,
        text_columns=2,
    )
