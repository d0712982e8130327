"""The page for the morning huddle: six questions, in a nurse's words."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from orbatch.base.clock import format_clock, format_span
from orbatch.base.errors import counted
from orbatch.evening import pictures
from orbatch.evening.what_if import OURS, Crowding, Texture
from orbatch.measure.measures import Measures
from orbatch.options import REPORT_DAYS
from orbatch.pages.page import Alerts, Chart, Listing, Section, Tiles, page
from orbatch.runs.results import Run
from orbatch.runs.rows import Scored

_COLUMNS = "Wait, min", "Last patient leaves", "Overtime, min", "Cancellations"
# For each measure: the least difference worth a mention, and words for less and for more of it.
_WORDS = {
    "wait_min": (0.5, "patients wait {:.0f} min less", "patients wait {:.0f} min longer"),
    "completion_min": (1, "the day ends {:.0f} min earlier", "the day ends {:.0f} min later"),
    "overtime_min": (1, "{:.0f} min less overtime", "{:.0f} min more overtime"),
    "cancellations": (0.01, "{:.2f} fewer cancellations", "{:.2f} more cancellations"),
}
_NAMED = 5  # cases in each list of risks


def title_of(run: Run) -> str:
    name, date = run.instance.name, run.instance.date
    return f"{name}, {date:%A} {date.day} {date:%B %Y}" if date else name


def huddle_page(
    run: Run,
    texture: Texture,
    schedules: Mapping[str, Scored],
    capacities: Mapping[str, Scored],
    frontier: Sequence[Run],
) -> bytes:
    ours = schedules[OURS].evaluation.mean
    sections = [
        Section(
            "How will the day go?",
            [_headlines(run, texture), Alerts([f"{text[0].upper()}{text[1:]}." for text in run.warnings])],
        ),
        Section("Who is where, and when?", list(_where(run, texture))),
        Section("Where is it tight?", list(_tight(run, texture))),
        Section("Is this better than what we do?", list(_against_practice(ours, schedules))),
        Section("What would help?", list(_help(ours, capacities))),
        Section("What else could we choose?", list(_choices(run, frontier))),
    ]
    made = (
        f"A forecast from {run.summary['replications'].item():,} simulated days; it is only as "
        "good as the durations behind it."
    )
    return page(
        title_of(run),
        f"{counted(len(run.appointments), 'patient')}. {made} Method {run.method}, run {run.run_id[:8]}.",
        sections,
    )


def _headlines(run: Run, texture: Texture) -> Tiles:
    row, mostly = run.summary.row(0, named=True), "on 8 days in 10"
    low, high = texture.overtime_range_min
    return Tiles(
        [
            (
                "Average wait",
                f"{run.wait_min:.0f} min",
                f"{row['wait_p10_min']:.0f} to {row['wait_p90_min']:.0f} min {mostly}",
            ),
            (
                "Last patient leaves",
                format_clock(run.completion_min),
                f"{format_clock(row['completion_p10_min'])} to {format_clock(row['completion_p90_min'])} {mostly}",
            ),
            (
                "Overtime, all rooms",
                f"{run.overtime_min:.0f} min",
                f"{low:.0f} to {high:.0f} min {mostly}" if high else "none on at least 9 days in 10",
            ),
            (
                "Cancellations",
                f"{run.cancellations:.2f}",
                f"at least one on {_share(texture.any_cancelled)} of days",
            ),
        ]
    )


def _share(probability: float) -> str:
    return "under 1%" if 0 < probability < 0.005 else f"{probability:.0%}"


def _where(run: Run, texture: Texture) -> Iterator[str | Chart]:
    caption = (
        "Each case is in its likeliest room. On 1 day in 10 it starts before its pale bar, and "
        "on 1 in 10 it ends after it."
    )
    yield from (Chart(chart, caption) for chart in pictures.timelines(run, texture))
    if never := [row["patient_id"] for row in run.appointments.iter_rows(named=True) if row["room"] is None]:
        yield f"Not shown, because they were operated on in none of the simulated days: {', '.join(never)}."


def _tight(run: Run, texture: Texture) -> Iterator[str | Chart | Listing]:
    def crowding(place: str, stage: Crowding, capacity: int | None) -> str:
        if capacity is None:
            return f"No limit was given for {place}; on a busy day {stage.in_use[2].max():.0f} are in use at once."
        worst = stage.queue_chance.argmax()
        if stage.queue_chance[worst] < 0.02:
            return f"Hardly anyone should have to wait for {place}."
        return (
            f"A wait for {place} is likeliest around {format_clock(texture.times_min[worst])}, on "
            f"{_share(stage.queue_chance[worst])} of days."
        )

    yield " ".join(
        [
            crowding("holding beds", texture.holding, run.instance.holding_beds),
            crowding("PACU places", texture.pacu, run.instance.pacu_capacity),
        ]
    )
    yield Chart(pictures.occupancy(run, texture), "Holding beds and PACU places in use through the day.")

    cases = run.appointments.rows(named=True)
    risks = {
        "most at risk of cancellation": [
            case["cancel_probability"] if case["cancel_probability"] >= 0.01 else 0 for case in cases
        ],
        "most at risk of a long wait": np.nan_to_num(
            np.where(texture.wait_p90_min >= 15, texture.wait_p90_min, 0)
        ).tolist(),
    }
    for what, risk in risks.items():
        worst = [at for at in sorted(range(len(cases)), key=lambda at: -risk[at])[:_NAMED] if risk[at]]
        rows = [
            [
                *(cases[at][name] or "-" for name in ("patient_id", "surgeon", "room", "arrival")),
                format_span(cases[at]["start_p10_min"], cases[at]["start_p90_min"]),
                f"{cases[at]['expected_wait_min'] or 0:.0f}",
                f"{texture.wait_p90_min[at]:.0f}",
                _share(cases[at]["cancel_probability"]),
            ]
            for at in worst
        ]
        yield f"The cases {what}:" if rows else f"No case is much {what.removeprefix('most ')}."
        if rows:
            yield Listing(
                [
                    "Patient",
                    "Surgeon",
                    "Room",
                    "Arrives",
                    "Surgery starts",
                    "Average wait, min",
                    "Bad day (1 in 10), min",
                    "Cancelled",
                ],
                rows,
                text_columns=3,
            )


def _cells(measures: Measures | Run) -> list[str]:
    return [
        f"{measures.wait_min:.1f}",
        format_clock(measures.completion_min),
        f"{measures.overtime_min:.0f}",
        f"{measures.cancellations:.2f}",
    ]


def _changes(new: Measures, old: Measures) -> tuple[str, str]:
    """In words, what is better and what is worse."""
    better, worse = list[str](), list[str]()
    for name, (least, less, more) in _WORDS.items():
        change = getattr(new, name) - getattr(old, name)
        if abs(change) > least:
            (better if change < 0 else worse).append((less if change < 0 else more).format(abs(change)))
    return "; ".join(better) or "nothing much", "; ".join(worse) or "nothing much"


def _against_practice(ours: Measures, schedules: Mapping[str, Scored]) -> Iterator[str | Listing]:
    yield (
        f"Every schedule meets the same {REPORT_DAYS:,} simulated days. Back to back takes each "
        "surgeon's cases as listed."
    )
    yield Listing(
        ["", *_COLUMNS],
        [[name, *_cells(scored.evaluation.mean)] for name, scored in schedules.items()],
        marked=[0],
    )
    rows = [
        [name, *_changes(ours, scored.evaluation.mean)] for name, scored in schedules.items() if name != OURS
    ]
    yield Listing(
        ["Compared with", "This schedule is better", "This schedule is worse"], rows, text_columns=3
    )


def _help(ours: Measures, capacities: Mapping[str, Scored]) -> Iterator[str | Listing]:
    if not capacities:
        yield "No limit was given for holding beds or the PACU, so there is nothing to add to."
        return
    yield "With the same arrival times, on the same simulated days:"
    rows = [
        [name, _changes(scored.evaluation.mean, ours)[0], *_cells(scored.evaluation.mean)]
        for name, scored in capacities.items()
    ]
    yield Listing(
        ["", "What it gains", *_COLUMNS],
        [["As we are", "", *_cells(ours)], *rows],
        text_columns=2,
        marked=[0],
    )


def _choices(run: Run, frontier: Sequence[Run]) -> Iterator[str | Chart | Listing]:
    if not frontier:
        yield (
            "Shorter waits usually cost a later finish. No other choices are stored for this day; "
            "the frontier command makes them."
        )
        return
    yield Chart(pictures.trade_off(run, frontier), "Shorter waits cost a later finish.")
    rows = [[str(number), choice.run_id[:8], *_cells(choice)] for number, choice in enumerate(frontier, 1)]
    yield Listing(
        ["Choice", "Run", *_COLUMNS],
        rows,
        text_columns=2,
        marked=[at for at, choice in enumerate(frontier) if choice.run_id == run.run_id],
    )
