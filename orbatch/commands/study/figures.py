"""Figures 5 to 10 of the paper, and one of the searches' own estimates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from orbatch.commands.study.design import PRACTICE, SEARCHES
from orbatch.options import RULES
from orbatch.pages.charts import COLOURS, MARKERS, Figure, clock_axis, figure

AXES = {
    "wait_min": "Mean wait (minutes)",
    "completion_min": "Last patient leaves (clock time)",
    "cancellations": "Cancellations (cases a day)",
    "objective": "Objective (hours)",
}
_RULE_SIZES = {"spt": 10, "lpt": 7, "svr": 6, "dsr": 8}  # rules that coincide then show around each other
_LOOK = {"bpets": 0, "sts": 1, "ipets": 2, "auto": 3, "ip": 6, "back-to-back": 4, "percentile": 6}


def label(method: str) -> str:
    return method if method in ("auto", *PRACTICE) else method.upper()


def study_figures(tables: Mapping[str, pl.DataFrame]) -> dict[str, Figure]:
    return {
        "figure5-wait": _by_instance(tables["table3-wait-and-completion"], ["wait_min"]),
        "figure6-completion": _by_instance(tables["table3-wait-and-completion"], ["completion_min"]),
        "figure7-cancellations": _by_instance(tables["table4-cancellations"], ["cancellations"]),
        "figure8-ip-and-ipets": _by_instance(tables["figure8-ip-and-ipets"], ["objective"]),
        "figure9-rules": _rules(tables["figure9-rules"]),
        "figure10-case-study": _by_instance(
            tables["figure10-case-study"].with_columns(pl.col("instance").str.strip_prefix("invented-day-")),
            ["completion_min", "wait_min", "cancellations"],
            "Invented day",
        ),
        "own-estimates": _own_estimates(tables["own-estimates"]),
    }


def _points(axes: Any, rows: pl.DataFrame, x: Any, measure: str, method: str, x_error: Any = None) -> None:
    look = _LOOK[method]
    error = rows[f"{measure}_ci95"].fill_null(0)
    style = {"fmt": MARKERS[look], "color": COLOURS[look], "markersize": 4, "linewidth": 1}
    axes.errorbar(x, rows[measure], error, x_error, label=label(method), **style)


def _finish(axes: Any, measure: str) -> None:
    axes.set_ylabel(AXES[measure])
    if measure == "completion_min":
        clock_axis(axes.yaxis)
    else:
        axes.set_ylim(bottom=0)


def _by_instance(
    table: pl.DataFrame, measures: Sequence[str], x_label: str = "Problem: patients, rooms, 10 times CV"
) -> Figure:
    instances, methods = (
        table[name].unique(maintain_order=True).to_list() for name in ("instance", "method")
    )
    with figure(1.6 + 2.4 * len(measures)) as chart:
        panels = chart.subplots(len(measures), sharex=True, squeeze=False)[:, 0]
        for axes, measure in zip(panels, measures, strict=True):
            for place, method in enumerate(methods):
                offset = 0.17 * (place - (len(methods) - 1) / 2)
                _points(
                    axes, table.filter(method=method), np.arange(len(instances)) + offset, measure, method
                )
            for band in range(0, len(instances), 2):
                axes.axvspan(band - 0.5, band + 0.5, color="#f3f5f7", zorder=0)
            axes.grid(False, axis="x")
            _finish(axes, measure)
        slanted = {"rotation": 45, "ha": "right"} if len(instances[0]) > 2 else {}
        panels[-1].set_xticks(range(len(instances)), instances, **slanted)
        panels[-1].set(xlabel=x_label, xlim=(-0.5, len(instances) - 0.5))
        chart.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(methods))
    return chart


def _rules(table: pl.DataFrame) -> Figure:
    with figure(8) as chart:
        panels = chart.subplots(2, 2, sharex=True)
        panels[0, 1].sharey(panels[0, 0])
        for column, experiment in zip(panels.T, ("kept", "relaxed"), strict=True):
            column[0].set_title(f"Surgeons' windows {experiment}")
            column[1].set_xlabel(AXES["wait_min"])
            for axes, measure in zip(column, ("completion_min", "cancellations"), strict=True):
                for rule, colour, marker in zip(RULES, COLOURS, MARKERS, strict=True):
                    rows = table.filter(experiment=experiment, method=rule)
                    size = _RULE_SIZES.get(rule, 3)
                    style = {
                        "color": colour,
                        "marker": marker,
                        "markersize": size,
                        "fillstyle": "none",
                        "linewidth": 0.8,
                    }
                    axes.errorbar(
                        rows["wait_min"], rows[measure], rows[f"{measure}_ci95"], label=label(rule), **style
                    )
                for method, marker in zip(SEARCHES, "sDo*", strict=True):
                    row = table.filter(experiment=experiment, method=method).fill_null(0)
                    style = {
                        "fmt": marker,
                        "color": "black",
                        "markerfacecolor": "white",
                        "markersize": 9 if marker == "*" else 6,
                        "linewidth": 1,
                    }
                    axes.errorbar(
                        row["wait_min"],
                        row[measure],
                        row[f"{measure}_ci95"],
                        row["wait_min_ci95"],
                        label=label(method),
                        **style,
                    )
        for row, measure in zip(panels, ("completion_min", "cancellations"), strict=True):
            for axes in row:
                _finish(axes, measure)
        chart.legend(
            *panels[0, 0].get_legend_handles_labels(),
            loc="outside upper center",
            ncols=11,
            columnspacing=1,
            handletextpad=0.3,
        )
    return chart


def _own_estimates(table: pl.DataFrame) -> Figure:
    with figure(4.5) as chart:
        axes = chart.subplots()
        for method in SEARCHES:
            rows = table.filter(method=method)
            _points(
                axes,
                rows,
                rows["search_objective"],
                "objective",
                method,
                rows["search_objective_ci95"].fill_null(0),
            )
        axes.axline(
            (20, 20), slope=1, color="#555555", linewidth=1, linestyle="--", label="an honest estimate"
        )
        axes.set(xlabel="The search's own estimate (hours)", ylabel="Objective on unseen days (hours)")
        axes.legend(loc="lower right")
    return chart
