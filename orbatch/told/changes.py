"""Who differs from the day's first issue, and who must be phoned about it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import Literal, NamedTuple

from orbatch.base.clock import format_fasting, spoken_clock
from orbatch.instance.fasting import Instructions
from orbatch.instance.prepared import is_row_id
from orbatch.reader.words.names import folded
from orbatch.told.issues import Booking, Issue

Status = Literal["new", "changed", "withdrawn"]

AGREED = "agreed on the phone"

_PUT_BACK = "put back on the list"
_REFIT_MIN = 5  # a forecast moves this much with each refit, though nobody touched the case


class Event(NamedTuple):
    issue: int
    what: str
    phone: bool
    labels: tuple[str, ...] = ()  # the cells of the list that `what` quotes


@dataclass(frozen=True)
class Change:
    patient_id: str
    status: Status
    events: Sequence[Event]
    issue: int  # the last that calls for a phone call; failing that, the last with any event
    before: Instructions | None  # what the patient was last told before that issue
    now: Instructions | None
    is_agreed: bool = False  # that issue took up an arrival which the patient chose

    @property
    def phone(self) -> bool:
        """It stays true for the day, since nothing tells us whether an earlier call reached the patient."""
        return any(event.phone for event in self.events)

    @property
    def is_back(self) -> bool:
        """Withdrawn, and then put on the list again."""
        return self.now is not None and any(event.what == _PUT_BACK for event in self.events)

    @property
    def message(self) -> str:
        """What the phone call is to say, which the status alone leaves open."""
        if not self.phone:
            return ""
        if self.now is None:
            return "do not come"
        if self.is_agreed and not self.is_back:
            return "come as agreed" + "; read them their fasting times" * bool(self.now.fasting_min)
        has_moved = self.before is not None and any(_retellings(self.before, self.now))
        if self.is_back:
            return "come after all, at new times" if has_moved else "come after all"
        return "come at new times" if has_moved else "come"

    @property
    def story(self) -> str:
        by_issue = groupby(self.events, attrgetter("issue"))
        return "; ".join(
            f"issue {issue}: {'; '.join(event.what for event in own)}" for issue, own in by_issue
        )


def changes_in(issues: Sequence[Issue]) -> list[Change]:
    """One for each patient with a mark. Those to phone come first, and the latest of them at the top."""
    everyone = dict.fromkeys(name for issue in issues for name in issue.told)
    changes = filter(None, (_change(name, issues) for name in everyone))
    return sorted(changes, key=lambda change: (not change.phone, -change.issue))


def in_words(told: Instructions) -> str:
    stops = (f"stop {stop} {format_fasting(minutes)}" for stop, minutes in told.fasting_min.items())
    return ", ".join([f"arrive {spoken_clock(told.arrival_min)}", *stops])


def _change(name: str, issues: Sequence[Issue]) -> Change | None:
    first, last = issues[0], issues[-1]
    events = [event for count in range(2, len(issues) + 1) for event in _events(name, issues[:count])]
    calls = [event for event in events if event.phone]
    is_rebooked = any(rebookings(first.bookings.get(name), last.bookings.get(name)))
    if not events or not (calls or is_rebooked or name not in first.bookings):
        return None
    number = (calls or events)[-1].issue
    earlier = [issue.told[name] for issue in issues if issue.number < number and name in issue.told]
    status: Status = "withdrawn" if name not in last.told else "changed" if name in first.told else "new"
    is_agreed = any(event.issue == number and event.what.startswith(AGREED) for event in calls)
    return Change(
        name, status, events, number, earlier[-1] if earlier else None, last.told.get(name), is_agreed
    )


def _events(name: str, issues: Sequence[Issue]) -> Iterator[Event]:
    """Those of the last of these issues."""
    *earlier, old, new = issues
    before, after = old.told.get(name), new.told.get(name)
    if before and after:
        calls = [*filter(None, [new.reasons.get(name)]), *_retellings(before, after)]
        if is_row_id(name):
            calls.append("the list has no ids, so this row may be another patient")
        yield from (Event(new.number, what, phone=True) for what in calls)
        for what, labels in rebookings(old.bookings.get(name), new.bookings.get(name)):
            yield Event(new.number, what, phone=False, labels=labels)
    elif before:
        yield Event(new.number, "taken off the list", phone=True)
    elif after:
        is_back = any(name in issue.told for issue in earlier)
        yield Event(new.number, _PUT_BACK if is_back else "put on the list", phone=True)


def _retellings(before: Instructions, after: Instructions) -> Iterator[str]:
    if before.arrival_min != after.arrival_min:
        yield f"arrival was {spoken_clock(before.arrival_min)}, is {spoken_clock(after.arrival_min)}"
    for stop in {**before.fasting_min, **after.fasting_min}:
        was, now = (
            format_fasting(told.fasting_min[stop]) if stop in told.fasting_min else "none"
            for told in (before, after)
        )
        if was != now:
            yield f"stop {stop} was {was}, is {now}"


def rebookings(before: Booking | None, after: Booking | None) -> Iterator[tuple[str, tuple[str, ...]]]:
    """How a case's surgeon, procedure and length differ, as far as both are known, with the labels quoted."""
    if before is None or after is None:
        return
    labels = {"surgeon": (before.surgeon, after.surgeon), "procedure": (before.type, after.type)}
    for what, (was, now) in labels.items():
        if folded(was or "") != folded(now or ""):
            yield f"{what} was {was or 'none'}, is {now or 'none'}", tuple(filter(None, (was, now)))
    if before.booked_min is not None and after.booked_min is not None:
        if before.booked_min != after.booked_min:
            yield f"length was {before.booked_min:g} min, is {after.booked_min:g} min", ()
    elif abs(before.surgery_mean_min - after.surgery_mean_min) >= _REFIT_MIN:
        yield (
            f"expected length was {before.surgery_mean_min:.0f} min, is {after.surgery_mean_min:.0f} min",
            (),
        )
