"""The later times that a day's replans offered. Nothing says who was phoned, so a patient may go by any of them."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import polars as pl

from orbatch.base.clock import parse_clock
from orbatch.instance.aliases import Aliases
from orbatch.instance.fasting import Instructions, fasts_end, in_own_spelling
from orbatch.instance.model import Instance
from orbatch.runs.results import Run, read_run
from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError
from orbatch.told.issues import Basis
from orbatch.told.replans import instructions_in, options_of, replan_rows, replans_of_the_day


class Offer(NamedTuple):
    run_id: str  # of the replan that made it, like the next two
    now_min: int
    created_at: datetime.datetime
    arrival_min: int
    fasting_min: Mapping[str, int]  # by stop; an add-on has none, and is told to stop at once
    fasted_min: int  # when that fast ends, or 0


@dataclass(frozen=True)
class Offers:
    by_patient: Mapping[str, Sequence[Offer]] = field(default_factory=dict)  # oldest first
    unreadable: Sequence[str] = ()  # the ids of damaged replans

    def doubts(self, instance: Instance) -> Iterator[str]:
        for run_id in self.unreadable if instance.fasting else ():
            yield (
                f"the earlier replan {run_id[:8]} is damaged, so the fasting times that it offered are unknown; "
                "ask whoever was phoned today before surgery"
            )


def offers_for(store: Store, instance: Instance, aliases: Aliases, evening_id: str | None = None) -> Offers:
    """From every replan of the instance's name and date, or where it has no date, of the run `evening_id`.

    `aliases` find the cases that a replan knew by other ids.
    """
    cases, replans, unreadable = {case.id: case for case in instance.cases}, [], []
    for run_id in replans_of_the_day(store, instance.name, instance.date):
        try:
            replans.append((read_run(store, run_id, reused=True), replan_rows(store, run_id)))
        except DamagedFileError:
            unreadable.append(run_id)
    by_patient: dict[str, list[Offer]] = {}
    for replan, rows in sorted(replans, key=lambda own: own[0].summary["created_at"].item()):
        if instance.date is None and options_of(replan)["evening"] != evening_id:
            continue
        offers = dict(_offers(replan, rows))
        for name, then in replace(aliases, ids=cases).issued_ids(rows["patient_id"].to_list()).items():
            if offer := offers.get(then):
                # The fast ends by the stricter of the two days' rules, so one that was renamed since still holds.
                told = in_own_spelling(instance, Instructions(offer.arrival_min, offer.fasting_min))
                fasted_min = max([offer.fasted_min, *fasts_end(instance, cases[name], told)])
                own = offer._replace(fasting_min=told.fasting_min, fasted_min=fasted_min)
                by_patient.setdefault(name, []).append(own)
    return Offers(by_patient, unreadable)


def with_offers(told: Instructions, offers: Sequence[Offer]) -> Instructions:
    """The latest arrival, and the latest of each fasting time."""
    fasting = {
        stop: max([time, *(offer.fasting_min.get(stop, time) for offer in offers)])
        for stop, time in told.fasting_min.items()
    }
    return Instructions(max([told.arrival_min, *(offer.arrival_min for offer in offers)]), fasting)


def since_offers(told: Instructions, basis: Basis | None, offers: Sequence[Offer]) -> Instructions:
    """What an issue told a patient, with the offers that it did not know of. An agreed arrival stays."""
    heard = with_offers(told, [offer for offer in offers if not (basis and offer.run_id in basis.replans)])
    return replace(heard, arrival_min=told.arrival_min) if basis and basis.agreed_min is not None else heard


def _offers(replan: Run, rows: pl.DataFrame) -> Iterator[tuple[str, Offer]]:
    made = replan.run_id, parse_clock(options_of(replan)["now"]), replan.summary["created_at"].item()
    phoned = replan.appointments.join(rows, on="patient_id").filter(
        pl.col("arrival_min").ne_missing(pl.col("told_min"))
    )
    for row in phoned.iter_rows(named=True):
        told, case = instructions_in(row), replan.instance.cases[row["position"]]
        fasted_min = max(fasts_end(replan.instance, case, told), default=0)
        yield case.id, Offer(*made, told.arrival_min, told.fasting_min, fasted_min)
