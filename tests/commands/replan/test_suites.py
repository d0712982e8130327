"""Simulating and scoring a day's suites apart gives what the whole day does."""

import numpy as np
import pytest

from benchmarks.mornings import seen_by
from orbatch.base.progress import no_progress
from orbatch.commands.replan import search
from orbatch.commands.replan.judge import Judge
from orbatch.commands.replan.limits import limits_of
from orbatch.commands.replan.situation import Seen
from orbatch.commands.replan.suites import blocks_of
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import department_of
from orbatch.simulate.evaluation import totals_of
from orbatch.simulate.kernel import simulate_visits
from tests.builders import awkward_department, day, window
from tests.commands.replan.test_conditioning import as_table, rest_of


def side_by_side(rng):
    """Three copies of an awkward department that share nothing, with their patients listed in any order."""
    one = awkward_department(rng, real=True, in_turn=True)
    fields = one.model_dump(exclude_none=True)
    places = {
        kind: {f"{name}/{copy}": own for copy in range(3) for name, own in fields[kind].items()}
        for kind in ("rooms", "surgeons", "resources", "late_starts")
    }
    patients = [
        entry
        | {name: f"{entry[name]}/{copy}" for name in ("id", "surgeon")}
        | {kind: [f"{name}/{copy}" for name in entry.get(kind, ())] for kind in ("rooms", "needs")}
        for copy in range(3)
        for entry in one.entries()
    ]
    return one.replace(
        **places, patients=list(rng.permutation(patients)), holding_beds=None, pacu_capacity=None
    )


@pytest.mark.parametrize("seed", range(12))
def test_suites_apart_give_the_whole_days_visits_and_totals(seed):
    rng = np.random.default_rng(seed)
    instance = side_by_side(rng)
    told, now = 480 + 5 * rng.integers(0, 24, len(instance.cases)), 523
    morning = simulate_visits(department_of(instance), told, draw_days(instance, DaySet("search", seed, 1)))
    rest = rest_of(instance, now, told, seen_by(instance, morning, 0, now))
    days, times = rest.draw(DaySet("report", 0, 50)), told + 20 * (told > now) * rng.integers(0, 3, len(told))
    whole, before = rest.day.simulate(times, days), rest.day.simulate(told, days)

    assert len(rest.parts) >= 3
    assert (as_table(rest.simulate(times, days)) == as_table(whole)).all()
    judge = Judge(rest, rest.parts, days)
    assert (judge.totals(tuple(times)) == totals_of(whole)).all()
    delays_min = (whole.list_ends_s - before.list_ends_s).mean(axis=0) / 60
    assert judge.score(tuple(times)).delays_min == pytest.approx(delays_min)


def test_a_large_day_that_shares_its_beds_is_searched_in_blocks(monkeypatch):
    # Four rooms are an hour behind. Their second patients each save an hour, and never lack a bed or PACU place.
    monkeypatch.setattr(search, "_LARGE_DAY", 4)
    monkeypatch.setattr(search, "_BLOCK_PATIENTS", 4)
    places = {name: [window()] for name in "PQRS"}
    patients = [
        {"surgeon": name, "rooms": [name], "surgery": 120, "recovery": 30} for name in "PQRS" for _ in "12"
    ]
    instance = day(patients, rooms=places, surgeons=places, holding_beds=4, pacu_capacity=4)
    seen = [own for name in "PQRS" for own in (Seen(480, 480, 540, room=name), Seen())]
    rest = rest_of(instance, 540, [480, 600] * 4, seen)

    blocks = blocks_of(rest.day, rest.suites, 4, 1.5)
    assert [(own.patients.tolist(), own.department.holding_beds) for own in blocks] == [
        ([0, 1, 4, 5], 3),
        ([2, 3, 6, 7], 3),
    ]
    found = search.later_times(
        rest, limits_of(rest.situation, 30, 15), search.EFFORTS["quick"], 0, no_progress
    )
    assert found.arrivals.tolist() == [480, 660] * 4
