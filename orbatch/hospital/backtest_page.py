"""The backtest's tables, picture and page."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from orbatch.base.clock import format_clock
from orbatch.base.errors import counted
from orbatch.measure.intervals import plus_minus
from orbatch.pages.charts import COLOURS, Figure, figure, rendered
from orbatch.pages.page import Chart, Listing, Section, page

OURS = "orbatch"
_MEASURES = {
    "wait_min": ("Wait, min", 1),
    "completion_min": ("Finish, min", 1),
    "overtime_min": ("Overtime, min", 1),
    "cancellations": ("Cancellations", 3),
}


def listings(tables: Mapping[str, pl.DataFrame]) -> dict[str, Listing]:
    """The results by their headings, for the page and the terminal alike."""
    means = [
        [
            row["method"],
            f"{row['wait_min']:.1f}",
            format_clock(row["completion_min"]),
            f"{row['overtime_min']:.1f}",
            f"{row['cancellations']:.3f}",
        ]
        for row in tables["means"].iter_rows(named=True)
    ]
    differences = [
        [
            row["against"],
            *(plus_minus(row, name, digits, signed=True) for name, (_, digits) in _MEASURES.items()),
        ]
        for row in tables["differences"].iter_rows(named=True)
    ]
    fidelity = [
        [what, f"{n:,}", f"{bias:+.1f}", f"{error:.1f}", f"{most:.1f}"]
        for what, n, bias, error, most in tables["fidelity"].rows()
    ]
    found = {
        f"Means over {counted(tables['means']['n'][0], 'past day')}": Listing(
            ["Schedule", "Wait, min", "Last patient leaves", "Overtime, min", "Cancellations"],
            means,
            marked=[0],
        ),
        "orbatch minus each other schedule, with paired 95% intervals (below zero, orbatch is better)": Listing(
            ["Against", *(heading for heading, _ in _MEASURES.values())], differences
        ),
        "The replay of the booked day minus what really happened, in minutes": Listing(
            ["Time", "Count", "Mean", "Mean size", "9 in 10 within"], fidelity
        ),
    }
    return {heading: listing for heading, listing in found.items() if listing.rows}


def backtest_files(
    log_name: str, tables: Mapping[str, pl.DataFrame], assumptions: Sequence[str]
) -> dict[str, bytes]:
    """By file name, with the page last."""
    chart = _differences(tables["days"], tables["differences"])
    sections = [Section(heading, [listing]) for heading, listing in listings(tables).items()]
    caption = (
        "Each pale dot is one past day. The dark mark is the mean, with its 95% interval. Left "
        "of zero, orbatch is better."
    )
    sections.insert(2, Section("Day by day", [Chart(chart, caption)]))
    return {f"{name}.csv": table.write_csv(float_precision=4).encode() for name, table in tables.items()} | {
        "backtest.png": rendered(chart, "png"),
        "backtest.html": page(
            f"Backtest of {log_name}",
            "Each day is planned from earlier days only, then replayed with its real durations.",
            [*sections, Section("What had to be assumed", assumptions)],
        ),
    }


def _differences(days: pl.DataFrame, differences: pl.DataFrame) -> Figure:
    others, ours = differences["against"].to_list(), days.filter(method=OURS)
    scatter = np.random.default_rng(0).uniform(-0.25, 0.25, len(ours))
    with figure(3.8) as chart:
        for axes, (name, (heading, _)) in zip(
            chart.subplots(1, len(_MEASURES), sharey=True), _MEASURES.items(), strict=True
        ):
            for line, other in enumerate(others):
                axes.plot(
                    ours[name] - days.filter(method=other)[name],
                    line + scatter,
                    ".",
                    color=COLOURS[5],
                    alpha=0.5,
                )
            axes.errorbar(
                differences[name],
                range(len(others)),
                xerr=differences[f"{name}_ci95"].fill_null(0),
                fmt="D",
                color="#0b2a40",
                markersize=4,
                capsize=3,
            )
            axes.axvline(0, color=COLOURS[6], linewidth=1)
            axes.set(xlabel=f"{heading}\n(orbatch minus the other)", ylim=(len(others) - 0.5, -0.5))
            axes.locator_params(axis="x", nbins=4)
        chart.axes[0].set_yticks(range(len(others)), others)
    return chart
