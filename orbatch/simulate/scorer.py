"""Score many schedules on the same days, which are drawn once."""

from collections.abc import Callable

from orbatch.instance.model import Instance
from orbatch.simulate.days import Days, DaySet, draw_days, parts
from orbatch.simulate.department import Arrivals, department_of
from orbatch.simulate.evaluation import Evaluation, daily_measures, evaluation_of, moments_of, prices_of
from orbatch.simulate.lanes.blocks import Blocks, blocks_of
from orbatch.simulate.lanes.simulator import simulate, simulator_for

Scorer = Callable[[Arrivals], Evaluation]
LaidOut = list[tuple[int, Blocks]]  # days ready for the lanes, in parts, each with its number of days


def laid_out(instance: Instance, days: DaySet | Days) -> LaidOut:
    if not isinstance(days, DaySet):
        return [(len(days), blocks_of(days))]
    return [
        (len(part), blocks_of(draw_days(instance, days, part))) for part in parts(days, len(instance.cases))
    ]


def scorer(instance: Instance, days: DaySet | Days | LaidOut) -> Scorer:
    """A function that gives exactly the evaluation that `forecast` would. Call it from one thread."""
    pieces = days if isinstance(days, list) else laid_out(instance, days)
    simulator, prices = simulator_for(department_of(instance)), prices_of(instance)

    def score(arrivals_min: Arrivals) -> Evaluation:
        totals = (simulate(simulator, arrivals_min, blocks).totals[..., :size] for size, blocks in pieces)
        return evaluation_of([moments_of(daily_measures(part, prices)) for part in totals])

    return score
