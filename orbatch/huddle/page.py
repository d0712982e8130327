"""The page for the morning huddle: the sheet for the wall, and then questions in a nurse's words, with answers."""

from collections.abc import Iterator, Sequence

import numpy as np

from orbatch.base.clock import format_span, spoken_clock
from orbatch.base.errors import counted
from orbatch.call_list.calls import Calls
from orbatch.huddle import choices, pictures
from orbatch.huddle.details import Crowding, Details
from orbatch.huddle.waiting import EARLY
from orbatch.huddle.wall import wall_sheet
from orbatch.huddle.what_if import Comparisons
from orbatch.huddle.words import sentence, share
from orbatch.pages.page import Alerts, Block, Chart, Lead, Listing, Section, Tiles, page
from orbatch.runs import surgeons
from orbatch.runs.remarks import practice_in_words
from orbatch.runs.results import Run
from orbatch.told.changes import in_words

_NAMED = 5  # cases in each list of risks
_NOTABLE_CHANCE, _LONG_WAIT_MIN = 0.01, 15
_MOSTLY = "on 8 days in 10".replace(" ", "\N{NO-BREAK SPACE}")


def huddle_page(calls: Calls, details: Details, compared: Comparisons, frontiers: choices.Frontiers) -> bytes:
    run = calls.run
    answers = {
        "How will the day go?": _forecast(calls, details),
        "What has changed since the first call list?": _changes(calls),
        "Who is where, and when?": _where(calls, details),
        "What does each surgeon get?": _for_surgeons(run),
        "Where does the waiting come from?": _sources(run, details),
        "Where is it tight?": _tight(calls, details),
        "Is this better than what we do?": choices.against_practice(compared),
        "What would help?": choices.what_would_help(compared),
        "What else could we choose?": choices.other_choices(run, frontiers),
    }
    sections = [Section(question, blocks) for question, answer in answers.items() if (blocks := list(answer))]
    patients, lists = counted(len(run.appointments), "patient"), counted(len(run.lists), "list")
    return page(calls.title, f"{patients} on {lists}. Run {run.run_id[:8]}.", [wall_sheet(calls), *sections])


def _forecast(calls: Calls, details: Details) -> Iterator[Block]:
    run = calls.run
    first_sentence, stop, more = run.headline.partition(". ")
    yield Lead(first_sentence + stop.strip())
    yield from map(sentence, filter(None, [more]))
    yield _tiles(run, details)
    yield Alerts(list(map(sentence, run.warnings)))
    yield from map(sentence, calls.holding_note)
    yield (
        f"This is a forecast from {counted(run.summary['replications'].item(), 'simulated day')}, and only as "
        "good as the durations behind it."
    )


def _tiles(run: Run, details: Details) -> Tiles:
    row, low, high = run.summary.row(0, named=True), details.good_day, details.bad_day
    waits = f"{row['wait_p10_min']:.0f} to {row['wait_p90_min']:.0f} min {_MOSTLY}"
    ends = f"{spoken_clock(row['completion_p10_min'])} to {spoken_clock(row['completion_p90_min'])} {_MOSTLY}"
    overtimes = f"{low.overtime_min:.0f} to {high.overtime_min:.0f} min {_MOSTLY}"
    return Tiles(
        [
            ("Average wait", f"{run.wait_min:.0f} min", waits),
            (
                "Average list ends",
                spoken_clock(run.list_end_min),
                f"{spoken_clock(run.reference.list_end_min)} under current practice",
            ),
            ("Last patient leaves", spoken_clock(run.completion_min), ends),
            (
                "Room overtime",
                f"{run.overtime_min:.0f} min",
                overtimes if high.overtime_min else "none on at least 9 days in 10",
            ),
            (
                "Cancellations",
                f"{run.cancellations:.2f}",
                f"at least one on {share(details.cancel_chance)} of days"
                if details.cancel_chance
                else "hardly ever any",
            ),
        ]
    )


def _changes(calls: Calls) -> Iterator[Block]:
    rows = [
        [
            *(
                change.patient_id,
                change.status,
                f"yes: {change.message}" if change.phone else "no",
                change.story,
            ),
            *(in_words(told) if told else "-" for told in (change.before, change.now)),
        ]
        for change in calls.changes
    ]
    if rows:
        header = "Patient", "Status", "Phone", "What changed", "Was told", "Now"
        phoned = [at for at, change in enumerate(calls.changes) if change.phone]
        yield Listing(header, rows, text_columns=len(header), marked=phoned)


def _where(calls: Calls, details: Details) -> Iterator[Block]:
    caption = (
        "Each case is in its likeliest room. On 1 day in 10 it starts before its pale bar, and "
        "on 1 in 10 it ends after it."
    )
    yield from (Chart(chart, caption) for chart in pictures.timelines(calls, details))
    if never := [row["patient_id"] for row in calls.appointments if row["room"] is None]:
        yield f"Not shown, because they were operated on in none of the simulated days: {', '.join(never)}."


def _for_surgeons(run: Run) -> Iterator[Block]:
    yield (
        "A list ends with its last surgery. It finishes late if that is after its planned end, or a case is "
        f'cancelled. "Current" is the same under current practice, where {practice_in_words(run.instance)}.'
    )
    for header, *rows in surgeons.list_ends(run), surgeons.first_cases(run):
        yield Listing(header, rows)


def _sources(run: Run, details: Details) -> Iterator[Block]:
    total_min = sum(details.waiting_min.values())
    if not total_min:
        yield "Nobody waits."
        return
    # The shares come from fewer days than the run's wait, which is the figure that they must add up to.
    shares = {source: minutes / total_min for source, minutes in details.waiting_min.items() if minutes}
    rows = [
        [source, f"{part * run.wait_min:.1f}", share(part)]
        for source, part in sorted(shares.items(), key=lambda item: -item[1])
    ]
    yield (
        "Where several things hold a patient up at once, the surgeon counts first and then the room. "
        "Anything else, such as a fast or the running order, counts only while both stand idle for it."
        + " Before all these come the minutes by which a patient was early."
        * (EARLY in shares)
    )
    yield Listing(["Patients wait for", "Minutes each", "Share"], rows, marked=[0])


def _tight(calls: Calls, details: Details) -> Iterator[Block]:
    instance = calls.run.instance
    yield " ".join(
        [
            _queue("holding beds", details.holding, instance.holding_beds, details),
            _queue("PACU places", details.pacu, instance.pacu_capacity, details),
        ]
    )
    yield Chart(pictures.occupancy(instance, details), "Holding beds and PACU places in use through the day.")
    cancelled = [row["cancel_probability"] for row in calls.appointments]
    yield from _at_risk("cancellation", _worst(cancelled, _NOTABLE_CHANCE), calls, details)
    yield from _at_risk("a long wait", _worst(details.wait_p90_min.tolist(), _LONG_WAIT_MIN), calls, details)


def _queue(places: str, stage: Crowding, capacity: int | None, details: Details) -> str:
    if capacity is None:
        return f"No limit was given for {places}; on a busy day {stage.busy.max():.0f} are in use at once."
    worst = stage.queue_chance.argmax()
    if stage.queue_chance[worst] < 0.02:
        return f"Hardly anyone should have to wait for {places}."
    return (
        f"A wait for {places} is likeliest around {spoken_clock(details.times_min[worst])}, on "
        f"{share(stage.queue_chance[worst])} of days."
    )


def _worst(risks: Sequence[float], least: float) -> list[int]:
    notable = [patient for patient, risk in enumerate(risks) if risk >= least]
    return sorted(notable, key=lambda patient: -risks[patient])[:_NAMED]


def _at_risk(of: str, patients: Sequence[int], calls: Calls, details: Details) -> Iterator[Block]:
    if not patients:
        yield f"No case is much at risk of {of}."
        return
    header = [
        *("Patient", "Surgeon", "Room", "Arrives", "Surgery starts"),
        *("Average wait, min", "Bad day (1 in 10), min", "Cancelled"),
    ]
    rows = [
        [
            *(row[name] or "-" for name in ("patient_id", "surgeon", "room")),
            spoken_clock(row["arrival_min"]),
            format_span(row["start_p10_min"], row["start_p90_min"]),
            f"{row['expected_wait_min'] or 0:.0f}",
            f"{np.nan_to_num(details.wait_p90_min[row['position']]):.0f}",
            share(row["cancel_probability"]),
        ]
        for row in (calls.appointments[patient] for patient in patients)
    ]
    yield f"The cases most at risk of {of}:"
    yield Listing(header, rows, text_columns=3)
