"""A booking's tables, and the same in words and listings for the terminal and the page alike."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from orbatch.base.clock import format_span, spoken_clock
from orbatch.base.errors import counted
from orbatch.commands.book.choosing import MATCHED, MINUTES, RISK
from orbatch.commands.book.words import chance, day_name
from orbatch.pages.page import Listing

Row = dict[str, Any]

_SAME_CHANCE = 0.015
_OF_A_LIST = "Date", "Session", "Surgeon", "Room"


@dataclass(frozen=True, kw_only=True, eq=False)
class Proposal:
    booking_id: str
    department: str
    risk: float
    lists: pl.DataFrame  # the proposal's rows of `booked_lists`
    cases: pl.DataFrame  # and of `booked_cases`, in the order of taking
    options: pl.DataFrame  # with one waiting case: each list of its surgeon or specialty
    comparison: pl.DataFrame  # by method

    @property
    def booked(self) -> pl.DataFrame:
        return self.cases.drop_nulls("list_number").sort("list_number", "booked_start_min")

    @property
    def left_waiting(self) -> pl.DataFrame:
        return self.cases.filter(pl.col("list_number").is_null())

    @property
    def overbooked(self) -> pl.DataFrame:
        """The lists above the risk. None of them was given a case."""
        return self.lists.filter(pl.col("late_finish_probability") > self.risk)

    @property
    def with_room(self) -> pl.DataFrame:
        return self.lists.drop_nulls("longest_fit")


def proposal_in(tables: dict[str, pl.DataFrame]) -> Proposal:
    booking, lists, cases = (
        tables["bookings"].row(0, named=True),
        tables["booked_lists"],
        tables["booked_cases"],
    )
    own = lists.filter(method=RISK).drop("booking_id", "method")
    of_list = own.select("list_number", "date", "surgeon", "rooms", "session_start_min", "session_end_min")
    margins = {RISK: None, MINUTES: booking["margin_min"], MATCHED: booking["matched_margin_min"]}
    comparison = [
        {"method": method, "margin_min": margin}
        | _totals(lists.filter(method=method), cases.filter(method=method), booking["risk"])
        for method, margin in margins.items()
    ]
    return Proposal(
        booking_id=booking["booking_id"],
        department=booking["department"],
        risk=booking["risk"],
        lists=own,
        cases=cases.filter(method=RISK).drop("booking_id", "method"),
        options=of_list.join(
            tables["booking_options"].drop("booking_id"), on="list_number", maintain_order="left"
        ),
        comparison=pl.DataFrame(comparison),
    )


def _totals(lists: pl.DataFrame, cases: pl.DataFrame, risk: float) -> Row:
    """Chances are of the lists that got a case."""
    chances = lists.filter(pl.col("new_cases") > 0)["late_finish_probability"]
    hours = (pl.col("session_end_min") - pl.col("session_start_min")) * pl.col("rooms").list.len().clip(1)
    return {
        "booked": lists["new_cases"].sum(),
        "surgery_min": lists["new_surgery_min"].sum(),
        "use": lists.select((pl.col("use") * hours).sum() / hours.sum()).item(),
        "mean_late_finish_probability": chances.mean(),
        "worst_late_finish_probability": chances.max(),
        "above_risk": (chances > risk).sum(),
        "missing_due": cases["misses_due"].sum(),
    }


def scope(found: Proposal) -> str:
    first, last = found.lists["date"][0], found.lists["date"][-1]
    return f"{counted(len(found.lists), 'list')}, {first}" + f" to {last}" * (last != first)


def headline(found: Proposal) -> str:
    limit = f"a {100 * found.risk:g}% chance of a late finish"
    if found.cases.is_empty():
        return (
            f"No case is waiting. Of {counted(len(found.lists), 'list')}, {len(found.with_room):,} can take "
            f"another case within {limit}, and {len(found.overbooked):,} cannot keep within it as they are."
        )
    if len(found.cases) == 1:
        case = found.cases.row(0, named=True)
        if case["date"] is None:
            return f"{case['patient_id']} fits on no list within {limit}. {case['explanation']}"
        fitting = found.options.filter("fits")
        in_time = (
            f", {fitting.filter(misses_due=False).height:,} of them by its due date"
            * fitting["misses_due"].any()
        )
        return (
            f"{case['patient_id']} fits on {counted(len(fitting), 'list')} within {limit}{in_time}. "
            f"The first is that of {case['surgeon']} on {day_name(case['date'])}, at "
            f"{spoken_clock(case['booked_start_min'])}{', which is after its due date' * case['misses_due']}."
        )
    return (
        f"{len(found.booked):,} of {len(found.cases):,} waiting cases are booked, and no list is given more than "
        f"{limit}."
    )


def due_dates(found: Proposal) -> str | None:
    late, left = (rows.filter("misses_due").height for rows in (found.booked, found.left_waiting))
    if found.cases["due"].is_null().all():
        return None
    if not late + left:
        return "No due date is missed."
    missing = counted(late + left, "case")
    return f"{missing} will miss the due date: {late:,} booked after it, and {left:,} left waiting."


def gain(found: Proposal) -> str:
    ours, _, matched = found.comparison.iter_rows(named=True)
    if not (ours["surgery_min"] and matched["surgery_min"]):
        return f"Booking by minutes would add {counted(matched['booked'], 'case')}."
    means = [row["mean_late_finish_probability"] for row in (ours, matched)]
    if abs(means[0] - means[1]) > _SAME_CHANCE:
        return (
            f"The proposal adds {ours['surgery_min'] / 60:,.1f} hours of surgery at a mean risk of {chance(means[0])}. "
            f"No margin gives booking by minutes that risk: the nearest adds {matched['surgery_min'] / 60:,.1f} hours "
            f"at {chance(means[1])}."
        )
    share = round(ours["surgery_min"] / matched["surgery_min"] - 1, 2)
    amount = (
        f"{abs(share):.0%} {'more' if share > 0 else 'less'} surgery than" if share else "as much surgery as"
    )
    worst = [chance(row["worst_late_finish_probability"]) for row in (ours, matched)]
    return (
        f"The proposal adds {amount} booking by minutes does at about the same mean risk. Its worst list has a "
        f"{worst[0]} chance of a late finish, against {worst[1]}."
    )


def comparison_listing(found: Proposal) -> Listing:
    def optional(probability: float | None) -> str:
        return "" if probability is None else chance(probability)

    rows = [
        [
            _method_name(row["margin_min"]),
            f"{row['booked']:,}",
            f"{row['surgery_min'] / 60:,.1f}",
            f"{row['use']:.0%}",
            optional(row["mean_late_finish_probability"]),
            optional(row["worst_late_finish_probability"]),
            f"{row['above_risk']:,}",
            f"{row['missing_due']:,}",
        ]
        for row in found.comparison.iter_rows(named=True)
    ]
    header = ["Booking", "Cases", "Hours", "Use", "Mean chance", "Worst", "Lists above", "Due dates missed"]
    return Listing(header, rows, marked={0})


def _method_name(margin_min: int | None) -> str:
    if margin_min is None:
        return "By risk (the proposal)"
    return f"By minutes, to {abs(margin_min)} {'before' if margin_min >= 0 else 'past'} the end"


def lists_listing(found: Proposal, lists: pl.DataFrame) -> Listing:
    rows = [
        [
            *_of_a_list(row),
            room_for(row),
            f"{row['cases']:,}",
            f"{row['new_cases']:,}",
            "" if row["end_min"] is None else spoken_clock(row["end_min"]),
            f"{row['use']:.0%}",
            chance(row["late_finish_probability"]),
        ]
        for row in lists.iter_rows(named=True)
    ]
    header = [*_OF_A_LIST, "Still fits", "Cases", "New", "Expected end", "Use", "Late finish"]
    above = (lists["late_finish_probability"] > found.risk).arg_true()
    return Listing(header, rows, text_columns=5, marked=set(above), grouped=True)


def room_for(row: Row) -> str:
    return "" if row["longest_fit"] is None else f"{row['longest_fit']} ({row['longest_fit_min']:.0f} min)"


def options_listing(found: Proposal) -> Listing:
    rows = [
        [
            *_of_a_list(row),
            "" if row["late_finish_probability"] is None else chance(row["late_finish_probability"]),
            f"Yes{', but it misses its due date' * row['misses_due']}."
            if row["fits"]
            else f"No. {row['explanation']}",
        ]
        for row in found.options.iter_rows(named=True)
    ]
    header = [*_OF_A_LIST, "Late finish", "Does it fit?"]
    return Listing(
        header,
        rows,
        text_columns=len(header),
        marked=set((found.options["fits"] & ~found.options["misses_due"]).arg_true()),
    )


def booked_listing(found: Proposal) -> Listing:
    rows = [
        [
            day_name(row["date"]),
            row["surgeon"],
            row["room"] or "",
            spoken_clock(row["booked_start_min"]),
            row["patient_id"],
            row["type"] or "",
            _due(row),
        ]
        for row in found.booked.iter_rows(named=True)
    ]
    header = ["Date", "Surgeon", "Room", "Start", "Case", "Procedure", "Due"]
    return Listing(header, rows, len(header), set(found.booked["misses_due"].arg_true()), grouped=True)


def waiting_listing(cases: pl.DataFrame) -> Listing:
    rows = [
        [
            row["patient_id"],
            row["type"] or "",
            row["surgeon"] or row["specialty"],
            _due(row),
            row["explanation"],
        ]
        for row in cases.iter_rows(named=True)
    ]
    header = ["Case", "Procedure", "For", "Due", "Why it waits"]
    return Listing(header, rows, len(header), set(cases["misses_due"].arg_true()))


def _due(case: Row) -> str:
    return f"{case['due'] or ''}{', missed' * case['misses_due']}"


def _of_a_list(row: Row) -> list[str]:
    hours = format_span(row["session_start_min"], row["session_end_min"])
    return [day_name(row["date"]), hours, row["surgeon"], ", ".join(row["rooms"])]
