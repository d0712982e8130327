"""Whose own booking has moved so far since their times were set that those no longer fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from orbatch.base.clock import spoken_clock
from orbatch.instance.fasting import ruled_group
from orbatch.instance.model import Instance, first_start
from orbatch.told.issues import Basis, Issue

FAR_MIN = 60  # a booking may move this much, and its patient's times stand


class Move(NamedTuple):
    what: str
    is_of_the_booking: bool = False  # as against the session or a bound


def bases_of(
    instance: Instance, session_starts: Mapping[str, int], start_as_booked: bool
) -> dict[str, Basis]:
    """Under `start_as_booked` a surgeon's start moves when their first case is withdrawn, which is to move nobody."""
    return {
        case.id: Basis(
            case.booked_start,
            session_starts.get(case.id),
            None if start_as_booked else first_start(instance.surgeons[case.surgeon]),
            case.earliest,
            case.latest,
            ruled_group(instance, case),
        )
        for case in instance.cases
    }


def passed_on(was: Basis, now: Basis) -> Basis:
    """For a patient whose times stand."""
    starts = {
        name: getattr(was, name) for name in ("booked_start_min", "session_start_min", "surgeon_start_min")
    }
    return replace(now, **{name: start for name, start in starts.items() if start is not None})


def moves_in(
    instance: Instance, bases: Mapping[str, Basis], lasts: Mapping[str, Issue], agreed: Mapping[str, int]
) -> dict[str, Move]:
    """`lasts` has the last issue that each patient was in, and `agreed` the arrivals that were agreed since.

    A case "to follow" moves with the one that it follows.
    """
    moves = {}
    for patients in instance.surgeon_lists:
        followed = None
        for case in (instance.cases[patient] for patient in patients):
            move = None
            if last := lasts.get(case.id):
                was, now, arrival_min = (
                    last.bases.get(case.id),
                    bases[case.id],
                    agreed.get(case.id, last.told[case.id].arrival_min),
                )
                move = was and _move(was, now, arrival_min + instance.lead)
                move = move or _exclusion(was, now, arrival_min, instance.opens)
            if case.booked_start is not None:
                followed = move
            elif last and not move and followed and followed.is_of_the_booking:
                move = Move("case follows one whose booked start has moved", is_of_the_booking=True)
            if move:
                moves[case.id] = move
    return moves


def _move(was: Basis, now: Basis, usual_start_min: int) -> Move | None:
    booked = now.booked_start_min
    if what := _far("booked start", was.booked_start_min, booked):
        return Move(what, is_of_the_booking=True)
    # A case that had no booked start can only be judged, more loosely, by its arrival.
    if was.booked_start_min is None and booked is not None and abs(booked - usual_start_min) > 2 * FAR_MIN:
        return Move(f"booked start is now {spoken_clock(booked)}", is_of_the_booking=True)
    if was.session_start_min is not None and now.session_start_min is not None:
        what = _far("session start", was.session_start_min, now.session_start_min)
    elif was.surgeon_start_min is not None and now.surgeon_start_min is not None:
        # When the surgeon begins does not matter to a case that is booked for later still.
        starts = was.surgeon_start_min, now.surgeon_start_min
        what = _far("", *(max(start, booked or 0) for start in starts)) and _far("surgeon's start", *starts)
    return Move(what) if what else None


def _far(what: str, was_min: int | None, now_min: int | None) -> str | None:
    if was_min is None or now_min is None or abs(now_min - was_min) <= FAR_MIN:
        return None
    return f"{what} was {spoken_clock(was_min)}, is {spoken_clock(now_min)}"


def _exclusion(was: Basis | None, now: Basis, arrival_min: int, opens_min: int) -> Move | None:
    """Only a new bound counts: a time that was issued against an old one had its reason."""
    first, last = now.earliest_min, now.latest_min
    if first is not None and arrival_min < first and not (was and was.earliest_min == first):
        return Move(f"earliest arrival is now {spoken_clock(first)}")
    if last is not None and arrival_min > last and not (was and was.latest_min == last):
        return Move(f"latest arrival is now {spoken_clock(last)}")
    return Move(f"day now opens at {spoken_clock(opens_min)}") if arrival_min < opens_min else None
