"""Which runs the study needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from orbatch.commands.study.problems import CVS, SIZES, case_study_day, problem, relaxed
from orbatch.instance.model import Instance
from orbatch.options import RULES, Options

PAPER_METHODS = "sts", "ipets", "bpets"
SEARCHES = (*PAPER_METHODS, "auto")
PRACTICE = "back-to-back", "percentile"


@dataclass(frozen=True)
class Scale:
    problems: Sequence[tuple[int, int, float]]  # patients, rooms and CV
    seeds: int
    auto_seeds: int
    hedges: Sequence[float]
    days: int


FULL = Scale(
    problems=[
        (patients, rooms, cv) for patients, size in SIZES.items() for rooms in size.rooms for cv in CVS
    ],
    seeds=10,
    auto_seeds=3,
    hedges=[step / 20 for step in range(16)],
    days=24,
)
QUICK = Scale(
    problems=[(15, 4, 1.0), (50, 9, 1.0)], seeds=3, auto_seeds=1, hedges=[0, 0.25, 0.5, 0.75], days=2
)


class Experiment(NamedTuple):
    experiment: str  # problems, kept, relaxed or case
    instance: Instance
    options: Options


def trials(scale: Scale, seed: int) -> Iterator[Experiment]:
    def searches(methods: Sequence[str]) -> Iterator[Options]:
        for method in methods:
            for offset in range(scale.auto_seeds if method == "auto" else scale.seeds):
                yield Options(method, seed + offset, effort="quick")

    problems = {size: problem(*size) for size in scale.problems}
    for instance in problems.values():
        # The IP's schedule is the same for every seed, and one seed's 10,000 days score it well enough.
        for options in (*searches(SEARCHES), Options("ip", seed)):
            yield Experiment("problems", instance, options)

    for experiment, instance in {
        "kept": problems[15, 4, 1.0],
        "relaxed": relaxed(problems[15, 4, 1.0]),
    }.items():
        rules = (Options(rule, seed, hedge=hedge) for rule, hedge in product(RULES, scale.hedges))
        for options in (*searches(SEARCHES), *rules):
            yield Experiment(experiment, instance, options)

    for number in range(1, scale.days + 1):
        instance = case_study_day(number, seed)
        for method in ("bpets", *PRACTICE, "auto"):
            yield Experiment("case", instance, Options(method, seed, effort="quick"))
