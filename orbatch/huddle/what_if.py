"""What the page compares a run with: other schedules and better departments, on the run's own days."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from orbatch.base.clock import spoken_clock
from orbatch.instance.durations import fixed
from orbatch.instance.hashing import instance_hash
from orbatch.instance.model import Instance
from orbatch.instance.random_fields import overlaid
from orbatch.options import REPORT_DAYS
from orbatch.plan.practice import back_to_back, reference_day, reference_schedule
from orbatch.runs.results import Run
from orbatch.runs.rows import Scored
from orbatch.simulate.days import DaySet, stages_of
from orbatch.simulate.department import Arrivals, ints
from orbatch.simulate.scorer import laid_out, scorer

_USUAL_LEADS_MIN = 60, 90


class Comparisons(NamedTuple):
    ours: Scored
    practices: Mapping[str, Scored]  # other schedules in this department, with current practice first
    reliefs: Mapping[str, Scored]  # this schedule in other departments

    @property
    def scored(self) -> list[Scored]:
        return [self.ours, *self.practices.values(), *self.reliefs.values()]


def comparisons(run: Run) -> Comparisons:
    instance, ours = run.instance, ints(run.appointments["arrival_min"])
    days = DaySet("report", run.seed, REPORT_DAYS)
    drawn, unkept = laid_out(instance, days), reference_day(instance)

    def scored(day: Instance, arrivals: Arrivals) -> Scored:
        own_days = drawn if stages_of(day) == stages_of(instance) else days
        return Scored(instance_hash(day), arrivals, days, scorer(day, own_days)(arrivals))

    return Comparisons(
        scored(instance, ours),
        {name: scored(unkept, arrivals) for name, arrivals in _practices(unkept)},
        {name: scored(better, ours) for name, better in (*_larger(instance), *_punctual(instance))},
    )


def _practices(instance: Instance) -> Iterator[tuple[str, Arrivals]]:
    is_booked = any(case.booked_start is not None for case in instance.cases)
    starts = "The booked times" if is_booked else "Back to back"
    batches = " or ".join(map(spoken_clock, sorted(set(instance.call_times or ()))))
    called = f"at {batches}" if batches else f"{instance.lead} min ahead"
    yield f"{starts}, called {called} (current practice)", reference_schedule(instance)
    for lead in sorted({instance.lead, *_USUAL_LEADS_MIN}):
        if is_booked or batches or lead != instance.lead:
            yield f"Back to back, called {lead} min ahead", back_to_back(instance, lead)


def _larger(instance: Instance) -> Iterator[tuple[str, Instance]]:
    for field, name in {"holding_beds": "holding bed", "pacu_capacity": "PACU place"}.items():
        if (capacity := getattr(instance, field)) is not None:
            yield f"One more {name}", instance.model_copy(update={field: capacity + 1})
    for name, resource in instance.resources.items():
        if any(name in case.needs for case in instance.cases):
            windows = tuple(
                window.model_copy(update={"count": window.count + 1}) if window.count else window
                for window in resource.windows
            )
            more = {**instance.resources, name: resource.model_copy(update={"windows": windows})}
            yield f"One more {name} (shared)", instance.model_copy(update={"resources": more})


def _punctual(instance: Instance) -> Iterator[tuple[str, Instance]]:
    if any(instance.late_start_of(surgeon).mean_min for surgeon in instance.working_surgeons):
        yield "Every surgeon starting on time", instance.replace(late_start=0, late_starts={})
    if any(case.lateness != fixed(0) for case in instance.cases):
        patients = [overlaid(entry, {"lateness": 0}) for entry in instance.entries()]
        yield "Every patient coming on time", instance.replace(patients=patients)
