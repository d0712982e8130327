"""The desk's tables as text, for the terminal, the page and the CSV file."""

from orbatch.base.clock import format_clock, format_fasting, spoken_clock
from orbatch.call_list.listings import Cells
from orbatch.commands.replan.desk import Desk
from orbatch.commands.replan.patients import Row
from orbatch.instance.fasting import NO_FAST, rules_for, stops_of
from orbatch.told.replans import instructions_in

WORTH_TELLING_MIN = 30  # a family hears of a pick-up that has moved this much
_LEAST_RISK = 0.05


def calls(desk: Desk) -> Cells:
    rows = [
        [
            row["patient_id"],
            row["surgeon"],
            "no time" if row["told_min"] is None else spoken_clock(row["told_min"]),
            desk.script(row),
        ]
        for row in desk.to_phone
    ]
    return [["Patient", "Surgeon", "Was told", "Say"], *rows]


def pick_ups(desk: Desk) -> Cells:
    """Everyone who has not gone home, by when they will."""
    staying = [row for row in desk.patients if row["discharged_min"] is None]
    rows = [
        [
            row["patient_id"] + (" (urgent)" if row["urgent"] else " (add-on)" * row["add_on"]),
            row["room"] or "-",
            _state(row),
            _arrives(row),
            _not_before(row) + " !" * row["may_be_early"],
            _joined(desk.span(row, "start")),
            _joined(desk.span(row, "discharge")),
            _change(desk, row),
        ]
        for row in sorted(
            staying, key=lambda row: (row["discharge_p50_min"] is None, row["discharge_p50_min"])
        )
    ]
    header = ["Patient", "Room", "Now", "Arrives", "Surgery not before", "Surgery starts", "Pick-up"]
    return [[*header, "Tell the family"], *rows]


def list_ends(desk: Desk) -> Cells:
    evening = dict(desk.evening.lists.select("surgeon", "end_min").rows())
    rows = [
        [
            row["surgeon"],
            spoken_clock(row["end_min"]),
            _joined((spoken_clock(row["end_p10_min"]), spoken_clock(row["end_p90_min"]))),
            spoken_clock(evening[row["surgeon"]]) if row["surgeon"] in evening else "-",
            f"{row['end_min'] - row['reference_end_min']:+z.0f}",
            spoken_clock(row["planned_end_min"]),
            f"{row['late_finish_probability']:.0%}",
        ]
        for row in desk.run.lists.iter_rows(named=True)
    ]
    header = [
        "Surgeon",
        "Ends",
        "8 days in 10",
        "Last evening",
        "Calls add, min",
        "Planned end",
        "Finishes late",
    ]
    return [header, *rows]


def risks(desk: Desk) -> Cells:
    at_risk = [row for row in desk.patients if row["cancel_probability"] >= _LEAST_RISK]
    rows = [
        [
            row["patient_id"],
            row["surgeon"],
            f"{row['cancel_probability']:.0%}",
            f"{before['cancel_probability']:.0%}" if (before := desk.before.get(row["patient_id"])) else "-",
        ]
        for row in sorted(at_risk, key=lambda row: -row["cancel_probability"])
    ]
    return [["Patient", "Surgeon", "Risk of cancellation", "Last evening"], *rows]


def call_list(desk: Desk) -> Cells:
    """One row for each patient, with those to phone first. Columns are named as in the evening's."""
    instance = desk.run.instance
    stops = stops_of(instance)
    header = [
        *("patient_id", "arrival", "phone", "told_before", "say", "surgeon", "likely_room", "now"),
        *("surgery_from", "surgery_to", "pickup_from", "pickup_to", "pickup_change", "cancel_risk"),
        *(f"stop {stop}" for stop in stops),
        *("surgery_not_before", "fasting", "date", "offered_arrival"),
    ]

    def cells(row: Row) -> list[str]:
        fasting = dict.fromkeys(stops, NO_FAST)
        fasting |= {rule.stop: "" for rule in rules_for(instance, instance.cases[row["position"]])}
        fasting |= {stop: format_fasting(at) for stop, at in instructions_in(row).fasting_min.items()}
        return [
            *(row["patient_id"], format_clock(row["arrival_min"]), "yes" if row["phone"] else "no"),
            "" if row["told_min"] is None else format_clock(row["told_min"]),
            desk.script(row) if row["phone"] else "",
            *(row["surgeon"], row["room"] or "", _state(row)),
            *desk.span(row, "start", format_clock),
            *desk.span(row, "discharge", format_clock),
            _change(desk, row),
            f"{row['cancel_probability']:.0%}",
            *(fasting[stop] for stop in stops),
            "unknown" if row["add_on"] else format_clock(row["not_before_min"]),
            "unknown" if row["add_on"] else _fasting_flags(row),
            str(instance.date or ""),
            "" if row["offered_arrival_min"] is None else format_clock(row["offered_arrival_min"]),
        ]

    return [header, *map(cells, [*desk.to_phone, *(row for row in desk.patients if not row["phone"])])]


def _fasting_flags(row: Row) -> str:
    flags = {
        "began before surgery_not_before": row["began_early"],
        "may be reached before surgery_not_before": row["may_be_early"],
        "later times were offered by an earlier replan": row["offer"],
    }
    return "; ".join(flag for flag, holds in flags.items() if holds)


def _arrives(row: Row) -> str:
    offered = row["offered_arrival_min"]
    return spoken_clock(row["arrival_min"]) + (
        "" if offered is None else f", or {spoken_clock(offered)} if phoned"
    )


def _state(row: Row) -> str:
    may_be_absent = row["state"] == "overdue" and row["no_show_probability"] > 0
    return row["state"] + f", {row['no_show_probability']:.0%} absent" * may_be_absent


def _not_before(row: Row) -> str:
    if row["room_in_min"] is not None:
        return ""
    return "fasting unknown" if row["add_on"] else spoken_clock(row["not_before_min"])


def _joined(span: tuple[str, str]) -> str:
    return "-".join(dict.fromkeys(span)) or "-"


def _change(desk: Desk, row: Row) -> str:
    """How the pick-up differs from the one that the family heard last evening."""
    before, now = desk.before.get(row["patient_id"]), row["discharge_p50_min"]
    if (
        before is None
        or before["discharge_p50_min"] is None
        or now is None
        or row["discharged_min"] is not None
    ):
        return ""
    change = now - before["discharge_p50_min"]
    if abs(change) < WORTH_TELLING_MIN:
        return ""
    return f"{5 * round(abs(change) / 5)} min {'later' if change > 0 else 'earlier'}"
