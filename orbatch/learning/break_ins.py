"""How often an urgent case breaks into an elective list, and for how long it takes the room."""

from collections.abc import Iterator
from typing import NamedTuple

from orbatch.hospital.duration_file import FEWEST_CASES
from orbatch.hospital.habits import BreakIns
from orbatch.learning.censoring import Observation, distribution_of
from orbatch.learning.past_lists import History, LoggedDay, Surgery
from orbatch.learning.starts import in_turn


class Found(NamedTuple):
    each: BreakIns
    cases: int


def interruptions_in(day: LoggedDay) -> Iterator[tuple[Surgery, float]]:
    """Each elective case that another follows in its room, with how long urgent ones kept the room after it."""
    following = dict(in_turn(day.surgeries, "room"))
    for before in (surgery for surgery in day.surgeries if not surgery.case.is_urgent):
        last = before
        while last in following and following[last].case.is_urgent:
            last = following[last]
        if last in following:
            yield before, max(last.end - before.end, 0)


def break_ins_of(history: History) -> Found | None:
    """A longer case is the likelier to be followed by one, so the rate is by the hour of surgery."""
    if len(history.elective) == len(history.log):
        return None
    gaps = [gap for day in history.days for gap in interruptions_in(day)]
    taken = [Observation(minutes) for _, minutes in gaps if minutes]
    if len(taken) < FEWEST_CASES:
        return None
    per_hour = 60 * len(taken) / sum(before.end - before.start for before, _ in gaps)
    return Found(BreakIns(per_hour=round(per_hour, 4), minutes=distribution_of(taken)), len(taken))
