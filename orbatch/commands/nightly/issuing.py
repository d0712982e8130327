"""Decide what to issue: the issue in force, a new one around its times, or a plan made afresh."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from orbatch.base.errors import InputError, counted, quoted
from orbatch.call_list.calls import Calls
from orbatch.commands.nightly import refusals
from orbatch.commands.nightly.day_to_plan import day_to_plan
from orbatch.commands.nightly.moves import bases_of
from orbatch.commands.nightly.standing import Standing, Tonight, as_issued, standings
from orbatch.hospital.department_file import DepartmentFile
from orbatch.instance.fasting import fast_of
from orbatch.instance.hashing import run_id
from orbatch.instance.kept import require_ids, without_kept
from orbatch.instance.model import Instance
from orbatch.instance.prepared import Prepared, has_ids
from orbatch.options import Options
from orbatch.runs.methods import Execution
from orbatch.runs.results import Run
from orbatch.runs.single import stored_run
from orbatch.store.folder import Store
from orbatch.told.changes import rebookings
from orbatch.told.history import History, intact_instance, intact_run
from orbatch.told.instructions import told_by
from orbatch.told.issues import Booking, Issue, bookings_of
from orbatch.told.ledger import Ledger
from orbatch.told.offers import offers_for


@dataclass(frozen=True)
class Order:
    """Tonight's list, and how to plan it."""

    source: Path
    department: DepartmentFile
    listed: Prepared
    now_min: int | None  # after the day's midnight; None once the day is over
    afresh: bool
    accept_withdrawals: bool
    options: Options
    execution: Execution


@dataclass(frozen=True)
class Decision:
    """All that is settled before any planning."""

    issues: Sequence[Issue]  # so far, under tonight's ids
    in_force: Run | None  # the last one's run, where that issue is to stand
    tonight: Tonight
    standings: Mapping[str, Standing]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def decide(
    ledger: Ledger, order: Order, history: History, issues: Sequence[Issue], agreed: Mapping[str, int]
) -> Decision:
    """`issues` are the history's under tonight's ids, and `agreed` the arrivals that the workbook adds."""
    listed, instance, last = order.listed, order.listed.instance, issues[-1] if issues else None
    renaming = refusals.check_the_name(ledger, order.source, listed, order.afresh)
    offers = offers_for(ledger.store, instance, listed.aliases)
    tonight = Tonight(
        instance,
        bookings_of(instance, listed.booked_min),
        bases_of(instance, listed.session_starts, order.department.start_as_booked),
        agreed,
        offers.by_patient,
        order.now_min if last else None,  # until they are first phoned, the hour of the run moves nobody
        order.afresh,
    )
    warnings = [*renaming, *offers.doubts(instance)]
    if last is None:
        return Decision(issues, None, tonight, standings(tonight, ()), (), warnings)

    run = intact_run(ledger.store, last.run_id)
    is_same = _is_same_day(instance, last, run, last.number in history.in_told) and not _is_rebooked(
        last, tonight.bookings
    )
    if not is_same:
        _check_the_list(ledger, order, last)
    if not is_same and not has_ids(instance):  # a row may now be anybody's
        tonight = replace(tonight, agreed={}, offers={})
        return Decision(issues, None, tonight, standings(tonight, ()), (), warnings)
    if is_same and order.now_min is None and not (agreed or order.afresh):
        # The day is over, and `review` is to judge the issue that it began with.
        tonight = replace(tonight, offers={})
    based = (_with_bases(issue, ledger.store, order) for issue in issues)
    found = standings(tonight, [_relabelled(issue, ledger.store, order, tonight) for issue in based])
    agreed_now = {
        name: own.basis.agreed_min for name, own in found.items() if own.basis.agreed_min is not None
    }
    stands = {name: own.kept for name, own in found.items()} == last.told and agreed_now == last.agreed
    if run and is_same and stands and not order.afresh:
        return Decision(issues, run, tonight, found, (), warnings)
    if not order.afresh:
        warnings += _doubts(instance, last, run)
    return Decision(
        issues, None, tonight, found, () if order.afresh else [*_on_keeping(last, found)], warnings
    )


def next_issue(store: Store, order: Order, decision: Decision) -> Calls:
    """The calls to be in force."""
    issues, tonight, found = decision.issues, decision.tonight, decision.standings
    if decision.in_force:
        return Calls(decision.in_force, issues)
    run = stored_run(store, day_to_plan(tonight.instance, found), order.options, order.execution)
    issue = Issue(
        issues[-1].number + 1 if issues else 1,
        run.run_id,
        {name: as_issued(told, found[name], tonight.soon_min) for name, told in told_by(run).items()},
        tonight.bookings,
        {name: own.basis for name, own in found.items()},
        {name: own.reason for name, own in found.items() if own.reason},
        run_id(tonight.instance, {}),
    )
    for last in issues[-1:]:
        is_repeat = (issue.run_id, issue.told, issue.agreed) == (last.run_id, last.told, last.agreed)
        if is_repeat and not issue.reasons and not _is_rebooked(last, issue.bookings):
            return Calls(run, issues)
    return Calls(run, [*issues, issue])


def _check_the_list(ledger: Ledger, order: Order, last: Issue) -> None:
    if not order.afresh:
        try:
            require_ids(order.listed.instance)
        except InputError as error:
            raise error.within(
                f"{order.source}: has changed since its times were issued (--afresh plans anew)"
            ) from None
        refusals.check_times_can_be_kept(ledger, order.source, order.listed, last)
    if not order.accept_withdrawals:
        refusals.check_is_whole(order.source, order.listed, last)


def _is_same_day(instance: Instance, last: Issue, run: Run | None, knew_the_zone: bool) -> bool:
    if last.list_digest:
        return last.list_digest == run_id(instance, {})
    as_then = instance if knew_the_zone else instance.replace(time_zone=None)
    return run is not None and run_id(without_kept(run.instance), {}) == run_id(as_then, {})


def _is_rebooked(last: Issue, bookings: Mapping[str, Booking]) -> bool:
    return any(any(rebookings(last.bookings.get(name), booking)) for name, booking in bookings.items())


def _with_bases(issue: Issue, store: Store, order: Order) -> Issue:
    """Before format 3, only the instance of an issue's run says what its times were set for."""
    if issue.bases:
        return issue
    instance = intact_instance(store, issue.run_id)
    bases = bases_of(instance, {}, order.department.start_as_booked) if instance else {}
    return replace(issue, bases={order.listed.current_id(name, bases): own for name, own in bases.items()})


def _relabelled(issue: Issue, store: Store, order: Order, tonight: Tonight) -> Issue:
    """With tonight's fasting group for those whose hours are as they were, which only the issue's run can tell."""
    regrouped = {
        case.id: case
        for case in tonight.instance.cases
        if (was := issue.bases.get(case.id)) and was.fasting_group != tonight.bases[case.id].fasting_group
    }
    then = intact_instance(store, issue.run_id) if regrouped else None
    if then is None:
        return issue
    bases, ids = dict(issue.bases), {case.id for case in then.cases}
    for case in then.cases:
        name = order.listed.current_id(case.id, ids)
        if name in regrouped and fast_of(then, case) == fast_of(tonight.instance, regrouped[name]):
            bases[name] = replace(bases[name], fasting_group=tonight.bases[name].fasting_group)
    return replace(issue, bases=bases)


def _on_keeping(last: Issue, found: Mapping[str, Standing]) -> Iterator[str]:
    yield f"kept the times of {counted(sum(own.kept is not None for own in found.values()), 'patient')}"
    others = {
        "new": [name for name in found if name not in last.told],
        "given new times": [name for name, own in found.items() if name in last.told and own.kept is None],
        "withdrawn": [name for name in last.told if name not in found],
    }
    yield from (f"{what}: {', '.join(map(quoted, ids))}" for what, ids in others.items() if ids)


def _doubts(instance: Instance, last: Issue, run: Run | None) -> Iterator[str]:
    if run is None and last.run_id:
        yield f"the run behind issue {last.number} is damaged or gone; the times that were issued still stand"
    if run and run.instance.fasting != instance.fasting:
        yield (
            "the fasting rules have changed; times already issued stand, and surgery_not_before follows the "
            "new rules. For new times, plan anew with --afresh"
        )
