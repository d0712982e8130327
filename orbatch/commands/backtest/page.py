"""The backtest's tables, picture and page."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from orbatch.base.clock import spoken_clock
from orbatch.base.errors import counted
from orbatch.commands.backtest.tables import BOOKED, OURS
from orbatch.commands.intervals import plus_minus
from orbatch.pages.charts import COLOURS, Figure, figure, rendered
from orbatch.pages.page import Chart, Listing, Section, page
from orbatch.simulate.first_cases import ON_TIME_MIN

_DRAWN = {
    "wait_min": "Wait, min",
    "list_end_min": "Lists end, min",
    "completion_min": "Finish, min",
    "overtime_min": "Overtime, min",
}
_MEASURES = _DRAWN | {"late_finish_min": "Past planned ends, min"}


def listings(tables: Mapping[str, pl.DataFrame]) -> dict[str, Listing]:
    """The results by their headings, for the page and the terminal alike."""
    found = {
        f"Means over {counted(tables['means']['n'][0], 'past day')}": _means(tables["means"]),
        "orbatch minus each other schedule, with paired 95% intervals (below zero, orbatch is better)": Listing(
            ["Against", *_MEASURES.values()],
            [
                [_named(row["against"]), *(plus_minus(row, name, 1, signed=True) for name in _MEASURES)]
                for row in tables["differences"].iter_rows(named=True)
            ],
        ),
        "What each surgeon gets, on average": _lists(tables["lists"]),
        f"First cases on time (within {ON_TIME_MIN} minutes)": Listing(
            ["Room", "Days", "On time", "Current practice"],
            [
                [room, f"{n:,}", f"{ours:.0%}", f"{current:.0%}"]
                for room, n, ours, current in tables["first_cases"].rows()
            ],
        ),
        "The replay under the arrivals really given, minus what happened, in minutes": Listing(
            ["Time", "Count", "Mean", "Mean size", "9 in 10 within"],
            [
                [what, f"{n:,}", f"{bias:+z.1f}", f"{error:.1f}", f"{most:.1f}"]
                for what, n, bias, error, most in tables["fidelity"].rows()
            ],
        ),
    }
    return {heading: listing for heading, listing in found.items() if listing.rows}


def _named(method: str) -> str:
    return f"{BOOKED} (current practice)" if method == BOOKED else method


def _means(means: pl.DataFrame) -> Listing:
    header = (
        "Schedule",
        "Wait, min",
        "Lists end",
        "Last patient leaves",
        "Overtime, min",
        "Lists that finish late",
    )
    rows = [
        [
            _named(row["method"]),
            f"{row['wait_min']:.1f}",
            spoken_clock(row["list_end_min"]),
            spoken_clock(row["completion_min"]),
            f"{row['overtime_min']:.1f}",
            f"{row['late_finishes']:.2f} a day",
        ]
        for row in means.iter_rows(named=True)
    ]
    return Listing(header, rows, marked=[0])


def _lists(lists: pl.DataFrame) -> Listing:
    rows = [
        [
            row["surgeon"],
            f"{row['n']:,}",
            spoken_clock(row["end_min"]),
            spoken_clock(row["reference_end_min"]),
            plus_minus(row, "delay_min", 0, signed=True),
            f"{row['late_finish_probability']:.0%}",
            f"{row['reference_late_finish_probability']:.0%}",
        ]
        for row in lists.iter_rows(named=True)
    ]
    return Listing(
        [
            "Surgeon",
            "Days",
            "List ends",
            "Current practice",
            "Delay, min",
            "Finishes late",
            "Current practice",
        ],
        rows,
    )


def backtest_files(
    log_name: str, headline: str, tables: Mapping[str, pl.DataFrame], assumptions: Sequence[str]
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
            [Section("In short", [headline]), *sections, Section("What had to be assumed", assumptions)],
        ),
    }


def _differences(days: pl.DataFrame, differences: pl.DataFrame) -> Figure:
    others, ours = differences["against"].to_list(), days.filter(method=OURS)
    scatter = np.random.default_rng(0).uniform(-0.25, 0.25, len(ours))
    with figure(3.8) as chart:
        for axes, (name, heading) in zip(
            chart.subplots(1, len(_DRAWN), sharey=True), _DRAWN.items(), strict=True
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
            axes.set(xlabel=heading, ylim=(len(others) - 0.5, -0.5))
            axes.locator_params(axis="x", nbins=4)
        chart.axes[0].set_yticks(range(len(others)), list(map(_named, others)))
        chart.supxlabel("orbatch minus the other schedule", fontsize="medium")
    return chart
