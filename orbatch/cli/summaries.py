"""Results as a person wants to read them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbatch.base.clock import format_clock, format_span
from orbatch.base.errors import counted
from orbatch.cli.terminal import aligned, say, tell
from orbatch.options import REPORT_DAYS

if TYPE_CHECKING:
    from orbatch.runs.results import Run


def show_run(
    run: "Run", source: Path, out: Path, notes: Sequence[str] = (), warnings: Sequence[str] = ()
) -> None:
    """`notes` and `warnings`, where given, include the run's own."""
    summary = run.summary.row(0, named=True)
    title = " ".join(map(str, filter(None, (summary["instance"], summary["date"]))))
    say(
        [
            f"{title}: {counted(len(run.appointments), 'patient')}, method {run.method}, seed {run.seed}",
            "",
            *_appointments(run),
            "",
            *_forecast(summary),
            "",
            f"{'Already stored' if run.reused else 'Stored'} in {out} as run {run.run_id}",
            "",
        ]
    )
    tell("note", notes or run.notes, source)
    tell("warning", warnings or run.warnings, source)


def show_frontier(runs: Sequence["Run"], source: Path, out: Path) -> None:
    header = (
        "Choice",
        "Wait, min",
        "Last patient leaves",
        "Overtime, min",
        "Cancellations",
        "Objective",
        "Run",
    )
    rows = [
        (
            str(number),
            f"{run.wait_min:.1f}",
            format_clock(run.completion_min),
            f"{run.overtime_min:.0f}",
            f"{run.cancellations:.3f}",
            f"{run.objective:.2f}",
            run.run_id,
        )
        for number, run in enumerate(runs, 1)
    ]
    say(
        [
            f"{runs[0].instance.name}: from short waits to an early finish, over {REPORT_DAYS:,} simulated days",
            "",
            *aligned(header, rows, right=range(6)),
            "",
            f"{'Already stored' if runs[0].reused else 'Stored'} in {out}. For a choice's times: orbatch report RUN",
        ]
    )
    if len(runs) < 5:
        tell("note", ["this day leaves little to trade between waiting and finishing"], source)
    for number, run in enumerate(runs, 1):
        tell("warning", run.warnings, f"{source}: choice {number}")


def _appointments(run: "Run") -> list[str]:
    header = "Arrive", "Patient", "Surgeon", "Room", "Surgery starts (8 days in 10)", "Wait, min", "Cancelled"
    rows = [
        (
            row["arrival"],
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


def _forecast(run: dict[str, Any]) -> Iterator[str]:
    def error(measure: str, digits: int, unit: str = "") -> str:
        half_width = run[f"{measure}_ci95"]
        return "" if half_width is None else f"+/- {half_width:.{digits}f}{unit}"

    waits = f"{run['wait_p10_min']:.0f}-{run['wait_p90_min']:.0f} min"
    finishes = format_span(run["completion_p10_min"], run["completion_p90_min"])
    yield from aligned(
        (f"Over {counted(run['replications'], 'simulated day')}", "Expected", "95% interval", "8 days in 10"),
        [
            ("Wait per patient", f"{run['wait_min']:.1f} min", error("wait_min", 1, " min"), waits),
            (
                "Last patient leaves",
                format_clock(run["completion_min"]),
                error("completion_min", 1, " min"),
                finishes,
            ),
            ("Cancellations", f"{run['cancellations']:.3f}", error("cancellations", 3), ""),
            ("Overtime", f"{run['overtime_min']:.1f} min", error("overtime_min", 1, " min"), ""),
            ("Objective", f"{run['objective']:.2f}", error("objective", 2), ""),
        ],
    )
