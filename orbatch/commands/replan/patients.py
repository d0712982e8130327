"""Each patient of a stored replan as one row, with the latest that they may have been told."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from orbatch.instance.fasting import fasts_end, rules_for
from orbatch.runs.results import Run
from orbatch.simulate.forecast import PERCENTILES
from orbatch.told.offers import Offer, Offers, with_offers
from orbatch.told.replans import instructions_in

Row = dict[str, Any]  # of `appointments` and `replans`, with what `patient_rows` adds

_PLACES = {
    "discharged": "discharged",
    "room_out": "in recovery",
    "room_in": "in surgery",
    "ready": "ready",
    "checked_in": "checked in",
}


def patient_rows(run: Run, replan_rows: pl.DataFrame, offers: Offers, now_min: int) -> list[Row]:
    """By arrival. `offers` are those of the day's other replans."""
    rows = run.appointments.join(replan_rows, on="patient_id", maintain_order="left").to_dicts()
    for row in rows:
        own = offers.by_patient.get(row["patient_id"], ())
        row |= {"phone": row["arrival_min"] != row["told_min"], "state": _state(row, now_min)}
        row |= _add_on_fast(run, row, own, now_min) if row["add_on"] else {}
        row |= _offered_arrival(row, own, now_min) | _fast(run, row, own)
        row |= _held(row)
    return sorted(rows, key=lambda row: row["arrival_min"])


def _state(row: Row, now_min: int) -> str:
    expected = "overdue" if row["arrival_min"] < now_min else "expected"
    return next((place for event, place in _PLACES.items() if row[f"{event}_min"] is not None), expected)


def _offered_arrival(row: Row, offers: Sequence[Offer], now_min: int) -> Row:
    """A later time that they may be going by. One that has passed says nothing of when they will come."""
    is_open = not row["phone"] and row["checked_in_min"] is None
    later = offers and is_open and offers[-1].arrival_min > max(row["arrival_min"], now_min)
    return {"offered_arrival_min": offers[-1].arrival_min if later else None}


def _add_on_fast(run: Run, row: Row, offers: Sequence[Offer], now_min: int) -> Row:
    """Whoever phones an add-on tells them to stop at once."""
    phoned_at = [offer.now_min for offer in offers] + [now_min] * row["phone"]
    stops = [rule.stop for rule in rules_for(run.instance, run.instance.cases[row["position"]])]
    fasting = dict.fromkeys(stops, max(phoned_at)) if phoned_at else {}
    return {"fasting_stops": list(fasting), "fasting_min": list(fasting.values())}


def _fast(run: Run, row: Row, offers: Sequence[Offer]) -> Row:
    """The latest fasting times that the patient may have heard, and when surgery may then start."""
    case, told = run.instance.cases[row["position"]], instructions_in(row)
    fasting = with_offers(told, offers).fasting_min
    fasted_min = max(fasts_end(run.instance, case, told), default=0)
    latest = max(offers, key=lambda offer: offer.fasted_min, default=None)
    binding = latest if latest and latest.fasted_min > fasted_min else None
    fasted_min = binding.fasted_min if binding else fasted_min
    held_min = 0 if row["add_on"] else fasted_min  # an add-on may have been fasting all along
    reached_min = row["reached_p05_min"] or row["start_p05_min"]
    is_to_start = row["room_in_min"] is None and reached_min is not None
    # One who has come early, or is expected to, may also start before their appointment.
    there_min = min(
        filter(None, [row["arrival_min"], row["checked_in_min"], row["start_p05_min"]]), default=0
    )
    return {
        "fasting_stops": list(fasting),
        "fasting_min": list(fasting.values()),
        "fasted_min": fasted_min,
        "held_min": held_min,
        "not_before_min": max(held_min, int(there_min), case.not_before or 0),
        "offer": binding,
        "began_early": row["room_in_min"] is not None and row["room_in_min"] < held_min,
        "may_be_early": is_to_start and reached_min < held_min,
        "reached_min": reached_min,
    }


def _held(row: Row) -> Row:
    """A replan's days cannot be drawn again, so a fast that was offered after it only puts its ranges off."""
    if row["room_in_min"] is not None or row["start_p05_min"] is None:
        return {}
    return {
        name: row[name] + max(0, row["held_min"] - row[f"start_p{at:02d}_min"])
        for at in PERCENTILES
        for event in ("start", "room_out", "discharge")
        if (name := f"{event}_p{at:02d}_min") in row
    }
