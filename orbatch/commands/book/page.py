"""The proposal as a page, with each week as a grid of rooms and days."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace

from orbatch.base.clock import format_span, spoken_clock
from orbatch.base.errors import counted
from orbatch.base.grouping import grouped, natural
from orbatch.commands.book import proposal
from orbatch.commands.book.proposal import Proposal, Row
from orbatch.commands.book.words import chance
from orbatch.pages.page import Block, Card, Grid, Lead, Listing, Section, Tiles, page

_ANY_ROOM = "Any room"


def booking_page(found: Proposal, remarks: Sequence[str]) -> bytes:
    sections = {
        "In short": _in_short(found),
        "Where the case fits": iter(
            [_unbroken(proposal.options_listing(found))] if len(found.options) else []
        ),
        **dict(_weeks(found)),
        "Beside booking by minutes": _comparison(found),
        "Left waiting": _left_waiting(found),
        "New bookings": iter([_unbroken(proposal.booked_listing(found))] if len(found.booked) else []),
        "Every list": _every_list(found),
        "To check in the files": iter(remarks),
    }
    filled = [Section(heading, list(blocks)) for heading, blocks in sections.items()]
    subtitle = f"{proposal.scope(found)}. This is a proposal, and nothing has been booked."
    return page(
        f"Booking for {found.department}", subtitle, [section for section in filled if section.blocks]
    )


def _in_short(found: Proposal) -> Iterator[Block]:
    ours = found.comparison.row(0, named=True)
    yield Lead(proposal.headline(found))
    of_cases = [
        ("Booked", f"{ours['booked']:,}", f"{ours['surgery_min'] / 60:,.0f} hours of surgery"),
        ("Left waiting", f"{len(found.left_waiting):,}", f"of {counted(len(found.cases), 'case')}"),
    ]
    yield Tiles(
        [
            *(of_cases if len(found.cases) > 1 else ()),
            ("Use of sessions", f"{ours['use']:.0%}", "with a patient in the room"),
            ("Lists with room", f"{len(found.with_room):,}", "for a usual procedure"),
            ("Overbooked", f"{len(found.overbooked):,}", "lists, which get no new case"),
        ]
    )
    if len(found.cases) > 1 and (due := proposal.due_dates(found)):
        yield due
    yield (
        "In the weeks below, each box is a list. Its figure is the chance of a late finish, and its bar is the use "
        "of the session. A thick orange border marks an overbooked list, and a dashed green one a list with room."
    )


def _weeks(found: Proposal) -> Iterator[tuple[str, Iterator[Block]]]:
    rows = found.lists.to_dicts()
    weekdays = sorted({row["date"].weekday() for row in rows})
    weeks = grouped(rows, lambda row: row["date"] - datetime.timedelta(row["date"].weekday()))
    for monday, own in weeks.items():
        dates = [monday + datetime.timedelta(weekday) for weekday in weekdays]
        placed = [(room, row) for row in own for room in row["rooms"] or [_ANY_ROOM]]
        cards = grouped(placed, lambda pair: (pair[0], pair[1]["date"]))
        grid = Grid(
            ["Room", *(f"{date:%a} {date.day} {date:%b}" for date in dates)],
            [
                (room, [[_card(row, room, found.risk) for _, row in cards[room, date]] for date in dates])
                for room in sorted({room for room, _ in placed}, key=natural)
            ],
        )
        yield f"Week of {monday.day} {monday:%B %Y}", iter([grid])


def _card(row: Row, room: str, risk: float) -> Card:
    is_over, first = row["late_finish_probability"] > risk, next(iter(row["rooms"]), room)
    hours = format_span(row["session_start_min"], row["session_end_min"])
    if room != first:
        return Card(row["surgeon"], "", [hours, f"One list with {first}"], row["use"])
    cases = counted(row["cases"], "case") + f", {row['new_cases']} new" * (row["new_cases"] > 0)
    lines = [
        hours + ("" if row["end_min"] is None else f", ends {spoken_clock(row['end_min'])}"),
        cases if row["cases"] else "No case",
        *["Overbooked"] * is_over,
        *([f"Room for {row['longest_fit']}"] if row["longest_fit"] else []),
    ]
    return Card(
        row["surgeon"],
        chance(row["late_finish_probability"]),
        lines,
        share=min(row["use"], 1),
        tone="bad" if is_over else "good" if row["longest_fit"] else "plain",
    )


def _comparison(found: Proposal) -> Iterator[Block]:
    if len(found.cases) > 1:
        yield proposal.gain(found)
        yield proposal.comparison_listing(found)
        yield (
            "Booking by minutes takes the cases in the same order, and puts each on the first list where its booked "
            "minutes and a flat turnover fit. Its second margin is the one that comes nearest to the proposal's mean "
            "chance of a late finish. Hours are the new cases' expected time in the room. The chances, and the count "
            "above the risk, are of the lists that got a case."
        )


def _left_waiting(found: Proposal) -> Iterator[Block]:
    if len(found.cases) > 1 and len(found.left_waiting):
        yield "They are in the order in which they were taken: by due date, and then as listed."
        yield proposal.waiting_listing(found.left_waiting)


def _every_list(found: Proposal) -> Iterator[Block]:
    yield (
        "A list finishes late when it ends after its session or cancels a case. Use is the time with a patient in "
        "the room within the session's hours, over those hours in each of its rooms. What still fits is the "
        "surgeon's longest usual procedure that could be added. All figures are for current practice."
    )
    yield _unbroken(proposal.lists_listing(found, found.lists))


def _unbroken(listing: Listing) -> Listing:
    """With each row's date on one line."""
    return replace(
        listing, rows=[[day.replace(" ", "\N{NO-BREAK SPACE}"), *rest] for day, *rest in listing.rows]
    )
