"""A stored replan as the desk needs it: whom to phone, what to say, and what to watch."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import polars as pl

from orbatch.base.clock import format_fasting, parse_clock, spoken_clock
from orbatch.base.errors import counted, quoted
from orbatch.call_list.calls import Calls
from orbatch.call_list.listings import Clock, likely
from orbatch.commands.replan.patients import Row, patient_rows
from orbatch.commands.replan.remarks import warnings_of
from orbatch.instance.aliases import Aliases
from orbatch.runs.results import Run, read_run
from orbatch.store.folder import Store
from orbatch.told.offers import Offers, offers_for
from orbatch.told.replans import instructions_in, options_of, replan_rows


@dataclass(frozen=True, eq=False)
class Desk:
    run: Run
    evening: Run = field(repr=False)
    rows: pl.DataFrame = field(repr=False)  # the run's in `replans`
    offers: Offers = field(repr=False)

    @cached_property
    def now_min(self) -> int:
        return parse_clock(options_of(self.run)["now"])

    @property
    def title(self) -> str:
        return f"{Calls(self.run).title}, at {spoken_clock(self.now_min)}"

    @cached_property
    def patients(self) -> list[Row]:
        """By arrival."""
        return patient_rows(self.run, self.rows, self.offers, self.now_min)

    @property
    def to_phone(self) -> list[Row]:
        """Whoever would leave home first is at the top."""
        return sorted((row for row in self.patients if row["phone"]), key=lambda row: row["told_min"] or 0)

    @cached_property
    def before(self) -> dict[str, Row]:
        """By patient id: the evening's forecast."""
        return {row["patient_id"]: row for row in self.evening.appointments.to_dicts()}

    @property
    def headline(self) -> str:
        untold = sum(row["told_min"] is None for row in self.patients)
        return (
            f"Phone {counted(untold, 'add-on')} with a time to come. " * bool(untold) + self._on_later_times()
        )

    def _on_later_times(self) -> str:
        options = options_of(self.run)
        moved = [row for row in self.to_phone if row["told_min"] is not None]
        if not moved:
            reach = self.now_min + options["notice"]
            if any(
                row["checked_in_min"] is None and (row["told_min"] or 0) >= reach for row in self.patients
            ):
                return "No later time is worth a phone call."
            return f"Nobody can be called later, since nobody is due {options['notice']} minutes or more from now."
        ours, alone = (
            sum(row[name] or 0 for row in moved) / len(moved)
            for name in ("expected_wait_min", "left_alone_wait_min")
        )
        worst = max(self.run.lists["end_min"] - self.run.lists["reference_end_min"])
        cost = f"more than {counted(round(worst), 'minute')} later" if round(worst) > 0 else "later"
        return (
            f"Phone {counted(len(moved), 'patient')} to come later. They then wait {ours:.0f} minutes on average, "
            f"against {alone:.0f} if left alone, and no list ends {cost} than under the evening's times."
        )

    def span(self, row: Row, event: str, clock: Clock = spoken_clock) -> tuple[str, str]:
        """When the "start" or the "discharge" is likely, or twice when it was."""
        if (fact := row["room_in_min" if event == "start" else "discharged_min"]) is not None:
            return clock(fact), clock(fact)
        floor = max(row["not_before_min"], min(self.now_min, row[f"{event}_p10_min"] or 0))
        return likely(row | {"not_before_min": floor}, event, clock)

    def script(self, row: Row) -> str:
        """What to say on the phone."""
        instead = "" if row["told_min"] is None else f" instead of {spoken_clock(row['told_min'])}"
        when = "as soon as you can" if row["urgent"] else f"at {spoken_clock(row['arrival_min'])}{instead}"
        lines, fasting = [f"Please come {when}."], instructions_in(row).fasting_min
        if not row["add_on"]:
            lines += [
                f"Stop {stop} at {format_fasting(at)}." if at > self.now_min else f"Still no {stop}."
                for stop, at in fasting.items()
            ]
        elif stops := " and ".join(fasting if self.run.instance.fasting else ("eating", "drinking")):
            lines.append(f"Stop {stops} now. When did you last eat and drink?")
        early, late = self.span(row, "discharge")
        may_be_held = row["add_on"] and row["fasted_min"] > (row["start_p10_min"] or 0)
        pick_up = "If you have been fasting, pick-up" if may_be_held else "Pick-up"
        return " ".join(lines + [f"{pick_up} is likely from {early} to {late}."] * bool(early))

    def add_ons(self) -> Iterator[str]:
        for row in self.patients:
            if row["add_on"] and row["room_out_min"] is None:
                early, late = self.span(row, "start")
                start = (
                    f"is likely to start from {early} to {late}"
                    if early
                    else "is not likely to be operated on"
                )
                start = start if row["room_in_min"] is None else f"started at {early}"
                delays = [
                    f"{quoted(other['patient_id'])} by {minutes:.0f} min"
                    for other in self.patients
                    for name, minutes in zip(other["delayed_by"], other["delays_min"], strict=True)
                    if name == row["patient_id"]
                ]
                yield f"The add-on {quoted(row['patient_id'])} {start}, and delays {', '.join(delays) or 'nobody'}."

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return warnings_of(self.run, self.patients, self.offers)


def desk_of(store: Store, run: Run, aliases: Aliases) -> Desk:
    options = options_of(run)
    evening = read_run(store, options["evening"], reused=True)
    offers = offers_for(store, run.instance, aliases, evening.run_id)
    earlier = offers_before(offers, run.run_id, run.summary["created_at"].item(), parse_clock(options["now"]))
    return Desk(run, evening, replan_rows(store, run.run_id), earlier)


def offers_before(offers: Offers, run_id: str, created_at: datetime.datetime, now_min: int) -> Offers:
    """Those that bear on a stored replan. One that was made first counts even with a later, mistyped --now."""
    by_patient = {
        name: [
            offer
            for offer in own
            if offer.run_id != run_id and (offer.created_at < created_at or offer.now_min <= now_min)
        ]
        for name, own in offers.by_patient.items()
    }
    return replace(offers, by_patient=by_patient)
