"""From a request to all of its run's rows. Nothing here touches a file, so any process can do it."""

import time

from orbatch.instance.hashing import instance_hash
from orbatch.instance.model import Instance
from orbatch.options import REPORT_DAYS, Options
from orbatch.plan.practice import reference_day, reference_schedule
from orbatch.runs.advice import advice_for
from orbatch.runs.methods import Choice, Execution, Solved, choose, choose_afresh
from orbatch.runs.rows import Assessment, Request, Rows, Scored, run_rows
from orbatch.search.anneal.compiling import compile_search
from orbatch.search.trajectory import Memo
from orbatch.simulate.days import DaySet
from orbatch.simulate.department import Arrivals
from orbatch.simulate.forecast import forecast, forecasts
from orbatch.simulate.scorer import scorer


def compile_for(instance: Instance, method: str, jobs: int) -> None:
    """It only saves time, on a first run. Call it before a request is made, since its id may need a kernel."""
    if method == "auto":
        compile_search(instance, jobs)


def request_for(instance: Instance, options: Options) -> Request:
    return Request(instance, options.method, options.seed, options.own)


def compute_run(request: Request, memo: Memo, execution: Execution, solved: Solved | None = None) -> Rows:
    began = time.perf_counter() - (solved.solve.seconds if solved else 0)
    instance, options = request.instance, request.choices
    choice, days = (
        choose(instance, options, memo, execution, solved),
        DaySet("report", request.seed, REPORT_DAYS),
    )
    assessment = assess(instance, choice.arrivals, days, jobs=execution.jobs)
    if not choice.cut_short:  # or the time limit would pass for a cost of the rule that a comparison is about
        if instance.keeps_times:
            assessment = with_afresh(assessment, instance, options, memo, execution)
        elif options.method == "auto":
            assessment = with_wait_in_order(assessment, instance, execution)
    return run_rows(request, choice, assessment, time.perf_counter() - began)


def assess(
    instance: Instance, arrivals: Arrivals, days: DaySet, engine: str = "fast", jobs: int = 1
) -> Assessment:
    """A schedule beside current practice, on the same days."""
    current, usual_day = reference_schedule(instance), reference_day(instance)
    if instance_hash(usual_day) == instance_hash(instance):
        ours, reference = forecasts(instance, [arrivals, current], days, engine, jobs)
    else:
        ours, reference = (
            forecast(instance, arrivals, days, engine, jobs),
            forecast(usual_day, current, days, engine, jobs),
        )
    return Assessment(days, ours, reference, advice_for(instance, arrivals, ours, days.seed))


def with_afresh(
    assessment: Assessment, instance: Instance, options: Options, memo: Memo, execution: Execution
) -> Assessment:
    """A second search, without the kept times, shows what keeping them costs."""
    free = choose_afresh(instance, options, memo, execution)
    if free.cut_short:
        return assessment
    score = scorer(instance, assessment.days)(free.arrivals)
    return assessment._replace(afresh=Scored(instance_hash(instance), free.arrivals, assessment.days, score))


def with_wait_in_order(assessment: Assessment, instance: Instance, execution: Execution) -> Assessment:
    """Part of the gain under a promise comes from reordering, so a quick search shows what is left without."""
    if instance.lists_within is None or instance.keep_order:
        return assessment
    quick, unwatched = (
        Options(seed=assessment.days.seed, effort="quick"),
        Execution(execution.jobs, execution.time_limit),
    )
    in_order = choose(instance.replace(keep_order=True), quick, {}, unwatched)
    if in_order.cut_short:
        return assessment
    score = scorer(instance, assessment.days)(in_order.arrivals)
    return assessment._replace(in_order_wait_min=score.mean.wait_min)


def given_rows(request: Request, choice: Choice, days: DaySet, engine: str = "fast", jobs: int = 1) -> Rows:
    """The rows of a schedule that was chosen elsewhere."""
    began = time.perf_counter()
    assessment = assess(request.instance, choice.arrivals, days, engine, jobs)
    return run_rows(request, choice, assessment, time.perf_counter() - began)
