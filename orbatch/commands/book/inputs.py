"""The two files, read and checked, as one problem."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from orbatch.base.errors import Caveat, InputError, counted
from orbatch.commands.book.lists import coming_lists
from orbatch.commands.book.problem import Problem, with_queue
from orbatch.commands.book.waiting import doubts, queue_of, specialties_of, usual_procedures
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.case_rules import apply_rules
from orbatch.hospital.cases import Cases, date_in_name, read_list, read_waiting_list
from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import DurationFile
from orbatch.importing.procedures import misspelt_procedures
from orbatch.instance.hashing import digest
from orbatch.reader.table_options import TableOptions

_OF_EMPTY_LISTS = "left out as a list with no case"  # as other commands do
_NOBODY = Cases((), (), (), ())


@dataclass(frozen=True)
class Inputs:
    problem: Problem
    has_order: bool  # a column of the lists gives their running order
    notes: tuple[str, ...]  # each begins with its file, like the warnings
    warnings: tuple[str, ...]


def read_inputs(
    waiting: Path | None,
    lists: Path,
    department: DepartmentFile,
    durations: DurationFile | None,
    table: TableOptions | None,
) -> Inputs:
    options = department.table_options(table)
    ruled = list(dict.fromkeys(rule.column for rule in department.case_rules))
    listed, lists_lack = _read(partial(read_list, lists, extra=ruled, may_be_empty=True), options)
    asked, queue_lacks = (
        (_NOBODY, lists_lack)
        if waiting is None
        else _read(partial(read_waiting_list, waiting, extra=ruled), options)
    )
    with _within(lists, listed):
        coming = coming_lists(listed, date_in_name(lists), department, durations)
    with _within(waiting, asked):
        queue = queue_of(asked.rows, coming.lists, department, durations)
        specialties = specialties_of(coming.lists, queue, durations)
        cases = [*queue, *usual_procedures(coming.lists, queue, specialties, department, durations)]
        extra = with_queue(listed.extra, asked.extra)
        problem = Problem(department, durations, coming.lists, specialties, cases, len(queue), extra)
        forecasts = problem.every_forecast
    rules = apply_rules(department.case_rules if queue else (), queue, asked.extra, department.fasting)
    of_days = (warning for _, day in problem.booked_days for warning in day.warnings)
    about_lists = [*listed.warnings, *coming.warnings, *(w for w in of_days if not isinstance(w, Caveat))]
    about_queue = [
        *asked.warnings,
        *doubts(queue, specialties),
        *rules.warnings,
        *misspelt_procedures(queue, department, durations),
    ]
    if not any(case.surgery.variance_min2 for case in forecasts):
        about_lists.append(
            "surgery is treated as certain, so the chances are too hopeful; give --durations, or booked_cv in "
            "the department file"
        )
    return Inputs(
        problem,
        has_order=any(listed.turns.values()) and department.patience is not None,
        notes=(
            *_of(lists, (note for note in listed.notes if not note.startswith(_OF_EMPTY_LISTS))),
            *_of(waiting, [*asked.notes, *rules.notes]),
        ),
        warnings=(
            *dict.fromkeys([*lists_lack, *queue_lacks] if lists_lack and queue_lacks else ()),
            *_of(lists, [*about_lists, *_past(problem)]),
            *_of(waiting, about_queue),
        ),
    )


def _read(reader: Callable[[TableOptions], Cases], options: TableOptions) -> tuple[Cases, tuple[str, ...]]:
    """A `--column` may be meant for only one of the two files. Also gives what this one lacks, if anything."""
    try:
        return reader(options), ()
    except InputError as error:
        if not options.columns:
            raise
        return reader(TableOptions().over(options).knowing(options.known)), error.problems


def inputs_digest(problem: Problem) -> str:
    """Of the files as they were read, so one that was only saved anew keeps its booking."""

    def spelled(rows: Sequence[CaseRow], sign: int) -> list[object]:
        ruled = apply_rules(
            problem.department.case_rules,
            [r._replace(row=sign * r.row) for r in rows],
            problem.extra,
            problem.department.fasting,
        )
        return [[row[1:], ruled.fields.get(sign * row.row)] for row in rows]

    parts = {
        "department": problem.department.model_dump(mode="json", exclude_unset=True),
        "durations": problem.durations and problem.durations.model_dump(mode="json", exclude_unset=True),
        "lists": [vars(one) | {"cases": spelled(one.cases, 1)} for one in problem.lists],
        "cases": spelled(problem.cases, -1),
    }
    return digest(json.dumps(parts, default=str))


@contextmanager
def _within(path: Path | None, cases: Cases) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*error.problems, *cases.warnings).within(path) from None


def _of(path: Path | None, messages: Iterable[str]) -> Iterator[str]:
    return (f"{path}: {message}" for message in dict.fromkeys(messages))


def _past(problem: Problem) -> Iterator[str]:
    """Lists that are all in the past are plainly a trial. A few are the stale start of an export."""
    today = problem.department.today()
    past = [one for one in problem.lists if one.date < today]
    if 0 < len(past) < len(problem.lists):
        yield (
            f"it holds {counted(len(past), 'list')} from before today, up to {past[-1].date}, and cases may be put "
            "on them; take them out, or give the waiting cases an available date"
        )
