"""For each patient of tonight's list: which of their times stand, and how soon any new one may be.

A patient keeps what they were last told, by an issue or a replan, unless something about their own case has changed.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from orbatch.base.clock import spoken_clock
from orbatch.base.errors import quoted
from orbatch.commands.nightly.moves import Move, moves_in, passed_on
from orbatch.instance.fasting import Instructions, fasts_end, in_own_spelling, rules_for
from orbatch.instance.model import Case, Instance
from orbatch.options import DEFAULT_NOTICE_MIN
from orbatch.told.changes import AGREED
from orbatch.told.issues import Basis, Booking, Issue
from orbatch.told.offers import Offer, since_offers

_TO_PHONE_MIN = 15  # from a run until a patient can have heard of it
_ROUNDED_MIN = 5
_LONG_WAIT_MIN = 120


@dataclass(frozen=True)
class Tonight:
    """All that bears on the patients' times, beside the issues so far. Mappings are by patient id."""

    instance: Instance
    bookings: Mapping[str, Booking]
    bases: Mapping[str, Basis]  # as if everybody's times were set now
    agreed: Mapping[str, int]  # since the last issue
    offers: Mapping[str, Sequence[Offer]]
    now_min: int | None  # after the day's midnight; None where the clock does not count
    afresh: bool

    @property
    def soon_min(self) -> float:
        """The first time from which a patient can still be asked to fast."""
        if self.now_min is None:
            return -math.inf
        return _ROUNDED_MIN * math.ceil((self.now_min + _TO_PHONE_MIN) / _ROUNDED_MIN)


@dataclass(frozen=True)
class Standing:
    basis: Basis
    heard: Instructions | None  # the latest that the patient may have been told
    arrival_min: int | None = None  # None where it is to be set anew
    fasting_min: Mapping[str, int] = field(default_factory=dict)  # the fasting times that stand
    soonest_arrival_min: int | None = None
    soonest_fasting_min: Mapping[str, int] = field(default_factory=dict)  # for the others
    held_min: int = 0  # when the fast that any replan offered ends
    has_moved: bool = False  # tonight
    reason: str | None = None  # for phoning them again
    alert: str | None = None

    @property
    def kept(self) -> Instructions | None:
        return None if self.arrival_min is None else Instructions(self.arrival_min, self.fasting_min)


def standings(tonight: Tonight, issues: Sequence[Issue]) -> dict[str, Standing]:
    lasts = {name: issue for issue in issues for name in issue.told}
    moves, found = moves_in(tonight.instance, tonight.bases, lasts, tonight.agreed), {}
    for case in tonight.instance.cases:
        standing = _standing(tonight, case, issues, lasts.get(case.id), moves.get(case.id))
        standing = _with_soonest(standing, tonight, case, issues)
        if _would_wait_long(standing, tonight, case):
            standing = _with_soonest(
                replace(standing, arrival_min=None, fasting_min={}), tonight, case, issues
            )
        found[case.id] = standing
    return found | _joining_moved_lists(tonight.instance, found)


def as_issued(planned: Instructions, standing: Standing, soon_min: float) -> Instructions:
    """A new fasting time is never before the soonest. One that is later but past is of no use, so the old stands."""
    fasting = dict(planned.fasting_min)
    for stop, soonest in standing.soonest_fasting_min.items():
        fasting[stop] = soonest if fasting[stop] < soon_min else max(fasting[stop], soonest)
    return Instructions(planned.arrival_min, fasting)


def _standing(
    tonight: Tonight, case: Case, issues: Sequence[Issue], last: Issue | None, move: Move | None
) -> Standing:
    name, now = case.id, tonight.bases[case.id]
    was = last.bases.get(name) if last else None
    offers = tonight.offers.get(name, ())
    heard, reason = _heard(tonight.instance, case, last, offers)
    now = replace(
        now,
        follows_booking=bool(was and was.follows_booking) or bool(move and move.is_of_the_booking),
        replans=tuple(offer.run_id for offer in offers),
    )
    if heard is None:
        return Standing(now, None)

    is_back = last is not None and last is not issues[-1]
    agreed, alert = tonight.agreed.get(name, was.agreed_min if was else None), None
    if agreed is not None and agreed >= tonight.instance.opens:
        now = replace(now, agreed_min=agreed)
        if move:
            alert = (
                f"{quoted(name)} still comes at {spoken_clock(agreed)}, as agreed on the phone, though their "
                f"{move.what}; agree another time with them if that one no longer suits"
            )
        if agreed != heard.arrival_min:
            return Standing(now, heard, agreed, reason=AGREED, alert=alert)
    elif move:
        return Standing(now, heard, has_moved=True, reason=move.what)
    elif tonight.afresh or (last and is_back and not _can_come_as_told(tonight, name, last, heard)):
        return Standing(now, heard)
    elif was:
        now = passed_on(was, now)

    if was and was.fasting_group != now.fasting_group:
        groups = (own.fasting_group or "general" for own in (was, now))
        return Standing(
            now, heard, heard.arrival_min, reason="fasting group was {}, is {}".format(*groups), alert=alert
        )
    # One who was told not to come may have eaten since.
    stops = {rule.stop for rule in rules_for(tonight.instance, case)}
    fasting = {
        stop: time
        for stop, time in heard.fasting_min.items()
        if stop in stops and not (is_back and time < tonight.soon_min)
    }
    return Standing(now, heard, heard.arrival_min, fasting, reason=reason, alert=alert)


def _heard(
    instance: Instance, case: Case, last: Issue | None, offers: Sequence[Offer]
) -> tuple[Instructions | None, str | None]:
    """What the patient was last told, and the reason if it was a replan that told them."""
    if last is None:
        if not offers:
            return None, None
        # A replan tells an add-on to stop at once.
        stops = (rule.stop for rule in rules_for(instance, case))
        fasting = {stop: max(own.fasting_min.get(stop, own.now_min) for own in offers) for stop in stops}
        return Instructions(max(offer.arrival_min for offer in offers), fasting), None
    told = in_own_spelling(instance, last.told[case.id])
    heard = since_offers(told, last.bases.get(case.id), offers)
    return (
        heard,
        None if heard == told else f"the replan of {spoken_clock(offers[-1].now_min)} offered later times",
    )


def _can_come_as_told(tonight: Tonight, name: str, last: Issue, heard: Instructions) -> bool:
    """Of a patient who is put back. A refit of the durations is no change of their booking."""
    was, now = last.bookings.get(name), tonight.bookings[name]
    is_same = was is None or (was.surgeon, was.type, was.booked_min or now.booked_min) == (
        now.surgeon,
        now.type,
        now.booked_min,
    )
    return is_same and heard.arrival_min >= tonight.soon_min


def _with_soonest(standing: Standing, tonight: Tonight, case: Case, issues: Sequence[Issue]) -> Standing:
    """Until they are phoned, a patient goes by what they had heard. A replan's offer they may go by all day."""
    name, heard, offers = case.id, standing.heard, tonight.offers.get(case.id, ())
    is_expected = bool(issues) and name in issues[-1].told
    fasting = {}
    for stop in {rule.stop for rule in rules_for(tonight.instance, case)} - standing.fasting_min.keys():
        times = [offer.fasting_min[stop] for offer in offers if stop in offer.fasting_min]
        if tonight.now_min is not None:
            # They have been fasting only if every issue that they may have heard had them stop by now.
            told = (in_own_spelling(tonight.instance, own.told[name]) for own in issues if name in own.told)
            latest = max((own.fasting_min.get(stop, math.inf) for own in told), default=math.inf)
            since = heard.fasting_min.get(stop, math.inf) if heard and is_expected else math.inf
            times.append(int(min(since if since >= latest else math.inf, tonight.soon_min)))
        if times:
            fasting[stop] = max(times)
    arrival = None
    if tonight.now_min is not None:
        arrival = tonight.now_min + DEFAULT_NOTICE_MIN
        if heard and is_expected:  # they were to come by then anyway
            arrival = min(arrival, max(heard.arrival_min, int(tonight.soon_min)))
    held_min = max((offer.fasted_min for offer in offers), default=0)
    return replace(standing, soonest_arrival_min=arrival, soonest_fasting_min=fasting, held_min=held_min)


def _would_wait_long(standing: Standing, tonight: Tonight, case: Case) -> bool:
    """For a fast that can only begin now. In a running order, everybody behind them would wait too."""
    if (
        standing.arrival_min is None
        or standing.arrival_min < tonight.soon_min
        or standing.basis.agreed_min is not None
    ):
        return False
    ends = fasts_end(tonight.instance, case, Instructions(0, standing.soonest_fasting_min))
    return max(ends, default=0) > standing.arrival_min + _LONG_WAIT_MIN


def _joining_moved_lists(instance: Instance, found: Mapping[str, Standing]) -> dict[str, Standing]:
    """A new patient of a list that has moved follows their booking too, and not the surgeon's usual window."""
    joining: dict[str, Standing] = {}
    for patients in instance.surgeon_lists:
        own = {name: found[name] for name in (instance.cases[patient].id for patient in patients)}
        if {standing.basis.follows_booking for standing in own.values() if standing.heard} == {True}:
            joining |= {
                name: replace(new, basis=replace(new.basis, follows_booking=True))
                for name, new in own.items()
            }
    return joining
