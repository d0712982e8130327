"""From a status's rows to whole visits so far: what is assumed where a cell or a column is missing."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from orbatch.base.errors import Caveat
from orbatch.commands.replan.roster import spelled
from orbatch.commands.replan.situation import EVENTS, Seen
from orbatch.hospital.case_rows import CaseRow
from orbatch.instance.model import Case, Instance

Times = list[float | None]  # of the `EVENTS`

ASSUMED = {
    "checked_in": "everyone whose time has passed is assumed to have come on time",
    "ready": "pre-op is assumed to take as long as usual, so it may be over",
    "room_in": "surgery is assumed to have started when the evening's forecast said, which may be far off",
    "room_out": "a surgery is assumed to be over once it has run its mean length, which may be far off",
    "discharged": "recovery is assumed to take as long as usual, so it may be over",
}
_LENGTH_BEFORE = {
    "ready": "preop",
    "room_out": "surgery",
    "discharged": "recovery",
}  # the stage that an event ends


class Expected(NamedTuple):
    told_min: int
    start_min: float | None  # the evening's median


def unlogged_events(fields: Collection[str]) -> frozenset[str]:
    """A stage's minutes serve as well as the time of its end."""
    return frozenset(
        event for event in EVENTS if event not in fields and _LENGTH_BEFORE.get(event) not in fields
    )


def assumptions(unlogged: Collection[str]) -> Iterator[str]:
    return (Caveat(f"there is no {event} column: {ASSUMED[event]}") for event in EVENTS if event in unlogged)


def visits_so_far(
    instance: Instance,
    rows: Mapping[str, CaseRow],
    expected: Sequence[Expected],
    fields: Collection[str],
    now_min: int,
) -> tuple[list[Seen], list[str]]:
    """And the ids of those with a blank cell that had to be filled."""
    unlogged, times, filled = unlogged_events(fields), [], []
    for case, own in zip(instance.cases, expected, strict=True):
        row = rows.get(case.id)
        logged: Times = _logged(row, fields, now_min) if row else [None] * len(EVENTS)
        whole = _filled_back(
            case, own, _assumed(case, own, logged, unlogged, now_min, bool(row and row.status == "done"))
        )
        times.append(whole)
        if any(a != b and event not in unlogged for event, a, b in zip(EVENTS, logged, whole, strict=True)):
            filled.append(case.id)
    rooms = _rooms(instance, rows, times)
    return [Seen(*own, room=room) for own, room in zip(times, rooms, strict=True)], filled  # type: ignore[misc, arg-type]


def _logged(row: CaseRow, fields: Collection[str], now_min: int) -> Times:
    times: Times = [getattr(row, event) for event in EVENTS]
    for event, stage in _LENGTH_BEFORE.items():
        at, minutes = EVENTS.index(event), getattr(row, stage)
        if event not in fields and minutes is not None and (start := times[at - 1]) is not None:
            end = min([start + minutes, *filter(None, times[at + 1 :])])
            times[at] = end if end <= now_min else None
    return times


def _assumed(
    case: Case, expected: Expected, logged: Times, unlogged: Collection[str], now_min: int, is_done: bool
) -> Times:
    """Events after the last one logged, which a missing column hides or the word "done" implies."""
    came, ready, room_in, room_out, discharged = logged
    if room_out is not None or discharged is not None:
        return logged
    surgery_min = max(0, case.surgery.mean_min)
    if "checked_in" in unlogged and ready is None and room_in is None and expected.told_min < now_min:
        came = expected.told_min
    last = came if ready is None else ready
    if room_in is None and is_done:
        room_in = max(last or 0, min(expected.start_min or now_min, now_min - surgery_min))
    elif "room_in" in unlogged and last is not None and (ready is not None or "ready" in unlogged):
        start = max(last, expected.start_min or now_min)
        room_in = start if start < now_min else None
    if room_in is not None and (is_done or ("room_out" in unlogged and room_in + surgery_min < now_min)):
        room_out = min(room_in + surgery_min, now_min)
    return [came, ready, room_in, room_out, None]


def _filled_back(case: Case, expected: Expected, times: Times) -> Times:
    """An event that a later one implies lies a mean duration away, as far as the logged ones allow."""
    came, ready, room_in, room_out, discharged = times
    preop_min, surgery_min, recovery_min = (
        max(0, own.mean_min) for own in (case.preop, case.surgery, case.recovery)
    )
    floor = max([0, *(time for time in (came, ready, room_in) if time is not None)])
    if room_out is None and discharged is not None:
        room_out = (
            max(floor, discharged - recovery_min)
            if room_in is None
            else min(discharged, room_in + surgery_min)
        )
    if room_in is None and room_out is not None:
        room_in = max(floor, room_out - surgery_min)
    if came is None and (after := room_in if ready is None else ready) is not None:
        came = expected.told_min if expected.told_min < after else max(0, after - preop_min)
    if ready is None and room_in is not None and came is not None:
        ready = min(room_in, came + preop_min)
    return [came, ready, room_in, room_out, discharged]


def _rooms(instance: Instance, rows: Mapping[str, CaseRow], times: Sequence[Times]) -> list[str | None]:
    """Where the status names none of the day's rooms, a case took the first of its own that was free."""
    room_in, room_out = EVENTS.index("room_in"), EVENTS.index("room_out")
    starts = {patient: start for patient, own in enumerate(times) if (start := own[room_in]) is not None}
    rooms: list[str | None] = [None] * len(times)
    for patient in starts:
        row = rows.get(instance.cases[patient].id)
        rooms[patient] = spelled(instance.rooms, row and row.room)

    def emptiness(room: str, at: float) -> tuple[bool, float]:
        stays = [(starts[p], times[p][room_out]) for p in starts if rooms[p] == room and starts[p] <= at]
        clean_by = [at + 1 if left is None else left + instance.turnover.mean_min for _, left in stays]
        units = sum(window.count for window in instance.rooms[room] if window.start <= at < window.end)
        is_free = units > sum(left is None or left > at for _, left in stays)
        return is_free, units > sum(time > at for time in clean_by)

    for patient in sorted(starts, key=starts.__getitem__):
        if rooms[patient] is None:
            rooms[patient] = max(
                instance.cases[patient].rooms, key=lambda room: emptiness(room, starts[patient])
            )
    return rooms
