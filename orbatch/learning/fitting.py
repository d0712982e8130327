"""Fit a duration file to a log, and test it on cases that it has not seen."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from orbatch.base.errors import InputError, counted
from orbatch.files import PathLike
from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.cases import read_log
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.hospital.duration_file import (
    FEWEST_CASES,
    OFFSET_MIN,
    DurationFile,
    StageModel,
    labels_of,
    quantiles_of,
)
from orbatch.learning.habits import Habit, habits_of
from orbatch.learning.past_lists import History
from orbatch.learning.stage_fitting import fit_stage
from orbatch.options import check_seed
from orbatch.reader.table_options import TableOptions

_SCORED = np.arange(1, 20) / 20
_P10, _P50, _P90 = 1, 9, 17  # their places in it


@dataclass(frozen=True)
class Accuracy:
    """Of forecasts for cases that the fit did not see."""

    stage: str
    cases: int
    pinball_min: float  # mean over the quantiles 0.05 to 0.95
    median_error_min: float  # mean absolute error of the median
    within_p10: float  # share of cases at or under the forecast's 10th percentile
    within_p50: float
    within_p90: float


@dataclass(frozen=True)
class Fit:
    durations: DurationFile
    accuracy: tuple[Accuracy, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def fit(
    log: PathLike,
    department: DepartmentFile | PathLike | None = None,
    *,
    seed: int = 0,
    table: TableOptions | None = None,
) -> Fit:
    """Fit all of a log. Accuracy comes from a second fit without a fifth of it: the latest, if it has dates.

    `department` only helps to read the log, by its `tables` and its names.
    """
    check_seed(seed)
    if department is not None:
        table = as_department(department).table_options(table)
    cases = read_log(Path(log), table or TableOptions())
    rows = cases.rows
    if len(rows) < FEWEST_CASES:
        raise InputError(
            f"has {counted(len(rows), 'usable case')}, and a fit needs {FEWEST_CASES}", *cases.warnings
        ).within(log)
    accuracy, tested = _tested(rows, seed)
    habits = _seen_habits(cases.all_rows)
    return Fit(
        _durations(rows, seed, habits),
        accuracy,
        (
            *cases.notes,
            *cases.summary.in_short,
            f"fitted {len(rows):,} cases; {tested}",
            *(habit.rough.note for habit in habits),
        ),
        cases.warnings,
    )


def fit_cases(log: Sequence[CaseRow], seed: int) -> DurationFile:
    """`log` may hold cancelled cases and no-shows."""
    return _durations([row for row in log if not row.is_called_off], seed, _seen_habits(log))


def _seen_habits(log: Sequence[CaseRow]) -> list[Habit]:
    return [habit for habit in habits_of(History(log)) if habit.learned]


def _tested(rows: Sequence[CaseRow], seed: int) -> tuple[tuple[Accuracy, ...], str]:
    """The accuracy on a fifth of the rows of a fit to the others, and which fifth that is."""
    shuffled = [rows[position] for position in np.random.default_rng(seed).permutation(len(rows))]
    if dated := all(row.date for row in rows):
        shuffled.sort(key=lambda row: str(row.date))
    if (kept := len(rows) - len(rows) // 5) < FEWEST_CASES:
        return (), "too few to set any aside for a test"
    accuracy = accuracy_of(_durations(shuffled[:kept], seed, habits=()), shuffled[kept:])
    return tuple(accuracy), f"tested on {'the latest' if dated else 'a random'} fifth"


def _durations(cases: Sequence[CaseRow], seed: int, habits: Iterable[Habit]) -> DurationFile:
    fields: dict[str, Any] = {stage: _stage(stage, cases, seed) for stage in ("surgery", "preop", "recovery")}
    booked = [case for case in cases if case.booked_minutes]
    if given_booked := _stage("surgery", booked, seed, given_booked=True):
        fields |= {"surgery_given_booked": given_booked, "booked_range": _booked_range(booked)}
    for habit in habits:
        fields |= habit.learned
    labels = list(map(labels_of, cases))
    return DurationFile(
        **fields,
        specialty_of_procedure=_usual((label.procedure, label.specialty) for label in labels),
        specialty_of_surgeon=_usual((label.surgeon, label.specialty) for label in labels),
    )


def _stage(name: str, cases: Sequence[CaseRow], seed: int, given_booked: bool = False) -> StageModel | None:
    known = [case for case in cases if getattr(case, name) is not None]
    if len(known) < FEWEST_CASES:
        return None
    labels = [labels_of(case) if given_booked else labels_of(case).unbooked() for case in known]
    return fit_stage(labels, [getattr(case, name) for case in known], np.random.default_rng(seed))


def _booked_range(cases: Sequence[CaseRow]) -> tuple[float, float]:
    """The bookings seen, but for the two at either extreme, and half as far again on the model's scale."""
    logarithms = np.log(np.sort([(case.booked_minutes or 0) + OFFSET_MIN for case in cases]))
    low, high = logarithms[2], logarithms[-3]
    margin = (high - low) / 2
    shortest, longest = np.exp([low - margin, high + margin]) - OFFSET_MIN
    return max(round(shortest - 0.1, 1), 0), round(longest + 0.1, 1)


def accuracy_of(durations: DurationFile, cases: Sequence[CaseRow]) -> Iterator[Accuracy]:
    """Scored on the very distributions that a list of these cases would be given."""
    for stage in "surgery", "preop", "recovery":
        model, known = getattr(durations, stage), [case for case in cases if getattr(case, stage) is not None]
        if model is None or not known:
            continue
        by_labels = {}
        for label, case in {labels_of(case): case for case in known}.items():
            forecast = (
                durations.surgery_of(case).duration
                if stage == "surgery"
                else model.forecast(durations.labels(case))
            )
            by_labels[label] = quantiles_of(forecast, _SCORED)
        errors = np.array([getattr(case, stage) - by_labels[labels_of(case)] for case in known])
        pinball = np.maximum(_SCORED * errors, (_SCORED - 1) * errors).mean()
        within = (errors[:, [_P10, _P50, _P90]] <= 0).mean(axis=0).tolist()
        yield Accuracy(stage, len(known), float(pinball), float(np.abs(errors[:, _P50]).mean()), *within)


def _usual(pairs: Iterable[tuple[str | None, str | None]]) -> dict[str, str]:
    usual = {name: value for (name, value), _ in reversed(Counter(pairs).most_common()) if name and value}
    return dict(sorted(usual.items()))
