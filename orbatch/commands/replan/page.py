"""The desk's page: the day so far, the forecast after it, and whom to phone."""

from collections.abc import Iterator

from orbatch.base.clock import format_span, spoken_clock
from orbatch.base.errors import counted
from orbatch.call_list.listings import Cells
from orbatch.commands.replan import listings
from orbatch.commands.replan.desk import Desk
from orbatch.commands.replan.gaps import assumptions
from orbatch.commands.replan.patients import Row
from orbatch.huddle.pictures import room_charts
from orbatch.pages.page import Alerts, Block, Chart, Lead, Listing, Section, Tiles, page
from orbatch.runs.late_lists import LIKELY_LATE
from orbatch.told.replans import options_of


def replan_page(desk: Desk) -> bytes:
    run = desk.run
    warnings = *desk.warnings, *assumptions(options_of(run)["unlogged"])
    alerts = Alerts([*(f"{text[0].upper()}{text[1:]}." for text in warnings), *desk.add_ons()])
    caption = (
        "Each case is in its likeliest room. "
        "On 1 day in 10 it starts before its pale bar, and on 1 it ends after."
    )
    sections = [
        Section("Whom to phone", [Lead(desk.headline), *_listing(listings.calls(desk), 4), alerts]),
        Section(
            "The day so far, and the rest of it",
            [
                _tiles(desk),
                *(Chart(chart, caption) for chart in room_charts(run, list(_in_rooms(desk)), desk.now_min)),
            ],
        ),
        Section("When will each list end?", [_list_ends(desk)]),
        Section(
            "Which cases are at risk?",
            list(_listing(listings.risks(desk), 2)) or ["No case is at much risk of being cancelled."],
        ),
        Section("When can families pick up?", list(_pick_ups(desk))),
    ]
    made = (
        f"A forecast from {run.summary['replications'].item():,} simulated days that agree with the log so far. "
        f"Replan {run.run_id[:8]} of run {desk.evening.run_id[:8]}."
    )
    return page(desk.title, f"{counted(len(desk.patients), 'patient')}. {made}", sections)


def _in_rooms(desk: Desk) -> Iterator[Row]:
    for row in desk.patients:
        if row["room"] is not None:
            yield row | {"end": row["room_out_p50_min"], "late_end": row["room_out_p90_min"]}


def _listing(cells: Cells, text_columns: int) -> Iterator[Listing]:
    if cells[1:]:
        yield Listing(cells[0], cells[1:], text_columns)


def _list_ends(desk: Desk) -> Listing:
    header, *rows = listings.list_ends(desk)
    is_overfull = desk.run.lists["late_finish_probability"] > LIKELY_LATE
    return Listing(header, rows, marked=is_overfull.arg_true().to_list())


def _tiles(desk: Desk) -> Tiles:
    row, rows = desk.run.summary.row(0, named=True), desk.patients
    here, out = (sum(own[name] is not None for own in rows) for name in ("checked_in_min", "room_out_min"))
    overdue = sum(own["state"] == "overdue" for own in rows)
    last = format_span(row["completion_p10_min"], row["completion_p90_min"])
    return Tiles(
        [
            ("Operated on", f"{out} of {len(rows)}", f"{here} checked in, {overdue} overdue"),
            (
                "Average wait, all day",
                f"{row['wait_min']:.0f} min",
                f"last evening: {desk.evening.wait_min:.0f} min",
            ),
            ("Last patient leaves", spoken_clock(row["completion_min"]), f"{last} on 8 days in 10"),
            (
                "Cancellations to come",
                f"{row['cancellations']:.2f}",
                f"last evening: {desk.evening.cancellations:.2f}",
            ),
        ]
    )


def _pick_ups(desk: Desk) -> Iterator[Block]:
    header, *rows = listings.pick_ups(desk)
    if not rows:
        yield "Everyone has gone home."
        return
    yield (
        f"Each range holds on 8 days in 10. In bold: the pick-up has moved by {listings.WORTH_TELLING_MIN} minutes or "
        "more since last evening. A ! marks someone who may be reached before they have fasted."
    )
    yield Listing(header, rows, len(header), marked=[at for at, row in enumerate(rows) if row[-1]])
