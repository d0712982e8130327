"""A choice as the rows of its tables."""

import datetime
from collections.abc import Iterator
from typing import Any

import polars as pl

from orbatch.commands.book.by_minutes import USUAL_MARGIN_MIN
from orbatch.commands.book.choosing import RISK, Choice
from orbatch.commands.book.explaining import Explainer, Reason
from orbatch.commands.book.placing import list_of
from orbatch.commands.book.problem import Placement, Problem
from orbatch.commands.book.rows import rows_of
from orbatch.store.tables import TABLES

Row = dict[str, Any]


def tables_of(problem: Problem, choice: Choice, booking_id: str, effort: str) -> dict[str, pl.DataFrame]:
    explainer = Explainer(problem, choice)
    booking = {
        "department": problem.department.name,
        "first_date": problem.lists[0].date,
        "last_date": problem.lists[-1].date,
        "risk": choice.risk,
        "effort": effort,
        "seed": choice.days.seed,
        "replications": choice.days.replications,
        "waiting": problem.waiting,
        "margin_min": USUAL_MARGIN_MIN,
        "matched_margin_min": choice.matched_margin_min,
        "created_at": datetime.datetime.now(datetime.UTC),
    }
    rows: dict[str, list[Row]] = {
        "bookings": [booking],
        "booked_lists": [row for method in choice.methods for row in _lists(explainer, method)],
        "booked_cases": [row for method in choice.methods for row in _cases(explainer, method)],
        "booking_options": list(_options(explainer)) if problem.waiting == 1 else [],
    }
    return {
        name: TABLES[name].frame(row | {"booking_id": booking_id} for row in own)
        for name, own in rows.items()
    }


def placement_in(tables: dict[str, pl.DataFrame], lists: int) -> Placement:
    """The proposal, from its stored rows."""
    placement = [list[int]() for _ in range(lists)]
    booked = tables["booked_cases"].filter(method=RISK).drop_nulls("list_number")
    for number, turn in booked.select("list_number", "turn").rows():
        placement[number - 1].append(turn - 1)
    return tuple(map(tuple, placement))


def _lists(explainer: Explainer, method: str) -> Iterator[Row]:
    problem, choice = explainer.problem, explainer.choice
    for at, (one, new, outlook) in enumerate(zip(problem.lists, *choice.methods[method], strict=True)):
        fit = explainer.longest_fit(at) if method == RISK else None
        yield outlook._asdict() | {
            "method": method,
            "list_number": at + 1,
            "date": one.date,
            "surgeon": one.surgeon,
            "rooms": list(one.rooms),
            "specialty": one.row().specialty,
            "session_start_min": one.start,
            "session_end_min": one.end,
            "cases": len(one.cases) + len(new),
            "new_cases": len(new),
            "new_surgery_min": sum(_surgery_min(problem, case, at) for case in sorted(new)),
            "before_late_finish_probability": choice.before[at].late_finish_probability,
            "longest_fit": None if fit is None else problem.cases[fit].type,
            "longest_fit_min": None if fit is None else _surgery_min(problem, fit, at),
        }


def _cases(explainer: Explainer, method: str) -> Iterator[Row]:
    problem, placement = explainer.problem, explainer.choice.methods[method].placement
    places = list_of(placement)
    as_booked = {row.row: row for at, new in enumerate(placement) for row in rows_of(problem, at, new)}
    for case, asked in enumerate(problem.cases[: problem.waiting]):
        at, row = places.get(case), as_booked.get(-asked.row, asked._replace(room=None))
        why = (
            explainer.why_left(case)._asdict()
            if at is None and method == RISK
            else dict.fromkeys(Reason._fields)
        )
        # A case that is left may still be on time if it is due after these lists.
        earliest = row.date or max(
            problem.lists[-1].date + datetime.timedelta(1), row.available or datetime.date.min
        )
        yield why | {
            "method": method,
            "patient_id": asked.id,
            "turn": case + 1,
            "type": asked.type,
            "surgeon": row.surgeon,
            "specialty": asked.specialty,
            "due": asked.due,
            "available": asked.available,
            "list_number": None if at is None else at + 1,
            "date": row.date,
            "room": row.room,
            "booked_start_min": row.booked_start,
            "surgery_mean_min": None if at is None else _surgery_min(problem, case, at),
            "misses_due": asked.due is not None and earliest > asked.due,
        }


def _options(explainer: Explainer) -> Iterator[Row]:
    for at, probability, obstacle in explainer.options(0):
        yield {
            "list_number": at + 1,
            "late_finish_probability": probability,
            "fits": obstacle is None,
            "misses_due": bool(explainer.problem.dates[at] > explainer.problem.dues[0]),
            "explanation": obstacle and f"{obstacle[0].upper()}{obstacle[1:]}.",
        }


def _surgery_min(problem: Problem, case: int, at: int) -> float:
    return problem.forecast(case, at).case.surgery.mean_min
