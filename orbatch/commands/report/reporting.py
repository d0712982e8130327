"""The page and the call list of a stored run."""

from collections.abc import Sequence
from dataclasses import replace

from orbatch.base.errors import listed
from orbatch.call_list.calls import Calls
from orbatch.call_list.listings import as_csv, call_list
from orbatch.call_list.report import Report, reports_folder
from orbatch.call_list.workbook import as_workbook
from orbatch.commands.replan.desk import desk_of
from orbatch.commands.replan.publishing import write_files
from orbatch.files import PathLike
from orbatch.files.atomic import write_output
from orbatch.huddle import drawing
from orbatch.instance.aliases import Aliases
from orbatch.runs.finding import find_run
from orbatch.runs.results import Run, read_run
from orbatch.store.folder import Store
from orbatch.told.day_files import nightly_files, report_files
from orbatch.told.history import read_history
from orbatch.told.issues import Issue
from orbatch.told.ledger import Ledger
from orbatch.told.offers import offers_for, since_offers
from orbatch.told.replans import REPLAN


def report(run_id: str | None = None, *, out: PathLike = "outputs", to: PathLike | None = None) -> Report:
    """Report the run whose id begins with `run_id`, or else the latest, in the folder `to` or `out`/reports."""
    store = Store(out)
    run = read_run(store, find_run(store, run_id), reused=True)
    if run.method == REPLAN:
        return write_files(desk_of(store, run, Aliases()), reports_folder(store, to))
    issues = _issues_of_the_day(store, run)
    own = max((at + 1 for at, issue in enumerate(issues) if issue.run_id == run.run_id), default=0)
    calls, doubts = _with_offers(store, Calls(run, issues[:own]))
    files = report_files(reports_folder(store, to), run.instance.name, run.run_id)
    # Patients are phoned from the call list, so it does not wait on the page.
    write_output(files.call_list, as_csv(call_list(calls)))
    write_output(files.workbook, as_workbook(calls))
    page = drawing.draw_page(store, calls)
    write_output(files.page, page.html)
    warnings = [
        f"this is not the call list in force for that day, which is issue {last.number}"
        for last in issues[own:][-1:]
    ]
    return Report(
        run,
        files.page,
        files.call_list,
        files.workbook,
        calls.title,
        None,
        tuple(page.notes),
        (*warnings, *doubts),
    )


def _issues_of_the_day(store: Store, run: Run) -> Sequence[Issue]:
    if run.instance.date is None:
        return []
    ledger = Ledger(store, run.instance.name, run.instance.date)
    return read_history(ledger, nightly_files(ledger).call_lists).issues


def _with_offers(store: Store, calls: Calls) -> tuple[Calls, list[str]]:
    """A report shows the latest that each patient may have been told, as the next issue would."""
    instance, last = calls.run.instance, calls.issues[-1] if calls.issues else None
    offers, bases = offers_for(store, instance, Aliases(), calls.run.run_id), last.bases if last else {}
    heard = {
        name: since_offers(calls.told[name], bases.get(name), own) for name, own in offers.by_patient.items()
    }
    offered = {name: told for name, told in heard.items() if told != calls.told[name]}
    warnings = list(offers.doubts(instance))
    if offered:
        warnings.append(f"a replan has offered {listed(list(offered))} later times, and these are shown")
    if offered and last:  # so that its changes show them too
        calls = replace(calls, issues=[*calls.issues[:-1], replace(last, told={**last.told, **offered})])
    return replace(calls, offered=offered), warnings
