"""Read back a day's issues, from the best source that is left of each.

That is the table `told`. Format 1 had none, and a file may be damaged, so the issue's run stands in,
and for the latest issue the call list that patients were phoned from.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from orbatch.base.errors import InputError
from orbatch.instance.fasting import Instructions, in_own_spelling
from orbatch.instance.model import Instance
from orbatch.reader.schedule_file import read_entries
from orbatch.reader.table_options import TableOptions
from orbatch.runs.results import Run, read_run
from orbatch.store.folder import Store
from orbatch.store.parquet import DamagedFileError
from orbatch.told.issues import Issue, from_rows, issue_of
from orbatch.told.ledger import Ledger
from orbatch.told.saved_workbook import read_workbook

Told = dict[str, Instructions]  # by patient id


@dataclass(frozen=True)
class History:
    issues: Sequence[Issue]  # the last has no patients where nothing is left of it
    in_told: frozenset[int]  # the issues that the table holds
    published: int  # the latest issue whose files were all written, or 0
    first_published: int  # the first such, or 0
    file_digests: frozenset[str]  # of the files that it wrote, so that any other has been edited
    warnings: tuple[str, ...]


def read_history(ledger: Ledger, call_lists: Sequence[Path]) -> History:
    """`call_lists` are the day's CSV file and workbook, which may be missing."""
    told_numbers, issued_numbers = ledger.numbers()
    numbers = sorted({*told_numbers, *issued_numbers}) or [1] * any(path.is_file() for path in call_lists)
    issued = {number: rows[0] for number in issued_numbers if (rows := ledger.read("issued", number))}
    issues, in_told, warnings = [], set(), []
    for number in numbers:
        is_last = number == numbers[-1]
        if (rows := ledger.read("told", number)) is not None:
            issues.append(from_rows(number, rows))
            in_told.add(number)
        elif number in issued and (run := intact_run(ledger.store, issued[number]["run_id"])):
            issue = issue_of(run, number)
            issues.append(_as_written(issue, run, call_lists) if is_last else issue)
        elif is_last:
            issues.append(Issue(number, None, _common(call_lists), {}))
            warnings.append(
                f"the record of issue {number} is damaged or gone, so its times were recovered from the call list"
                if issues[-1].told
                else f"nothing is left of issue {number}: phone everyone, and whoever was on it and is no longer"
            )
        else:
            warnings.append(f"the record of issue {number} is damaged or gone, so the marks leave it out")
    published = max(issued, default=0)
    digests = issued[published]["file_digests"] if published else None
    return History(
        issues,
        frozenset(in_told),
        published,
        min(issued, default=0),
        frozenset((digests or "").split()),
        tuple(warnings),
    )


def intact_run(store: Store, run_id: str | None) -> Run | None:
    with suppress(DamagedFileError):
        return read_run(store, run_id, reused=True) if run_id else None
    return None


def intact_instance(store: Store, run_id: str | None) -> Instance | None:
    """It is quicker to read than the whole run."""
    with suppress(DamagedFileError):
        for text in store.of_runs("instances", [run_id] if run_id else [])["instance_json"]:
            return Instance.model_validate_json(text)
    return None


def told_in(call_list: Path) -> Told:
    """Nobody, where the file is missing or cannot be read."""
    if call_list.suffix == ".xlsx":
        return read_workbook(call_list).told
    try:
        return {entry.id: entry.told for entry in read_entries(call_list, TableOptions())}
    except InputError:
        return {}


def _as_written(issue: Issue, run: Run, call_lists: Sequence[Path]) -> Issue:
    """Format 1 could record an issue and fail to write it, so the fasting times in its files come first."""
    written, told = next(filter(None, map(told_in, call_lists)), {}), dict(issue.told)
    for name, own in issue.told.items():
        if name in written and written[name].arrival_min == own.arrival_min:
            fasting = in_own_spelling(run.instance, written[name]).fasting_min
            told[name] = Instructions(own.arrival_min, {**own.fasting_min, **fasting})
    return replace(issue, told=told)


def _common(call_lists: Sequence[Path]) -> Told:
    """Where the files disagree, nobody can say which of them patients were phoned from."""
    first, *others = list(filter(None, map(told_in, call_lists))) or [{}]
    return first if all(other == first for other in others) else {}
