"""A stored replan as the desk needs it: whom to phone, what to say, and what to watch."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from orbatch.base.clock import format_clock, format_fasting, parse_clock, spoken_clock
from orbatch.base.errors import counted, quoted
from orbatch.call_list.listings import Calls, Clock, likely
from orbatch.commands.replan.search import allowance_min
from orbatch.instance.aliases import Aliases
from orbatch.instance.fasting import Instructions, fasts_end
from orbatch.plan.order import precedences
from orbatch.runs.remarks import MISSED_BY_MIN, on_cancellations
from orbatch.runs.results import Run, read_run
from orbatch.store.folder import Store
from orbatch.told.instructions import held_appointments
from orbatch.told.offers import Offers, offers_for
from orbatch.told.replans import instructions_in, options_of, replan_rows

Row = dict[str, Any]  # of `appointments` and `replans`, with what `Desk.patients` adds

_PLACES = {
    "discharged": "discharged",
    "room_out": "in recovery",
    "room_in": "in surgery",
    "ready": "ready",
    "checked_in": "checked in",
}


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
        """By arrival. Nobody is shown to start before they have fasted, though the simulator holds nobody back."""
        rows = self.run.appointments.join(self.rows, on="patient_id", maintain_order="left").to_dicts()
        rows = [row | self._fast(row) for row in rows]
        to_hold = {
            row["patient_id"]: Instructions(row["fasted_min"] if row["room_in_min"] is None else 0)
            for row in rows
        }
        for row, held in zip(rows, held_appointments(self.run, to_hold).to_dicts(), strict=True):
            is_early = (
                row["room_in_min"] is None
                and row["start_p05_min"] is not None
                and row["start_p05_min"] < row["fasted_min"]
            )
            row |= {"may_be_early": is_early, "earliest_start_min": row["start_p05_min"]}
            row |= held | {"phone": row["arrival_min"] != row["told_min"], "state": self._state(row)}
        return sorted(rows, key=lambda row: row["arrival_min"])

    @property
    def to_phone(self) -> list[Row]:
        """Whoever would leave home first is at the top."""
        return sorted((row for row in self.patients if row["phone"]), key=lambda row: row["told_min"] or 0)

    @cached_property
    def before(self) -> dict[str, Row]:
        """By patient id: the evening's forecast, as its call list showed it."""
        return {row["patient_id"]: row for row in held_appointments(self.evening).to_dicts()}

    @property
    def headline(self) -> str:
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
        lines = [f"Please come at {spoken_clock(row['arrival_min'])}{instead}."]
        if row["add_on"]:
            lines.append("When did you last eat and drink?")
        lines += [
            f"Stop {stop} at {format_fasting(at)}." if at > self.now_min else f"Still no {stop}."
            for stop, at in instructions_in(row).fasting_min.items()
        ]
        early, late = self.span(row, "discharge")
        return " ".join(lines + [f"Pick-up is likely from {early} to {late}."] * bool(early))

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
        surprises = (
            f"{quoted(row['patient_id'])} {row['surprise']}" for row in self.patients if row["surprise"]
        )
        risks = on_cancellations(self.run.appointments, self.run.lists)
        return *self._on_fasting(), *surprises, *risks, *self._on_order(), *self._on_allowance()

    def _fast(self, row: Row) -> Row:
        """The latest fasting times that the patient may have heard, and when surgery may then start."""
        instance, told = self.run.instance, instructions_in(row)
        offers = () if row["add_on"] else self.offers.by_patient.get(row["patient_id"], ())
        fasting = {
            stop: max([time, *(offer.fasting_min.get(stop, time) for offer in offers)])
            for stop, time in told.fasting_min.items()
        }
        end_min = max(fasts_end(instance, instance.cases[row["position"]], told), default=0)
        latest = max(offers, key=lambda offer: offer.fasted_min, default=None)
        binding = latest if latest and latest.fasted_min > end_min else None
        end_min = binding.fasted_min if binding else end_min
        came_min = row["arrival_min"] if row["checked_in_min"] is None else int(row["checked_in_min"])
        return {
            "fasting_stops": list(fasting),
            "fasting_min": list(fasting.values()),
            "fasted_min": max(end_min, min(row["arrival_min"], came_min)),  # one who came early has come
            "offer": binding,
            "began_early": row["room_in_min"] is not None and row["room_in_min"] < end_min,
        }

    def _state(self, row: Row) -> str:
        expected = "overdue" if row["arrival_min"] < self.now_min else "expected"
        return next((place for event, place in _PLACES.items() if row[f"{event}_min"] is not None), expected)

    def _on_early_starts(self) -> Iterator[str]:
        assumed = options_of(self.run).get("assumed_starts", ())
        for row in self.patients:
            if row["began_early"]:
                entered = "is assumed to have entered" if row["patient_id"] in assumed else "entered"
                offer = row["offer"]
                fast = f"the fast offered at {spoken_clock(offer.now_min)}" if offer else "their fast"
                yield (
                    f"{quoted(row['patient_id'])} {entered} the room at {format_clock(int(row['room_in_min']))}, "
                    f"before {fast} had ended at {spoken_clock(row['fasted_min'])}; tell the anaesthetist"
                )

    def _on_offers(self) -> Iterator[str]:
        for row in self.patients:
            if (offer := row["offer"]) and row["room_in_min"] is None:
                times = " and ".join(
                    f"{stop} until {format_fasting(at)}" for stop, at in offer.fasting_min.items()
                )
                yield (
                    f"the replan of {spoken_clock(offer.now_min)} offered {quoted(row['patient_id'])} {times}, so "
                    f"whether or not they were phoned, surgery not before {spoken_clock(row['fasted_min'])}"
                )
        for run_id in self.offers.unreadable if self.run.instance.fasting else ():
            yield (
                f"the earlier replan {run_id[:8]} is damaged, so the fasting times that it offered are unknown; "
                "ask whoever was phoned today before surgery"
            )

    def _on_fasting(self) -> Iterator[str]:
        yield from (*self._on_early_starts(), *self._on_offers())
        for row in self.patients:
            name = quoted(row["patient_id"])
            if row["add_on"] and row["room_in_min"] is None:
                yield f"the fasting of the add-on {name} is unknown; ask before surgery"
            elif row["may_be_early"]:
                yield (
                    f"{name} may be reached at {format_clock(int(row['earliest_start_min']))}, "
                    f"before they have fasted: surgery not before {spoken_clock(row['fasted_min'])}"
                )

    def _on_order(self) -> Iterator[str]:
        """The simulator takes whoever is ready first, so only staff can keep an order that the day has upset."""
        rows, broken = {row["position"]: row for row in self.patients}, dict[tuple[str, str], list[str]]()
        for ahead, behind, gap_min, rule in precedences(self.run.instance):
            one, other = rows[ahead], rows[behind]
            is_open = one["room_in_min"] is None and other["room_in_min"] is None
            if is_open and other["arrival_min"] - one["arrival_min"] < gap_min:
                broken.setdefault((one["patient_id"], rule), []).append(quoted(other["patient_id"]))
        for (name, rule), others in broken.items():
            yield f"{', '.join(others)} may be ready before {quoted(name)}, against the order ({rule})"

    def _on_allowance(self) -> Iterator[str]:
        most_min = allowance_min(self.run.instance)
        for surgeon, ours, evening in self.run.lists.select("surgeon", "end_min", "reference_end_min").rows():
            if ours - evening > most_min + MISSED_BY_MIN:
                yield (
                    f"the list of {quoted(surgeon)} now ends {ours - evening:.0f} min later than under the evening's "
                    f"times, past its allowance of {most_min:g}; the earlier calls stand, since nobody is moved earlier"
                )


def desk_of(store: Store, runs: pl.DataFrame, run: Run, aliases: Aliases) -> Desk:
    evening = read_run(store, options_of(run)["evening"], reused=True)
    offers, made = offers_for(store, run.instance, aliases, evening.run_id), run.summary["created_at"].item()
    now_min = parse_clock(options_of(run)["now"])
    earlier = {
        name: [
            own
            for own in every
            if own.run_id != run.run_id and (own.created_at < made or own.now_min <= now_min)
        ]
        for name, every in offers.by_patient.items()
    }
    return Desk(run, evening, replan_rows(store, run.run_id), Offers(earlier, offers.unreadable))
