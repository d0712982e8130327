"""Drawn mornings: the status that a hospital's system would export from one simulated day."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from benchmarks.units import CAME, IN, LOGGED, READY, Day, hm
from orbatch import Instance
from orbatch.base.clock import format_clock
from orbatch.commands.replan.situation import EVENTS, Seen
from orbatch.simulate.visits import Visits

HEADERS = "Checked in", "Ready", "Wheels in", "Wheels out", "Discharged"


def seen_by(instance: Instance, visits: Visits, day: int, now_min: int) -> tuple[Seen, ...]:
    """To the minute. Nobody knows yet of a no-show, and a cancellation is left to the forecast."""
    rooms, seen = list(instance.rooms), []
    events = visits.came, visits.ready, visits.started, visits.left_room, visits.discharged
    for patient, room in enumerate(visits.room[day].tolist()):
        logged = len(EVENTS) if room >= 0 else 2 * visits.present[day, patient]
        times = [round(at / 60) for own in events[:logged] if (at := own[day, patient]) <= 60 * now_min]
        seen.append(Seen(*times)._replace(room=rooms[room] if len(times) > 2 else None))
    return tuple(seen)


def status_rows(instance: Instance, seen: Sequence[Seen], told: Sequence[int]) -> list[dict[str, str]]:
    return [
        {
            "Case ID": case.id,
            "Date": str(instance.date or ""),
            "Room": room or "",
            "Scheduled arrival": format_clock(arrival),
            **{name: "" if at is None else format_clock(at) for name, at in zip(HEADERS, times, strict=True)},
        }
        for case, (*times, room), arrival in zip(instance.cases, seen, told, strict=True)
    ]


def unit_status(
    day: Day, told: Sequence[int], visits: NDArray[np.float64], lists: NDArray[np.float64], now_min: int
) -> list[dict[str, str]]:
    """Of one day that a unit played. It knows of an unfit patient once pre-op ends, and of an urgent case once in."""

    def so_far(time: float) -> str:
        return hm(time) if time <= now_min else ""

    rows = []
    for case, arrival, visit in zip(day.listed(), told, visits.T, strict=True):
        is_unfit = visit[READY] <= now_min and np.isnan(visit[IN])
        status = "Cancelled" if is_unfit else "Checked in" if visit[CAME] <= now_min else "Booked"
        rows.append([*case, hm(arrival), *map(so_far, visit), status, "Elective"])
    for number, (session, (_, went_in, came_out)) in enumerate(zip(day.sessions, lists.T, strict=True)):
        if went_in <= now_min:
            place = [f"U{number + 1}", day.date, "On call", f"OR{session.rooms[0] + 1}", "", ""]
            times = [*[""] * 5, hm(went_in), so_far(came_out), ""]
            rows.append([*place, "General", "Urgent case", *times, "", "Urgent"])
    return [dict(zip(LOGGED, map(str, row), strict=True)) for row in rows]
