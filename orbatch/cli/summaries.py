"""Results as a person wants to read them."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbatch.base.clock import format_span, spoken_clock
from orbatch.base.errors import counted
from orbatch.cli.terminal import aligned, say, tell
from orbatch.options import REPORT_DAYS
from orbatch.runs import surgeons
from orbatch.simulate.measures import MEASURES, Measure, Unit

if TYPE_CHECKING:
    from orbatch.runs.results import Run

_WIDTH = 110


def show_run(
    run: "Run", source: Path, out: Path, notes: Sequence[str] = (), warnings: Sequence[str] = ()
) -> None:
    """`notes` and `warnings`, where given, include the run's own."""
    from orbatch.runs.remarks import practice_in_words

    summary = run.summary.row(0, named=True)
    title = " ".join(map(str, filter(None, (summary["instance"], summary["date"]))))
    paragraphs = [
        [
            f"{title}: {counted(len(run.appointments), 'patient')}, method {run.method}, seed {run.seed}",
            *textwrap.wrap(run.headline, _WIDTH, break_on_hyphens=False),
        ],
        _appointments(run),
        _as_lines(surgeons.list_ends(run), first_number=3),
        _as_lines(surgeons.first_cases(run), first_number=2),
        forecast_table(summary),
        [f"Current is the department's current practice: {practice_in_words(run.instance)}."],
        [f"{'Already stored' if run.reused else 'Stored'} in {out} as run {run.run_id}"],
    ]
    say(line for paragraph in paragraphs for line in (*paragraph, ""))
    tell("note", notes or run.notes, source)
    tell("warning", warnings or run.warnings, source)


def show_frontier(runs: Sequence["Run"], source: Path, out: Path) -> None:
    promises = [surgeons.promise_of_point(run) for run in runs]
    over_promise = None not in promises
    names = [f"{within} min" if over_promise else str(number) for number, within in enumerate(promises, 1)]
    header = "Lists within" if over_promise else "Choice", *(measure.heading for measure in MEASURES)
    rows = [
        [
            name,
            *(measure.shown(getattr(run, measure.name)) for measure in MEASURES),
            f"{surgeons.worst_delay_min(run):+z.0f}",
            f"{run.objective:.2f}",
            run.run_id,
        ]
        for name, run in zip(names, runs, strict=True)
    ]
    current = runs[0].reference
    rows.append(
        [
            "Current",
            *(measure.shown(getattr(current, measure.name)) for measure in MEASURES),
            "",
            f"{current.objective:.2f}",
            "",
        ]
    )
    what = "what each promise to surgeons buys" if over_promise else "from short waits to an early finish"
    say(
        [
            f"{runs[0].instance.name}: {what}, over {REPORT_DAYS:,} simulated days",
            "",
            *aligned((*header, "Worst delay, min", "Objective", "Run"), rows, right=range(len(header) + 2)),
            "",
            "The objective is the weighted sum of the measures; lower is better.",
            f"{'Already stored' if runs[0].reused else 'Stored'} in {out}. For a choice's times: orbatch report RUN",
        ]
    )
    if len(runs) < 5:
        hint = "; --over promise shows what a looser promise buys" * (
            runs[0].instance.lists_within is not None
        )
        tell("note", [f"this day leaves little to trade between waiting and finishing{hint}"], source)
    for name, run in zip(names, runs, strict=True):
        tell("warning", run.warnings, f"{source}: {'within' if over_promise else 'choice'} {name}")


def _appointments(run: "Run") -> list[str]:
    header = "Arrive", "Patient", "Surgeon", "Room", "Surgery starts (8 days in 10)", "Wait, min", "Cancelled"
    rows = [
        (
            spoken_clock(row["arrival_min"]),
            row["patient_id"],
            row["surgeon"],
            row["room"] or "-",
            format_span(row["start_p10_min"], row["start_p90_min"]),
            "-" if row["expected_wait_min"] is None else f"{row['expected_wait_min']:.0f}",
            f"{row['cancel_probability']:.1%}",
        )
        for row in run.appointments.sort("arrival_min", "position").iter_rows(named=True)
    ]
    return aligned(header, rows, right=(5, 6))


def _as_lines(table: Sequence[Sequence[str]], first_number: int) -> list[str]:
    header, *rows = table
    return aligned(header, rows, right=range(first_number, len(header)))


def forecast_table(run: dict[str, Any]) -> list[str]:
    def value(measure: Measure, column: str) -> str:
        return measure.shown(run[column]) + " min" * (measure.unit is Unit.MINUTES)

    def error(name: str, digits: int, unit: str = "") -> str:
        half_width = run[f"{name}_ci95"]
        return "" if half_width is None else f"+/- {half_width:.{digits}f}{unit}"

    def usual_range(measure: Measure) -> str:
        low, high = (run.get(measure.name.replace("_min", f"_p{percent}_min")) for percent in (10, 90))
        if measure.unit is Unit.COUNT or low is None:
            return ""
        return format_span(low, high) if measure.unit is Unit.CLOCK else f"{low:.0f}-{high:.0f} min"

    rows = [
        (
            measure.label,
            value(measure, measure.name),
            error(measure.name, 3) if measure.unit is Unit.COUNT else error(measure.name, 1, " min"),
            usual_range(measure),
            value(measure, f"reference_{measure.name}"),
        )
        for measure in MEASURES
    ]
    objective = f"{run['objective']:.2f}", error("objective", 2), "", f"{run['reference_objective']:.2f}"
    header = (
        f"Over {counted(run['replications'], 'simulated day')}",
        "Expected",
        "95% interval",
        "8 days in 10",
        "Current",
    )
    return aligned(header, [*rows, ("Objective (weighted sum; lower is better)", *objective)])
