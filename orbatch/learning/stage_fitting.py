"""Fit one stage's model: where its durations lie, how widely they spread, and in what shape."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple, get_args

import numpy as np
from scipy import sparse

from orbatch.hospital.duration_file import (
    OFFSET_MIN,
    PROBABILITIES,
    Effect,
    Group,
    Labels,
    Levels,
    StageModel,
    terms,
)
from orbatch.learning.effects import Design, estimate_penalties, ridge
from orbatch.simulate.department import Floats, Ints, ints

_GROUPS: tuple[Group, ...] = get_args(Group)
_FOLDS = 5
_HUBER_LIMIT = 1.345  # in deviations; the usual one, which loses 5% of efficiency on normal errors
_SPREAD_PENALTY = 25.0
_NORMAL_CASES = 50  # the shape is as much normal as observed at this many cases


class _Level(NamedTuple):
    group: Group
    name: str


class _Centres(NamedTuple):
    effects: Floats  # by level
    penalties: Floats  # by level
    variance: float  # of a case about its centre
    weights: Floats  # by case


class _Errors(NamedTuple):
    """By case, under a fit that did not see its fold."""

    fold: Ints
    error: Floats
    doubt: Floats  # the variance that comes from not knowing the case's effects


class _Spreads(NamedTuple):
    usual: float  # the logarithm of the deviation
    effects: Floats  # by level
    scores: Floats  # by case: its error, in deviations


def fit_stage(labels: Sequence[Labels], minutes: Sequence[float], rng: np.random.Generator) -> StageModel:
    design, levels = _design(labels)
    logarithms = np.log(np.array(minutes) + OFFSET_MIN)
    targets = logarithms - logarithms.mean()
    centres = _fit_centres(design, targets, rng)
    # Spread and shape come from errors on cases that their fit did not see: the others are too small.
    spreads = _fit_spreads(design, _errors_out_of_fold(design, targets, centres, rng), centres.variance)
    return StageModel(
        cases=len(targets),
        centre=round(logarithms.mean(), 4),
        spread=round(spreads.usual, 4),
        shape=_shape(spreads.scores),
        groups=_groups(levels, design.evidence(np.ones(len(targets))), centres, spreads),
    )


def _design(labels: Sequence[Labels]) -> tuple[Design, list[_Level]]:
    """The design, and the level that each of its columns stands for."""
    row_by_labels: dict[Labels, int] = {}
    column_by_level: dict[_Level, int] = {}
    row_of = ints(row_by_labels.setdefault(label, len(row_by_labels)) for label in labels)
    cells = [
        (weight, row, column_by_level.setdefault(_Level(group, name), len(column_by_level)))
        for label, row in row_by_labels.items()
        for group, name, weight in terms(label)
        if name
    ]
    weights, *places = np.array(cells).reshape(-1, 3).T
    shape = len(row_by_labels), len(column_by_level)
    matrix = sparse.csr_array((weights, np.array(places, np.int32)), shape=shape)
    group_of = ints(_GROUPS.index(level.group) for level in column_by_level)
    return Design(matrix, row_of, group_of, len(_GROUPS)), list(column_by_level)


def _fit_centres(design: Design, targets: Floats, rng: np.random.Generator) -> _Centres:
    """With Huber's weights, so that a case cut short or mistyped does not drag its procedure along."""
    penalties, first_effects, variance = estimate_penalties(design, targets, rng)
    misses = np.maximum(np.abs(targets - design.predict(first_effects)), 1e-9)
    weights = np.minimum(1, _HUBER_LIMIT * np.sqrt(variance) / misses)
    return _Centres(ridge(design, targets, weights, penalties, first_effects), penalties, variance, weights)


def _errors_out_of_fold(
    design: Design, targets: Floats, centres: _Centres, rng: np.random.Generator
) -> _Errors:
    fold = rng.permutation(len(targets)) % _FOLDS
    error, doubt = np.zeros((2, len(targets)))
    for number in range(_FOLDS):
        seen, unseen = fold != number, fold == number
        effects = ridge(design, targets, centres.weights * seen, centres.penalties)
        doubt_by_level = centres.variance / (design.evidence(seen.astype(float)) + centres.penalties)
        error[unseen] = (targets - design.predict(effects))[unseen]
        doubt[unseen] = design.variance_of_prediction(doubt_by_level)[unseen]
    return _Errors(fold, error, doubt)


def _fit_spreads(design: Design, errors: _Errors, variance: float) -> _Spreads:
    # A normal error's size is on average sqrt(2 / pi) deviations. A forecast adds the doubt back.
    deviations = np.abs(errors.error) * np.sqrt(np.pi / 2 * variance / (variance + errors.doubt))
    usual = np.log(max(deviations.mean(), 0.01))
    relative = deviations / np.exp(usual)
    scores = np.zeros(len(deviations))
    for seen in errors.fold % 2 == 0, errors.fold % 2 == 1:
        spread = usual + design.predict(_spread_effects(design, relative, seen.astype(float)))
        scores[~seen] = (errors.error / np.sqrt(np.exp(2 * spread) + errors.doubt))[~seen]
    return _Spreads(usual, _spread_effects(design, relative, np.ones(len(relative))), scores)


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
    blended = trust * np.quantile(scores, probabilities) + (1 - trust) * normal
    return tuple(np.round(np.clip(blended, -8, 8), 4).tolist())


def _groups(
    levels: Sequence[_Level], evidence: Floats, centres: _Centres, spreads: _Spreads
) -> dict[Group, Levels]:
    """The arrays by level, rounded and named as the file holds them."""
    effects = map(Effect._make, np.round([evidence, centres.effects, spreads.effects], 4).T.tolist())
    named: dict[Group, dict[str, Effect]] = defaultdict(dict)
    for level, effect in sorted(zip(levels, effects, strict=True)):
        named[level.group][level.name] = effect
    penalty = {
        level.group: round(float(own), 4) for level, own in zip(levels, centres.penalties, strict=True)
    }
    return {
        group: Levels(
            variance=round(centres.variance / penalty[group], 6), penalty=penalty[group], levels=named[group]
        )
        for group in named
    }
