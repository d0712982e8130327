"""What to watch in a stored replan, in words."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import polars as pl

from orbatch.base.clock import format_clock, format_fasting, parse_clock, spoken_clock
from orbatch.base.errors import listed, quoted
from orbatch.commands.replan.limits import allowance_min
from orbatch.commands.replan.patients import Row
from orbatch.plan.order import in_running_order, precedences
from orbatch.plan.practice import MISSED_BY_MIN
from orbatch.runs.late_lists import LIKELY_LATE
from orbatch.runs.remarks import on_cancellations
from orbatch.runs.results import Run
from orbatch.told.offers import Offers
from orbatch.told.replans import options_of


def warnings_of(run: Run, patients: Sequence[Row], offers: Offers) -> tuple[str, ...]:
    """What bears on a patient's safety comes first."""
    options = options_of(run)
    return (
        *_on_early_starts(patients, options.get("assumed_starts", ())),
        *_on_offers(patients, parse_clock(options["now"])),
        *offers.doubts(run.instance),
        *_on_fasts_to_end(patients),
        *_on_late_finishes(run, patients),
        # A replan's case to take off is against a late finish, and promises nothing of cancellations.
        *on_cancellations(run.appointments, run.lists.with_columns(take_off=pl.lit(None))),
        *(f"{quoted(row['patient_id'])} {row['surprise']}" for row in patients if row["surprise"]),
        *_on_being_passed_over(run, patients),
        *_on_order(run, patients),
        *_on_allowance(run),
    )


def _on_early_starts(patients: Sequence[Row], assumed: Sequence[str]) -> Iterator[str]:
    for row in patients:
        if row["began_early"]:
            entered = "is assumed to have entered" if row["patient_id"] in assumed else "entered"
            offer = row["offer"]
            fast = f"the fast offered at {spoken_clock(offer.now_min)}" if offer else "their fast"
            yield (
                f"{quoted(row['patient_id'])} {entered} the room at {format_clock(int(row['room_in_min']))}, "
                f"before {fast} had ended at {spoken_clock(row['fasted_min'])}; tell the anaesthetist"
            )


def _on_offers(patients: Sequence[Row], now_min: int) -> Iterator[str]:
    """A time that has passed is not repeated, lest it be read to the patient as still open."""
    for row in patients:
        if (offer := row["offer"]) and row["room_in_min"] is None and row["fasted_min"] > now_min:
            times = " and ".join(
                f"{stop} until {format_fasting(at)}" for stop, at in offer.fasting_min.items() if at > now_min
            )
            yield (
                f"the replan of {spoken_clock(offer.now_min)} offered {quoted(row['patient_id'])} "
                f"{times or 'a later fast'}, so whether or not they were phoned, "
                f"surgery not before {spoken_clock(row['fasted_min'])}"
            )


def _on_fasts_to_end(patients: Sequence[Row]) -> Iterator[str]:
    for row in patients:
        name, fasted = quoted(row["patient_id"]), spoken_clock(row["fasted_min"])
        if row["add_on"] and row["room_in_min"] is None:
            at_worst = f". If they stop only when phoned, their fast ends at {fasted}" * bool(
                row["fasted_min"]
            )
            is_untold = row["checked_in_min"] is None and not row["phone"] and not row["fasted_min"]
            to_stop = "make sure that they have been told to stop eating, and " * is_untold
            yield f"the fasting of the add-on {name} is unknown; {to_stop}ask before surgery{at_worst}"
        elif row["may_be_early"]:
            yield (
                f"{name} may be reached at {format_clock(int(row['reached_min']))}, "
                f"before they have fasted: surgery not before {fasted}"
            )


def _on_late_finishes(run: Run, patients: Sequence[Row]) -> Iterator[str]:
    still_working = {row["surgeon"] for row in patients if row["room_out_min"] is None and not row["urgent"]}
    first = ". Decide that before phoning, since the new times assume that every case stays"
    has_calls = any(row["phone"] for row in patients)
    for row in run.lists.filter(pl.col("late_finish_probability") > LIKELY_LATE).iter_rows(named=True):
        if row["surgeon"] in still_working:
            yield (
                f"the list of {quoted(row['surgeon'])} is overfull: it has a {row['late_finish_probability']:.0%} "
                f"chance of finishing after its planned end, {spoken_clock(row['planned_end_min'])}, and is "
                f"expected to end at {spoken_clock(row['end_min'])}{_relief(row)}"
                + first
                * (has_calls and row["take_off"] is not None)
            )


def _relief(row: Row) -> str:
    name, chance = quoted(row["take_off"]), row["take_off_late_finish_probability"]
    if row["take_off"] is None:
        return ""
    if chance <= LIKELY_LATE:
        return f". Take {name} off the list to bring that to {chance:.0%}"
    return f". No single case is enough: taking {name} off the list helps most, and leaves {chance:.0%}"


def _on_being_passed_over(run: Run, patients: Sequence[Row]) -> Iterator[str]:
    """Staff who pass over a ready patient may know what the status does not say."""
    passed: dict[str, list[str]] = {}
    for one, other in combinations(patients, 2) if run.instance.patience is not None else ():
        is_ready = one["room_in_min"] is None and one["ready_min"] is not None
        is_behind = one["surgeon"] == other["surgeon"] and not other["urgent"]
        if (
            is_ready
            and is_behind
            and (other["room_in_min"] or 0) > max(one["ready_min"], one["not_before_min"])
        ):
            passed.setdefault(one["patient_id"], []).append(other["patient_id"])
    for name, others in passed.items():
        yield (
            f"{quoted(name)} was ready when {listed(others)} went in from behind them in the running order; the "
            "forecast still has them operated on, so if they have been cancelled, say so in the status"
        )


def _on_order(run: Run, patients: Sequence[Row]) -> Iterator[str]:
    """Only staff can keep an order that the times in force do not."""
    rows, broken = {row["position"]: row for row in patients}, dict[tuple[str, str, str], list[str]]()
    for ahead, behind, gap_min, rule in precedences(run.instance):
        one, other = rows[ahead], rows[behind]
        is_open = all(row["room_in_min"] is None and not row["urgent"] for row in (one, other))
        if is_open and other["arrival_min"] - one["arrival_min"] < gap_min:
            how = "will be taken" if in_running_order(run.instance, ahead, behind) else "may be ready"
            broken.setdefault((one["patient_id"], how, rule), []).append(other["patient_id"])
    for (name, how, rule), others in broken.items():
        yield f"{listed(others)} {how} before {quoted(name)}, against the order ({rule})"


def _on_allowance(run: Run) -> Iterator[str]:
    most_min = allowance_min(run.instance)
    for surgeon, ours, evening in run.lists.select("surgeon", "end_min", "reference_end_min").rows():
        if ours - evening > most_min + MISSED_BY_MIN:
            yield (
                f"the list of {quoted(surgeon)} now ends {ours - evening:.0f} min later than under the evening's "
                f"times, past its allowance of {most_min:g}; the earlier calls stand, since nobody is moved earlier"
            )
