"""The fasting times that a day's other replans offered. A patient may have gone by any of them.

They are looked up whenever a replan is shown, and are no part of its id, so a repeat adds no rows.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from orbatch.base.clock import parse_clock
from orbatch.commands.replan.given import instructions_in, options_of, replan_rows
from orbatch.commands.replan.situation import METHOD
from orbatch.instance.aliases import Aliases
from orbatch.instance.fasting import fasts_end, in_own_spelling
from orbatch.runs.results import Run, read_run
from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError


class Offer(NamedTuple):
    now_min: int  # of the replan that made it
    fasting_min: Mapping[str, int]  # by stop
    fasted_min: int  # when that fast ends


@dataclass(frozen=True)
class Offers:
    by_patient: Mapping[str, Sequence[Offer]]
    unreadable: Sequence[str]  # the ids of damaged replans


def offers_before(store: Store, runs: pl.DataFrame, run: Run, aliases: Aliases) -> Offers:
    """`aliases` are the status's, since a new issue of the call list may have named its cases otherwise."""
    ids = [case.id for case in run.instance.cases]
    by_patient, unreadable = dict[str, list[Offer]](), []
    for run_id in _earlier(runs, run):
        try:
            other, rows = read_run(store, run_id, reused=True), replan_rows(store, run_id)
        except DamagedFileError:
            unreadable.append(run_id)
            continue
        offers = dict(_offers(other, rows, run))
        for name, then in replace(aliases, ids=ids).issued_ids(rows["patient_id"].to_list()).items():
            if then in offers:
                by_patient.setdefault(name, []).append(offers[then])
    return Offers(by_patient, unreadable)


def _earlier(runs: pl.DataFrame, run: Run) -> Iterator[str]:
    """From any issue of the day's call list. One that was made first counts even with a later, mistyped --now."""
    own, instance = options_of(run), run.instance
    others = runs.filter(pl.col("run_id") != run.run_id, method=METHOD, instance=instance.name)
    for row in others.filter(pl.col("date").eq_missing(instance.date)).iter_rows(named=True):
        options = json.loads(row["options"])
        is_of_the_day = instance.date is not None or options["evening"] == own["evening"]
        was_made_first = row["created_at"] < run.summary["created_at"].item()
        if is_of_the_day and (was_made_first or parse_clock(options["now"]) <= parse_clock(own["now"])):
            yield row["run_id"]


def _offers(other: Run, rows: pl.DataFrame, run: Run) -> Iterator[tuple[str, Offer]]:
    """The fast ends by the stricter of the two runs' rules, so a rule that was renamed since still holds."""
    now_min = parse_clock(options_of(other)["now"])
    phoned = other.appointments.join(rows, on="patient_id").filter(
        pl.col("arrival_min") != pl.col("told_min")
    )
    for row in phoned.iter_rows(named=True):
        told = instructions_in(row)
        respelled = in_own_spelling(run.instance, told)
        if ends := [*fasts_end(other.instance, told), *fasts_end(run.instance, respelled)]:
            yield row["patient_id"], Offer(now_min, respelled.fasting_min, max(ends))
