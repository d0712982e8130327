"""Fit a duration file to a log, and test it on cases left out."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import NormalDist
from typing import get_args

import numpy as np
from scipy import sparse

from orbatch.base.errors import InputError, counted
from orbatch.files.table_options import TableOptions
from orbatch.hospital.cases import CaseRow, read_log
from orbatch.hospital.duration_file import (
    OFFSET_MIN,
    PROBABILITIES,
    DurationFile,
    Group,
    Labels,
    Levels,
    StageModel,
    from_quantiles,
    labels_of,
    terms,
)
from orbatch.hospital.effects import Design, estimate_penalties, ridge
from orbatch.instance.durations import Duration
from orbatch.options import check_seed
from orbatch.simulate.department import Floats, ints

FEWEST_CASES = 10
LONGEST_TURNOVER_MIN = 90  # a longer gap is a break in the list
_GROUPS: tuple[Group, ...] = get_args(Group)
_FOLDS = 5
_SPREAD_PENALTY = 25.0
_NORMAL_CASES = 50  # the shape is as much normal as observed at this many cases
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
            (
                label if given_booked or not case.booked_minutes else Labels(*label[:3], None),
                getattr(case, name),
            )
            for label, case in zip(labels, cases, strict=True)
            if getattr(case, name) is not None and (case.booked_minutes or not given_booked)
        ]
        return _fit_stage(known, np.random.default_rng(seed)) if len(known) >= FEWEST_CASES else None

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


def _fit_stage(known: Sequence[tuple[Labels, float]], rng: np.random.Generator) -> StageModel:
    labels, minutes = zip(*known, strict=True)
    design, levels = _design(labels)
    targets = np.log(np.array(minutes) + OFFSET_MIN)
    centre, everyone = targets.mean(), np.ones(len(targets))
    targets -= centre
    penalties, effects, variance = estimate_penalties(design, targets, rng)
    # Huber's weights, so that a case cut short or mistyped does not drag its procedure along.
    weights = np.minimum(
        1, 1.345 * np.sqrt(variance) / np.maximum(np.abs(targets - design.predict(effects)), 1e-9)
    )
    effects = ridge(design, targets, weights, penalties, effects)

    # Spread and shape come from errors on cases that their fit did not see: the others are too small.
    fold = rng.permutation(len(targets)) % _FOLDS
    errors, doubts = np.zeros((2, len(targets)))
    for seen in (fold != number for number in range(_FOLDS)):
        errors[~seen] = (targets - design.predict(ridge(design, targets, weights * seen, penalties)))[~seen]
        doubt = design.matrix.power(2) @ (variance / (design.evidence(everyone * seen) + penalties))
        doubts[~seen] = doubt[design.row_of][~seen]
    sizes = np.abs(errors) * np.sqrt(np.pi / 2 * variance / (variance + doubts))
    spread = np.log(max(sizes.mean(), 0.01))
    on_spread = _spread_effects(design, sizes / np.exp(spread), everyone)
    scores = np.zeros(len(targets))
    for seen in fold % 2 == 0, fold % 2 == 1:
        elsewhere = design.predict(_spread_effects(design, sizes / np.exp(spread), everyone * seen))
        scores[~seen] = (errors / np.sqrt(np.exp(2 * (spread + elsewhere)) + doubts))[~seen]

    by_group: dict[Group, dict[str, tuple[float, float, float]]] = defaultdict(dict)
    table = np.round([design.evidence(everyone), effects, on_spread], 4).T.tolist()
    for (group, name), (evidence, on_centre, widening) in sorted(zip(levels, table, strict=True)):
        by_group[group][name] = evidence, on_centre, widening
    penalty = {group: round(float(penalty), 4) for (group, _), penalty in zip(levels, penalties, strict=True)}
    return StageModel(
        cases=len(targets),
        centre=round(centre, 4),
        spread=round(spread, 4),
        shape=_shape(scores),
        groups={
            group: Levels(variance=round(variance / penalty[group], 6), penalty=penalty[group], levels=named)
            for group, named in by_group.items()
        },
    )


def _design(labels: Sequence[Labels]) -> tuple[Design, list[tuple[Group, str]]]:
    rows: dict[Labels, int] = {}
    levels: dict[tuple[Group, str], int] = {}
    row_of = ints(rows.setdefault(label, len(rows)) for label in labels)
    entries = [
        (weight, row, levels.setdefault((group, name), len(levels)))
        for label, row in rows.items()
        for group, name, weight in terms(label)
        if name
    ]
    weights, *places = np.array(entries).reshape(-1, 3).T
    matrix = sparse.csr_array((weights, np.array(places, np.int32)), shape=(len(rows), len(levels)))
    return Design(matrix, row_of, ints(_GROUPS.index(group) for group, _ in levels), len(_GROUPS)), list(
        levels
    )


def _spread_effects(design: Design, sizes: Floats, weights: Floats) -> Floats:
    """Two scoring steps of a gamma regression of the errors' sizes, whose mean is 1."""
    penalties = np.full(len(design.group_of), _SPREAD_PENALTY)
    effects = np.zeros(len(penalties))
    for _ in range(2):
        fitted = design.predict(effects)
        effects = ridge(
            design, fitted + np.minimum(sizes / np.exp(fitted), 6) - 1, weights, penalties, effects
        )
    return effects


def _shape(scores: Floats) -> tuple[float, ...]:
    """Quantiles of the standardised errors, drawn toward the normal's where there are few."""
    probabilities = np.clip(PROBABILITIES, 0.0005, 0.9995)
    normal = np.array([NormalDist().inv_cdf(probability) for probability in probabilities])
    trust = len(scores) / (len(scores) + _NORMAL_CASES)
    return tuple(
        np.round(
            np.clip(trust * np.quantile(scores, probabilities) + (1 - trust) * normal, -8, 8), 4
        ).tolist()
    )


def _usual(pairs: Iterable[tuple[str | None, str | None]]) -> dict[str, str]:
    usual = {name: value for (name, value), _ in reversed(Counter(pairs).most_common()) if name and value}
    return dict(sorted(usual.items()))
