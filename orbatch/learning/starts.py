"""What a log says of the delays before a case starts: turnover, and surgeons' late starts.

A case starts when the last of its room, its surgeon and its patient is there. So a delay is measured only where
the others were there first, and elsewhere is only bounded. To count bounds as values would lengthen the delays at
every refit, because our schedules have patients ready just in time.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from orbatch.base.grouping import grouped, natural
from orbatch.hospital import hours
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.duration_file import FEWEST_CASES, briefly, labels_of, quantiles_of
from orbatch.hospital.habits import LONGEST_HEAD_START_MIN
from orbatch.hospital.sessions import Span
from orbatch.instance.durations import Duration
from orbatch.learning.censoring import Observation, distribution_of, exact_count, shrunk
from orbatch.learning.past_lists import History, LoggedDay, PastList, Surgery

LONGEST_TURNOVER_MIN = 90  # a longer gap is a break in the list
LONGEST_LATE_START_MIN = 240  # a later start is another session
WHEELING_MIN = 2  # a case that starts this soon after its patient is ready was waiting for them
_SURELY_READY_MIN = 60  # after coming, where the log does not say when they were ready
_BEFORE_A_BREAK_MIN = 45  # a turnover that begins this long before a break may run into it
ENOUGH_CLEAR = 30
# At this many cases, a surgeon's or a specialty's own count as much as the department's. Late starts vary more.
_DEPARTMENT_GAPS, _DEPARTMENT_FIRST_CASES = 5, 10
_USUAL_SHARE = 0.2  # of lists, for a start to be a usual one
_EARLY_SHARE = 0.15  # of first cases, that go in at least the head start early


class Doubt(IntEnum):
    """What else a delay may hide."""

    NONE = 0
    PATIENT = 1  # the log does not say when they came
    STAFF = 2  # a surgeon's late start, or a wait for a patient who was then passed over


class Delay(NamedTuple):
    observation: Observation
    doubt: Doubt
    case: CaseRow  # whose turnover or late start it is


class Estimate(NamedTuple):
    duration: Duration
    cases: int
    bounds: int
    is_clear: bool


class Turnovers(NamedTuple):
    department: Estimate
    by_specialty: dict[str, Duration]
    by_surgeon: dict[str, Duration]  # where the log names no specialty

    def after(self, case: CaseRow) -> Duration:
        labels = labels_of(case)
        own = self.by_specialty.get(labels.specialty or "") or self.by_surgeon.get(labels.surgeon or "")
        return own or self.department.duration


class LateStarts(NamedTuple):
    department: Estimate
    by_surgeon: dict[str, Duration]
    head_start_min: int  # they count from this long before the planned start
    usual_starts: list[int]  # that stood for it, if most lists have none


def turnovers_of(history: History) -> Turnovers | None:
    """From the gaps between elective cases that follow each other in one room."""

    def gaps(ready_as_booked: bool) -> Sequence[Delay]:
        return _usable(
            [gap for day in history.days for gap in gaps_in(day, history.usual_break, ready_as_booked)]
        )

    delays = gaps(ready_as_booked=True)
    if exact_count(delay.observation for delay in delays) < ENOUGH_CLEAR:
        delays = gaps(ready_as_booked=False)  # its lists hardly ever run late
    if (department := _estimate(delays)) is None:
        return None
    by_specialty = _by_name(
        delays, lambda case: labels_of(case).specialty, department.duration, _DEPARTMENT_GAPS
    )
    by_surgeon = (
        {}
        if by_specialty
        else _by_name(delays, lambda case: labels_of(case).surgeon, department.duration, _DEPARTMENT_GAPS)
    )
    return Turnovers(department, *(own if len(own) > 1 else {} for own in (by_specialty, by_surgeon)))


def late_starts_of(history: History) -> LateStarts | None:
    """From each list's first case: after its session's start, its first booked start, or else its usual start."""
    due = _due_times(history)
    firsts = (first_case_of(own, time, day) for day, own, time in due)
    delays = _usable(list(filter(None, firsts)))
    if (signed := _estimate(delays, least=-LONGEST_HEAD_START_MIN)) is None:
        return None
    early = round(-float(quantiles_of(signed.duration, _EARLY_SHARE)))
    head_start = early if early > WHEELING_MIN else 0
    delays = [
        delay._replace(
            observation=delay.observation._replace(minutes=max(delay.observation.minutes + head_start, 0))
        )
        for delay in delays
    ]
    usual = distribution_of([delay.observation for delay in delays])
    by_surgeon = _by_name(delays, attrgetter(str(history.team)), usual, _DEPARTMENT_FIRST_CASES)
    unplanned = Counter(time for _, own, time in due if own.planned_start is None)
    return LateStarts(
        signed._replace(duration=briefly(usual)),
        {name: briefly(own) for name, own in by_surgeon.items()},
        head_start,
        sorted(time for time, count in unplanned.items() if count >= _USUAL_SHARE * len(due)),
    )


def _by_name(
    delays: Iterable[Delay], name_of: Callable[[CaseRow], str | None], department: Duration, weight: int
) -> dict[str, Duration]:
    groups = grouped(delays, lambda delay: name_of(delay.case))
    return {
        name: shrunk([delay.observation for delay in groups[name]], department, weight)
        for name in sorted(filter(None, groups), key=natural)
    }


def _usable(delays: Sequence[Delay]) -> Sequence[Delay]:
    """The least doubtful ones, if there are enough."""
    for doubt in Doubt.NONE, Doubt.PATIENT:
        clear = [delay for delay in delays if delay.doubt <= doubt]
        if exact_count(delay.observation for delay in clear) >= ENOUGH_CLEAR:
            return clear
    return delays


def _estimate(delays: Sequence[Delay], least: float = 0) -> Estimate | None:
    observations = [delay.observation for delay in delays]
    if (exact := exact_count(observations)) < FEWEST_CASES:
        return None
    is_clear = not any(delay.doubt for delay in delays)
    return Estimate(distribution_of(observations, least), len(delays), len(delays) - exact, is_clear)


def in_turn(surgeries: Iterable[Surgery], field: str) -> Iterator[tuple[Surgery, Surgery]]:
    """Each case of a "surgeon" or a "room", with their next."""
    for name, own in grouped(surgeries, attrgetter(f"case.{field}")).items():
        yield from pairwise(own if name else ())


def is_near(pause: Span | None, time: float) -> bool:
    return pause is not None and pause.start - _BEFORE_A_BREAK_MIN <= time < pause.end


def gaps_in(
    day: LoggedDay,
    pause: Span | None,
    ready_as_booked: bool = False,
    longest_min: float = LONGEST_TURNOVER_MIN,
) -> Iterator[Delay]:
    """Where the log has no time of theirs, a patient may be taken to be `ready_as_booked`, at their booked start."""
    surgeon_free = {after: before.end for before, after in in_turn(day.surgeries, "surgeon")}
    out_of_turn = set[CaseRow]().union(*(own.out_of_turn() for own in day.lists))
    for before, after in in_turn(day.surgeries, "room"):
        case = after.case
        is_elective = not (before.case.is_urgent or case.is_urgent)
        if not is_elective or not 0 <= after.start - before.end <= longest_min or is_near(pause, before.end):
            continue
        ready, came = ready_time(case, after.start), _came(case)
        doubt = Doubt.PATIENT if ready is None and came is None else Doubt.NONE
        if ready is None and came is not None:
            ready = came + _SURELY_READY_MIN
        elif ready is None and ready_as_booked:
            ready = case.booked_start
        # A surgeon may leave their other room at any time before its case ends.
        free = surgeon_free.get(after)
        if case in out_of_turn or (case.surgeon is not None and free is None):
            doubt = Doubt.STAFF
        others = [time for time in (ready, free) if time is not None and time > before.end]
        yield Delay(_observed(after.start, before.end, others), doubt, before.case)


def _due_times(history: History) -> list[tuple[LoggedDay, PastList, int]]:
    """When each list that did a case was due to start."""
    unplanned = (own for own in history.lists if own.planned_start is None)
    done = [row for own in unplanned for row in own.rows if not row.is_called_off]
    usual = hours.usual_starts(done, str(history.team))

    def due(own: PastList) -> int:
        planned = own.planned_start
        return usual[own.team, hours.weekday_of(own.rows[0])] if planned is None else planned

    return [(day, own, due(own)) for day in history.days for own in day.lists if own.surgeries]


def first_case_of(own: PastList, due: float, day: LoggedDay) -> Delay | None:
    """How long after it was due a list could have started. A first case that went in early gives less than 0."""
    first = own.surgeries[0]
    is_another_session = not -LONGEST_HEAD_START_MIN <= first.start - due < LONGEST_LATE_START_MIN
    if is_another_session or first.case in own.out_of_turn() or _follows_another(first, due, day.surgeries):
        return None
    ready, came = ready_time(first.case, first.start), _came(first.case)
    is_clear = ready is not None or (came is not None and came + _SURELY_READY_MIN <= due)
    # A log of completed cases does not show that the one booked for the session's start never came.
    is_booked_later = (first.case.booked_start or 0) > due + _SURELY_READY_MIN / 3
    doubt = Doubt.STAFF if is_booked_later else Doubt.NONE if is_clear else Doubt.PATIENT
    return Delay(_observed(first.start, due, [] if ready is None else [ready]), doubt, first.case)


def _follows_another(first: Surgery, due: float, surgeries: Iterable[Surgery]) -> bool:
    """Whether the room may have been in use or being cleaned, or the surgeon at an urgent case, when they were due."""
    return any(
        other.start < first.start and other.end + LONGEST_TURNOVER_MIN > due
        for other in surgeries
        if (first.case.room and other.case.room == first.case.room)
        or (first.case.surgeon and other.case.surgeon == first.case.surgeon)
    )


def _observed(start: float, since: float, others: Sequence[float]) -> Observation:
    """How long after `since` a case could have started, had it not had to wait for the `others` too."""
    if others and max(others) + WHEELING_MIN >= start:
        return Observation(max(others) + WHEELING_MIN - since, is_bound=True)
    return Observation(start - since)


def _came(case: CaseRow) -> float | None:
    return case.arrival if case.checked_in is None else case.checked_in


def ready_time(case: CaseRow, start: float) -> float | None:
    ready = case.ready
    if ready is None and case.checked_in is not None and case.preop is not None:
        ready = case.checked_in + case.preop
    return ready if ready is not None and ready <= start + WHEELING_MIN else None
