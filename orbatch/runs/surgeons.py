"""What the surgeons get, as tables of text for the terminal and the page. Each begins with its header."""

import json
from typing import TYPE_CHECKING

from orbatch.base.clock import format_span, spoken_clock

if TYPE_CHECKING:
    from orbatch.runs.results import Run


def list_ends(run: "Run") -> list[list[str]]:
    header = [
        "Surgeon",
        "List ends",
        "Current",
        "Delay, min",
        "Ends, 8 days in 10",
        "Planned end",
        "Finishes late",
        "Current",
    ]
    rows = [
        [
            row["surgeon"],
            spoken_clock(row["end_min"]),
            spoken_clock(row["reference_end_min"]),
            f"{row['end_min'] - row['reference_end_min']:+z.0f}",
            format_span(row["end_p10_min"], row["end_p90_min"]),
            spoken_clock(row["planned_end_min"]),
            f"{row['late_finish_probability']:.0%}",
            f"{row['reference_late_finish_probability']:.0%}",
        ]
        for row in run.lists.iter_rows(named=True)
    ]
    return [header, *rows]


def first_cases(run: "Run") -> list[list[str]]:
    shares = "on_time_probability", "reference_on_time_probability"
    rows = [
        [
            row["room"],
            spoken_clock(row["due_min"]),
            *("-" if row[name] is None else f"{row[name]:.0%}" for name in shares),
        ]
        for row in run.first_cases.iter_rows(named=True)
    ]
    return [["Room", "First case due", "On time (within 5 min)", "Current"], *rows]


def worst_delay_min(run: "Run") -> float:
    return max(run.lists["end_min"] - run.lists["reference_end_min"])


def promise_of_point(run: "Run") -> float | None:
    """The `lists_within` of a point on a frontier over the promise, and None for any other run."""
    return json.loads(run.summary["options"].item()).get("lists_within")
