"""What the person who phones has typed into the workbook: ticks, outcomes and agreed arrivals."""

import datetime
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from orbatch.base.clock import format_clock
from orbatch.base.errors import quoted
from orbatch.instance.model import Instance
from orbatch.reader.quoting import quoted_cell
from orbatch.reader.words.names import plain
from orbatch.told.issues import Issue
from orbatch.told.saved_workbook import CHANGES_SHEET, SavedRow, SavedWorkbook

CALLED, OUTCOME, AGREED_ARRIVAL = "called", "outcome", "agreed_arrival"
CONFIRMED, CANNOT_COME = "confirmed", "cannot come"
_TO_DO = {
    "no answer": "they have not heard their times, so phone them again",
    "left message": "they may not have heard their times, so phone them again",
    CANNOT_COME: "they stay on the call list until the department's list withdraws them",
}
_TO_DO_AGAIN = _TO_DO | {  # under the changes
    "no answer": "they have not heard of the change, so phone them again",
    "left message": "they may not have heard of the change, so phone them again",
}
_TO_DO_IF_WITHDRAWN = dict.fromkeys(
    ("no answer", "left message"), "they are withdrawn and may still come, so phone them again"
)
OUTCOMES = CONFIRMED, *_TO_DO
_IN_CHANGES = f" in {CHANGES_SHEET}"

# A tick says that a patient has heard what these columns hold, so it lasts for as long as they do.
_HEARD = re.compile(r"patient_id|arrival|issue|stop\s.+", re.DOTALL)
_TIME = re.compile(
    r"(?P<hour>[0-9]{1,2})(?:[:.h]?(?P<minute>[0-5][0-9])(?::00)?)?(?:(?P<half>[ap])\.?m?\.?|h|hrs)?"
)

Heard = frozenset[tuple[str, str]]  # headers, with their cells


@dataclass(frozen=True)
class Typed:
    """The cells that go on into the next workbook."""

    ticks: Mapping[Heard, str] = field(default_factory=dict)
    confirmed: Collection[Heard] = ()
    outcomes: Mapping[str, str] = field(default_factory=dict)  # any other, by patient id
    unread_times: Mapping[str, str] = field(default_factory=dict)  # by patient id
    later_outcomes: Mapping[str, str] = field(default_factory=dict)  # like `outcomes`, under the changes

    @property
    def cannot_come(self) -> frozenset[str]:
        typed = (*self.outcomes.items(), *self.later_outcomes.items())
        return frozenset(name for name, outcome in typed if outcome == CANNOT_COME)

    def later_outcome(self, row: Mapping[str, str]) -> str:
        return CONFIRMED if heard(row) in self.confirmed else self.later_outcomes.get(row["patient_id"], "")

    def outcome(self, row: Mapping[str, str]) -> str:
        return CONFIRMED if heard(row) in self.confirmed else self.outcomes.get(row["patient_id"], "")


@dataclass(frozen=True)
class Answers:
    agreed: Mapping[str, int]  # arrivals that no issue has yet, by patient id
    typed: Typed
    alerts: Sequence[str]


def as_current(
    saved: SavedWorkbook, current_id: Callable[[str, Collection[str]], str], date: datetime.date
) -> SavedWorkbook:
    """With today's ids. Another day's workbook that was saved over this one counts as unreadable."""
    dates = {row.cell("date")[:10] for row in saved.calls if re.match("[0-9]{4}-", row.cell("date"))}
    if dates and str(date) not in dates:
        return SavedWorkbook(is_unreadable=True)
    names = {row.id for row in (*saved.calls, *saved.changes)}

    def renamed(rows: Sequence[SavedRow]) -> list[SavedRow]:
        return [row._replace(id=current_id(row.id, names)) for row in rows]

    return replace(saved, calls=renamed(saved.calls), changes=renamed(saved.changes))


def answers_in(saved: SavedWorkbook, instance: Instance, issues: Sequence[Issue]) -> Answers:
    """`instance` is tonight's list."""
    listed, issued = {case.id for case in instance.cases}, {name for own in issues for name in own.told}
    calls, changes = (
        [_with_outcome_in_place(row) for row in own if row.id in issued]
        for own in (saved.calls, saved.changes)
    )
    rows = [row for row in calls if row.id in listed]
    times, unread, alerts = defaultdict[str, dict[int, SavedRow]](dict), {}, []
    for row in (row for row in rows if row.cell(AGREED_ARRIVAL)):
        try:
            minutes = agreed_time(row.cell(AGREED_ARRIVAL), instance)
            times[row.id].setdefault(minutes, row)
        except ValueError as error:
            unread[row.id] = row.cell(AGREED_ARRIVAL)
            alerts.append(_unread(row, AGREED_ARRIVAL, f"{error}, so their times stand"))
    agreed = {}
    for name, own in times.items():
        (minutes, row), *others = own.items()
        if not others and minutes == _last_with(name, issues).agreed.get(name):
            continue
        if doubt := "their rows disagree" if others else _why_outdated(row, minutes, issues):
            alerts.append(f"the time agreed with {quoted(name)} is not used, since {doubt}; type it again")
        else:
            agreed[name] = minutes
    first, later = _open_outcomes(calls, changes, listed)
    typed = Typed(
        ticks={_heard(row, agreed): tick for row in (*calls, *changes) if (tick := row.cell(CALLED))},
        confirmed={_heard(row, agreed) for row in (*rows, *changes) if _outcome(row) == CONFIRMED},
        outcomes={row.id: _outcome(row) or row.cell(OUTCOME) for row in first},
        unread_times=unread,
        later_outcomes={row.id: _outcome(row) or row.cell(OUTCOME) for row in later},
    )
    alerts = [
        *_on_outdated_calls([*calls, *changes], issues),
        *_on_outcomes(first, _TO_DO),
        *_on_outcomes([row for row in later if row.id in listed], _TO_DO_AGAIN, _IN_CHANGES),
        *_on_outcomes([row for row in later if row.id not in listed], _TO_DO_IF_WITHDRAWN, _IN_CHANGES),
        *alerts,
        *_on_strays(saved, listed, issues),
    ]
    return Answers(agreed, typed, alerts)


def agreed_time(text: str, instance: Instance) -> int:
    """As people type it: 10:30, 10.30, 1030 or 2pm. Nothing is guessed: a ValueError says what is wrong."""
    found = _TIME.fullmatch("".join(text.casefold().split()))
    hour = int(found["hour"]) if found else 0
    if not found or not (found["minute"] or found["half"]) or (found["half"] and not 1 <= hour <= 12):
        raise ValueError("is not a time such as 10:30")
    hour = hour % 12 + 12 * (found["half"] == "p") if found["half"] else hour
    minutes = 60 * hour + int(found["minute"] or 0)
    if not instance.opens <= minutes < instance.closes:
        raise ValueError(
            f"is outside the hours for arrivals, {format_clock(instance.opens)} to {format_clock(instance.closes)}"
        )
    return minutes


def heard(row: Mapping[str, str]) -> Heard:
    return frozenset(
        (header.strip(), cell.strip()) for header, cell in row.items() if _HEARD.fullmatch(header)
    )


def _heard(row: SavedRow, agreed: Mapping[str, int]) -> Heard:
    """One who chose their arrival knows it."""
    is_chosen = row.id in agreed and AGREED_ARRIVAL in row.cells
    arrival = format_clock(agreed[row.id]) if is_chosen else row.cell("arrival")
    return heard({**row.cells, "patient_id": row.id, "arrival": arrival})


def _last_with(name: str, issues: Sequence[Issue]) -> Issue:
    return next(issue for issue in reversed(issues) if name in issue.told)


def _why_outdated(row: SavedRow, minutes: int, issues: Sequence[Issue]) -> str | None:
    """Whoever had an earlier issue open may have saved it over a later agreement."""
    is_behind = row.cell("arrival") != format_clock(_last_with(row.id, issues).told[row.id].arrival_min)
    if is_behind and any(issue.agreed.get(row.id) == minutes for issue in issues):
        return "the workbook is of an earlier issue, and another time was agreed later"
    return None


def _outcome(row: SavedRow) -> str | None:
    return next((outcome for outcome in OUTCOMES if plain(outcome) == plain(row.cell(OUTCOME))), None)


def _with_outcome_in_place(row: SavedRow) -> SavedRow:
    """ "No answer" under `called` is no tick."""
    found = next((outcome for outcome in _TO_DO if plain(outcome) in plain(row.cell(CALLED))), None)
    if found is None or row.cell(OUTCOME):
        return row
    return row._replace(cells={**row.cells, CALLED: "", OUTCOME: found})


def _open_outcomes(
    calls: Sequence[SavedRow], changes: Sequence[SavedRow], listed: Collection[str]
) -> tuple[list[SavedRow], list[SavedRow]]:
    """For the next call list, and its changes. One moves with a patient who is withdrawn, or is put back."""
    first, later = (
        [row for row in rows if row.cell(OUTCOME) and _outcome(row) != CONFIRMED] for rows in (calls, changes)
    )
    back = set(listed) - {row.id for row in calls}
    has_later = {row.id for row in later}
    return (
        [*(row for row in first if row.id in listed), *(row for row in later if row.id in back)],
        [
            *(row for row in first if row.id not in listed and row.id not in has_later),
            *(row for row in later if row.id not in back),
        ],
    )


def _on_outdated_calls(rows: Sequence[SavedRow], issues: Sequence[Issue]) -> Iterator[str]:
    """Whoever had an earlier issue open may have phoned from it, and saved it over a later one."""
    names = {
        row.id
        for row in rows
        if (row.cell(CALLED) or _outcome(row) in (CONFIRMED, "left message"))
        and (shown := row.told)
        and shown != issues[-1].told.get(row.id)
        and any(shown == issue.told.get(row.id) for issue in issues)
    }
    if names:
        yield (
            f"the saved workbook was of an earlier issue, so {', '.join(map(quoted, sorted(names)))} may have been "
            f"read outdated times; phone them again from {CHANGES_SHEET}"
        )


def _on_outcomes(rows: Sequence[SavedRow], to_dos: Mapping[str, str], where: str = "") -> Iterator[str]:
    for outcome, to_do in to_dos.items():
        if names := sorted({row.id for row in rows if _outcome(row) == outcome}):
            yield f"the outcome{where} is {quoted(outcome)} for {', '.join(map(quoted, names))}: {to_do}"
    for row in rows:
        if _outcome(row) is None:
            yield _unread(row, OUTCOME, f"is none of {', '.join(OUTCOMES)}")


def _unread(row: SavedRow, header: str, cause: str) -> str:
    sheet = _IN_CHANGES * ("tell_them" in row.cells)
    place = f"row {row.number}{sheet} of the workbook, {quoted(row.id)}: column {quoted(header)}"
    return f"{place} {cause}: {quoted_cell(row.cell(header))}"


def _on_strays(saved: SavedWorkbook, listed: Collection[str], issues: Sequence[Issue]) -> Iterator[str]:
    for row in saved.calls:
        if not any(row.id in issue.told for issue in issues):
            if row.cell(OUTCOME) or row.cell(AGREED_ARRIVAL):
                yield f"row {row.number} of the workbook is not used, since its patient_id is none that was issued"
        elif row.id not in listed and row.cell(AGREED_ARRIVAL) not in ("", row.cell("arrival")):
            yield f"the time agreed with {quoted(row.id)} is not used, since they are no longer on the list"
