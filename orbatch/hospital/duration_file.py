"""The duration file: fitted effects, and the forecast that they give for any case. It holds no case's row."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from orbatch.hospital.case_rows import CaseRow
from orbatch.hospital.habits import Habits
from orbatch.instance.durations import Duration, distribution, fixed
from orbatch.instance.fields import Count, Record
from orbatch.reader.values.durations import LONGEST_STAGE_MIN
from orbatch.reader.words.names import folded

Group = Literal["specialty", "procedure", "surgeon", "surgeon_procedure", "word", "booked"]
Bounded = Annotated[float, Field(ge=-50, le=50)]
NonNegative = Annotated[float, Field(ge=0, le=1e9)]

OFFSET_MIN = 15.0  # added before taking logarithms, so that a stage may take no time; part of the format
PROBABILITIES = (
    0, 0.005, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 0.995, 1
)  # fmt: skip
FEWEST_CASES = 10  # from which anything is estimated
_FAMILIAR_CASES = 5  # of one procedure
_AMPLE_CASES = 30


class Labels(NamedTuple):
    """What a forecast may know of a case, folded."""

    specialty: str | None
    procedure: str | None
    surgeon: str | None
    booked_minutes: float | None

    def unbooked(self) -> "Labels":
        return Labels(self.specialty, self.procedure, self.surgeon, booked_minutes=None)


def labels_of(case: CaseRow) -> Labels:
    return _labels(case.specialty, case.type, case.surgeon, case.booked_minutes)


@lru_cache(maxsize=50_000)
def _labels(
    specialty: str | None, procedure: str | None, surgeon: str | None, booked: float | None
) -> Labels:
    return Labels(
        specialty and folded(specialty), procedure and folded(procedure), surgeon and folded(surgeon), booked
    )


def terms(labels: Labels) -> Iterator[tuple[Group, str, float]]:
    """The levels that bear on a case, and how much. A name left empty is a level too, and never fitted."""
    specialty, procedure, surgeon, booked = labels
    yield "specialty", specialty or "", 1.0
    yield "procedure", procedure or "", 1.0
    yield "surgeon", surgeon or "", 1.0
    yield "surgeon_procedure", f"{surgeon} | {procedure}" if surgeon and procedure else "", 1.0
    yield from _words(procedure or "")
    if booked:
        yield "booked", "slope", 10 * math.log((booked + OFFSET_MIN) / 90)  # scaled to be all but unshrunk


@lru_cache(maxsize=50_000)
def _words(procedure: str) -> list[tuple[Group, str, float]]:
    """Words such as "laparoscopic" or "revision" say something even of a procedure never seen."""
    words = sorted(set(re.findall(r"\w{3,}", procedure)))
    return [("word", word, len(words) ** -0.5) for word in words]


class Effect(NamedTuple):
    """Of one level, such as one procedure. The file holds it as a list of three numbers."""

    evidence: NonNegative  # in cases
    on_centre: Bounded
    on_spread: Bounded


_NEVER_SEEN = Effect(evidence=0, on_centre=0, on_spread=0)


class Levels(Record):
    """One group's effects."""

    variance: NonNegative  # of the effect of a level never seen
    penalty: Annotated[NonNegative, Field(gt=0)]  # the cases at which a level is half trusted
    levels: Mapping[str, Effect]

    def effect_of(self, level: str | None) -> Effect:
        return self.levels.get(level or "", _NEVER_SEEN)


class StageModel(Record):
    """log(minutes + 15) = centre + deviation * shape, where centre and log deviation are sums of effects."""

    cases: Count
    centre: Bounded
    spread: Bounded
    shape: Annotated[tuple[Bounded, ...], Field(min_length=len(PROBABILITIES), max_length=len(PROBABILITIES))]
    groups: Mapping[Group, Levels]

    @model_validator(mode="after")
    def _shape_rises(self) -> Self:
        if list(self.shape) != sorted(self.shape):
            raise ValueError("the quantiles in shape must not fall")
        return self

    def evidence(self, group: Group, name: str | None) -> int:
        return round(self.groups[group].effect_of(name).evidence) if group in self.groups else 0

    def centre_and_deviation(self, labels: Labels) -> tuple[float, float]:
        centre, spread, doubt = self.centre, self.spread, 0.0
        for name, level, weight in terms(labels):
            if group := self.groups.get(name):
                effect = group.effect_of(level)
                centre += weight * effect.on_centre
                spread += weight * effect.on_spread
                doubt += weight**2 * group.variance * group.penalty / (effect.evidence + group.penalty)
        return centre, math.sqrt(math.exp(2 * min(spread, 2)) + doubt)

    def forecast(self, labels: Labels) -> Duration:
        return _forecast(*self.centre_and_deviation(labels), self.shape)


@lru_cache(maxsize=20_000)  # the cases of a department's lists repeat
def _forecast(centre: float, deviation: float, shape: tuple[float, ...]) -> Duration:
    return from_quantiles([math.exp(min(centre + deviation * z, 20)) - OFFSET_MIN for z in shape])


def from_quantiles(minutes: list[float], least: float = 0) -> Duration:
    """The distribution that runs straight between its values at `PROBABILITIES`."""
    values = (round(min(max(value, least), LONGEST_STAGE_MIN), 1) for value in minutes)
    return distribution(
        "CONT", [float(number) for pair in zip(PROBABILITIES, values, strict=True) for number in pair], 0, 1
    )


def quantiles_of(duration: Duration, probabilities: ArrayLike) -> NDArray[np.float64]:
    """Of a distribution that `from_quantiles` made."""
    return np.interp(np.asarray(probabilities, float), duration.args[::2], duration.args[1::2])


def briefly(duration: Duration) -> Duration:
    """The same distribution from `from_quantiles`, for a file that people read: its zeros are given once."""
    zeros = duration.args[1::2].count(0)
    if zeros == len(PROBABILITIES):
        return fixed(0)
    return distribution("CONT", duration.args[2 * max(zeros - 1, 0) :], 0, 1)


class Sourced(NamedTuple):
    duration: Duration
    source: str  # what it rests on, in a few words


class DurationFile(Habits):
    """Duration forecasts, as `orbatch fit` writes them."""

    schema_version: Literal[1] = 1
    surgery: StageModel
    surgery_given_booked: StageModel | None = None
    booked_range: tuple[NonNegative, NonNegative] | None = None  # the bookings for which that model holds
    preop: StageModel | None = None
    recovery: StageModel | None = None
    specialty_of_procedure: Mapping[str, str] = Field(default_factory=dict)
    specialty_of_surgeon: Mapping[str, str] = Field(default_factory=dict)

    def labels(self, case: CaseRow) -> Labels:
        """A list that names no specialty gets the usual one of the surgeon, or else of the procedure."""
        labels = labels_of(case)
        usual = self.specialty_of_surgeon.get(labels.surgeon or "") or self.specialty_of_procedure.get(
            labels.procedure or ""
        )
        return labels._replace(specialty=labels.specialty or usual)

    def surgery_of(self, case: CaseRow) -> Sourced:
        labels = self.labels(case)
        if given_booked := self._given_booked(labels):
            return Sourced(given_booked.forecast(labels), "the log, given the booked minutes")
        forecast = self.surgery.forecast(labels)
        if seen := self.surgery.evidence("procedure", labels.procedure):
            many = f"{_FAMILIAR_CASES} or more" if seen >= _FAMILIAR_CASES else f"under {_FAMILIAR_CASES}"
            return Sourced(forecast, f"the log, with {many} cases of the procedure")
        if case.booked_minutes and forecast.mean_min > 0:
            scaled = [value * case.booked_minutes / forecast.mean_min for value in forecast.args[1::2]]
            return Sourced(
                from_quantiles(scaled), "the booked minutes, with the log's spread for an unseen procedure"
            )
        return Sourced(forecast, "the log, widened for an unseen procedure")

    def _given_booked(self, labels: Labels) -> StageModel | None:
        """The model that uses booked minutes, if its rows reach this case. They may be few, and all alike."""
        model = self.surgery_given_booked
        if model is None or not labels.booked_minutes:
            return None
        if self.booked_range is None:  # a file that does not say how far they reach
            return model
        shortest, longest = self.booked_range
        in_all, in_booked = (own.evidence("procedure", labels.procedure) for own in (self.surgery, model))
        knows_procedure = in_all < _FAMILIAR_CASES or in_booked >= min(in_all / 2, _AMPLE_CASES)
        return model if knows_procedure and shortest <= labels.booked_minutes <= longest else None
