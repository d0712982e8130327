"""A list's rows in the order in which each surgeon means to operate, however the export was sorted."""

from collections.abc import Mapping, Sequence
from operator import attrgetter

from orbatch.base.grouping import grouped
from orbatch.hospital.case_rows import CaseRow
from orbatch.reader.table import Turns
from orbatch.reader.words.names import folded


def in_running_order(rows: Sequence[CaseRow], turns: Turns) -> list[CaseRow]:
    """Each surgeon keeps the places that their rows had, so a list that was in order stays as it is."""
    lists = grouped(rows, team_of)
    ordered = {team: iter(_in_order(own, turns)) for team, own in lists.items()}
    return [next(ordered[team_of(row)]) for row in rows]


def team_of(row: CaseRow) -> str:
    return folded(row.surgeon or row.room or row.specialty or "")


def _in_order(rows: Sequence[CaseRow], turns: Turns) -> list[CaseRow]:
    booked = _as_booked(rows)
    by_turn = (_by_turn(booked, by_row) for by_row in turns.values())
    return next(filter(None, by_turn), booked)


def _as_booked(rows: Sequence[CaseRow]) -> list[CaseRow]:
    """A case with no booked start follows the one listed before it in its session."""
    starts, latest, session = {}, dict[float, float](), 0.0
    for row in rows:
        session = row.session_start or session
        start = latest.get(session, session) if row.booked_start is None else row.booked_start
        starts[row.row] = latest[session] = start
    return sorted(rows, key=lambda row: starts[row.row])


def _by_turn(booked: Sequence[CaseRow], turns: Mapping[int, int]) -> list[CaseRow] | None:
    """By a column such as "Order", whose numbers may start anew in each session or room. None if it cannot tell.

    Cases with no number keep their places.
    """
    numbered = [row for row in booked if row.row in turns]
    for key in (lambda row: None), attrgetter("session_start"), attrgetter("session_start", "room"):
        groups = grouped(numbered, key)
        if len(numbered) > 1 and all(
            len({turns[row.row] for row in own}) == len(own) for own in groups.values()
        ):
            ordered = {
                name: iter(sorted(own, key=lambda row: turns[row.row])) for name, own in groups.items()
            }
            return [next(ordered[key(row)]) if row.row in turns else row for row in booked]
    return None
