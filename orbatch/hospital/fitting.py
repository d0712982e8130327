"""Fit a duration file to a log, and test it on cases left out."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from orbatch.base.errors import InputError, counted
from orbatch.files.table_options import TableOptions
from orbatch.hospital.cases import CaseRow, read_log
from orbatch.hospital.duration_file import (
    PROBABILITIES,
    DurationFile,
    StageModel,
    from_quantiles,
    labels_of,
)
from orbatch.hospital.stage_fitting import fit_stage
from orbatch.instance.durations import Duration
from orbatch.options import check_seed

FEWEST_CASES = 10
LONGEST_TURNOVER_MIN = 90  # a longer gap is a break in the list
_SCORED = np.arange(1, 20) / 20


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


def fit(log: str | os.PathLike[str], *, seed: int = 0, table: TableOptions | None = None) -> Fit:
    """Fit all of a log. Accuracy comes from a second fit without a fifth of it: the latest, if it has dates."""
    check_seed(seed)
    cases = read_log(Path(log), table or TableOptions())
    rows = cases.rows
    if len(rows) < FEWEST_CASES:
        raise InputError(
            f"has {counted(len(rows), 'usable case')}, and a fit needs {FEWEST_CASES}", *cases.warnings
        ).within(log)
    order = np.random.default_rng(seed).permutation(len(rows)).tolist()
    if dated := all(row.date for row in rows):
        order.sort(key=lambda position: str(rows[position].date))
    kept, left_out = (
        [rows[position] for position in part] for part in np.split(order, [len(rows) - len(rows) // 5])
    )
    accuracy = tuple(accuracy_of(fit_cases(kept, seed), left_out)) if len(kept) >= FEWEST_CASES else ()
    tested = (
        f"tested on {'the latest' if dated else 'a random'} fifth"
        if accuracy
        else "too few to leave any out for a test"
    )
    return Fit(
        fit_cases(rows, seed),
        accuracy,
        (*cases.notes, f"fitted {len(rows):,} cases; {tested}"),
        cases.warnings,
    )


def fit_cases(cases: Sequence[CaseRow], seed: int) -> DurationFile:
    labels = list(map(labels_of, cases))

    def stage(name: str, given_booked: bool = False) -> StageModel | None:
        known = [
            case
            for case in cases
            if getattr(case, name) is not None and (case.booked_minutes or not given_booked)
        ]
        if len(known) < FEWEST_CASES:
            return None
        labels = [labels_of(case) if given_booked else labels_of(case).unbooked() for case in known]
        return fit_stage(labels, [getattr(case, name) for case in known], np.random.default_rng(seed))

    surgery = stage("surgery")
    assert surgery is not None
    return DurationFile(
        surgery=surgery,
        surgery_given_booked=stage("surgery", given_booked=True),
        preop=stage("preop"),
        recovery=stage("recovery"),
        turnover=turnover_of(cases),
        specialty_of_procedure=_usual((label.procedure, label.specialty) for label in labels),
        specialty_of_surgeon=_usual((label.surgeon, label.specialty) for label in labels),
    )


def turnover_of(cases: Iterable[CaseRow]) -> Duration | None:
    """From the gaps between cases that follow each other in one room."""
    room_days = defaultdict(list)
    for case in cases:
        if case.room and case.date and case.room_in is not None and case.surgery:
            room_days[case.room, case.date].append((case.room_in, case.room_in + case.surgery))
    gaps = [start - end for spans in room_days.values() for (_, end), (start, _) in pairwise(sorted(spans))]
    gaps = [gap for gap in gaps if 0 <= gap <= LONGEST_TURNOVER_MIN]
    return from_quantiles(np.quantile(gaps, PROBABILITIES).tolist()) if len(gaps) >= FEWEST_CASES else None


def accuracy_of(durations: DurationFile, cases: Sequence[CaseRow]) -> Iterable[Accuracy]:
    """Scored on the very distributions that a list of these cases would be given."""
    for stage in "surgery", "preop", "recovery":
        model, known = getattr(durations, stage), [case for case in cases if getattr(case, stage) is not None]
        if model is None or not known:
            continue
        by_labels = {}
        for label, case in {labels_of(case): case for case in known}.items():
            forecast = (
                durations.surgery_of(case)[0]
                if stage == "surgery"
                else model.forecast(durations.labels(case))
            )
            by_labels[label] = np.interp(_SCORED, forecast.args[::2], forecast.args[1::2])
        errors = np.array([getattr(case, stage) - by_labels[labels_of(case)] for case in known])
        pinball = np.maximum(_SCORED * errors, (_SCORED - 1) * errors).mean()
        within = (errors[:, [1, 9, 17]] <= 0).mean(axis=0).tolist()
        yield Accuracy(stage, len(known), float(pinball), float(np.abs(errors[:, 9]).mean()), *within)


def _usual(pairs: Iterable[tuple[str | None, str | None]]) -> dict[str, str]:
    usual = {name: value for (name, value), _ in reversed(Counter(pairs).most_common()) if name and value}
    return dict(sorted(usual.items()))
