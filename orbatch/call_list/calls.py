"""A run as patients and staff hear of it: the times told, and the forecast once staff hold to them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orbatch.base.clock import spoken_clock
from orbatch.base.errors import quoted
from orbatch.instance.fasting import Instructions
from orbatch.runs.results import Run
from orbatch.told.changes import Change, changes_in
from orbatch.told.holding import Exposure, exposure, held_appointments
from orbatch.told.instructions import told_by
from orbatch.told.issues import Issue

Appointment = dict[str, Any]

_NAMED = 5  # patients whose fast holds their case up most often, beside all for whom it does so `_OFTEN`
_RARELY, _OFTEN = 0.01, 0.1
_LONG_HOLD_MIN = 60  # from an arrival to the earliest start


@dataclass(frozen=True)
class Calls:
    """`issues` end with the run's own, and are empty if it was never issued."""

    run: Run
    issues: Sequence[Issue] = ()
    offered: Mapping[str, Instructions] | None = None  # what a replan has told some of its patients since
    cannot_come: frozenset[str] = frozenset()  # as the workbook says

    @cached_property
    def told(self) -> Mapping[str, Instructions]:
        return {**(self.issues[-1].told if self.issues else told_by(self.run)), **(self.offered or {})}

    @cached_property
    def changes(self) -> list[Change]:
        return changes_in(self.issues)

    @cached_property
    def appointments(self) -> list[Appointment]:
        """In the instance's order, with `not_before_min`."""
        return held_appointments(self.run, self.told).to_dicts()

    @cached_property
    def exposure(self) -> Exposure:
        return exposure(self.run, self.told)

    @cached_property
    def most_exposed(self) -> list[str]:
        """Those whom staff are likeliest to reach before they have fasted, in the running order."""
        shares = self.exposure.by_patient
        ranked = sorted((name for name in shares if shares[name] >= _RARELY), key=lambda name: -shares[name])
        named = {name for at, name in enumerate(ranked) if at < _NAMED or shares[name] >= _OFTEN}
        return [row["patient_id"] for row in self.in_running_order("surgeon") if row["patient_id"] in named]

    @property
    def holding_note(self) -> list[str]:
        """Nothing, where nobody fasts."""
        if not self.run.instance.fasting:
            return []
        chance, shares = self.exposure
        if not chance:
            return ["on none of the simulated days could a case start before its patient has fasted"]
        not_before = {row["patient_id"]: spoken_clock(row["not_before_min"]) for row in self.appointments}
        named = ", ".join(
            f"{quoted(name)} ({shares[name]:.0%}, not before {not_before[name]})"
            for name in self.most_exposed
        )
        return [
            f"on {f'{chance:.0%}' if chance >= _RARELY else 'under 1%'} of days a case could start before its "
            "patient has fasted, and staff must hold it until its 'surgery not before' time"
            + f"; the most exposed are {named}"
            * bool(named)
        ]

    def on_holding_up(self) -> Iterator[str]:
        """A running order goes by arrival, so an agreed one keeps its place however late its surgery must be."""
        if self.run.instance.patience is None or not self.issues:
            return
        order, agreed, cases = (
            self.in_running_order("surgeon"),
            self.issues[-1].agreed,
            self.run.instance.cases,
        )
        for place, row in enumerate(order, 1):
            name, start_min = row["patient_id"], row["not_before_min"]
            if name not in agreed or start_min - row["arrival_min"] <= _LONG_HOLD_MIN:
                continue
            if delayed := [
                quoted(other["patient_id"])
                for other in order[place:]
                if other["surgeon"] == row["surgeon"]
                and max(other["not_before_min"], cases[other["position"]].booked_start or 0) < start_min
            ]:
                yield (
                    f"{quoted(name)} comes at {spoken_clock(row['arrival_min'])} as agreed, but cannot start before "
                    f"{spoken_clock(start_min)}, and so holds up {', '.join(delayed)} in the running order and its "
                    f"ranges; agree a later arrival with {quoted(name)}, or have staff take the others first, "
                    "each no sooner than their own 'surgery not before' time"
                )

    def in_running_order(self, by: str) -> list[Appointment]:
        """The cases of each "room" or "surgeon" in turn.

        With `patience`, a surgeon's go by their appointments. Otherwise they stand as they usually start.
        """
        instance, rows = self.run.instance, []
        for name in [*(instance.rooms if by == "room" else instance.surgeons), None]:
            own = [row for row in self.appointments if row[by] == name]
            own.sort(key=lambda row: (row["start_p50_min"] is None, row["start_p50_min"], row["arrival_min"]))
            if instance.patience is not None:
                due = sorted(own, key=lambda row: (row["arrival_min"], row["position"]))
                lists = {
                    row["surgeon"]: iter([o for o in due if o["surgeon"] == row["surgeon"]]) for row in own
                }
                own = [next(lists[row["surgeon"]]) for row in own]
            rows += own
        return rows

    @cached_property
    def statuses(self) -> dict[str, str]:
        if self.issues:
            return {change.patient_id: change.status for change in self.changes}
        free = [case.id for case in self.run.instance.cases if case.kept is None]
        return dict.fromkeys(free, "new") if len(free) < len(self.told) else {}

    @property
    def title(self) -> str:
        name, date = self.run.instance.name, self.run.instance.date
        day = [f"{date:%A} {date.day} {date:%B %Y}"] if date else []
        return ", ".join([name, *day, *(f"issue {issue.number}" for issue in self.issues[-1:])])
