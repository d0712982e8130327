from collections import Counter
from dataclasses import replace

import polars as pl
import pytest

import orbatch
from orbatch.commands.study import conduct
from orbatch.commands.study.design import FULL, PAPER_METHODS, QUICK, trials
from orbatch.commands.study.problems import case_study_day, problem
from orbatch.instance.hashing import run_id
from orbatch.options import METHODS
from orbatch.plan import milp
from orbatch.runs import computing
from orbatch.search.anneal.problem import Effort
from orbatch.search.anneal.search import EFFORTS
from tests.builders import INSTANCES, snapshot, table


def test_the_studys_problems_are_the_files_in_instances():
    files = {run_id(orbatch.read_instance(path), {}) for path in INSTANCES.rglob("p[0-9]*.json")}
    assert {run_id(problem(*size), {}) for size in FULL.problems} == files
    assert len(files) == 18


def test_the_design_has_the_papers_size():
    sizes = Counter((trial.experiment, trial.options.method) for trial in trials(FULL, 0))
    assert sum(sizes["problems", method] for method in PAPER_METHODS) == 540
    assert (
        sizes["problems", "auto"],
        sizes["kept", "sdsr"],
        sizes["relaxed", "spt"],
        sizes["case", "bpets"],
    ) == (54, 16, 16, 24)
    assert all(25 <= len(case_study_day(number, 0).cases) <= 40 for number in range(1, 25))


@pytest.mark.slow
def test_a_small_study_is_a_query_over_its_runs_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(
        conduct, "QUICK", replace(QUICK, problems=[(15, 4, 1.0)], seeds=2, hedges=[0, 0.5], days=1)
    )
    monkeypatch.setattr(milp, "MAX_VARIABLES", 0)  # the MILPs and a full effort have their own tests
    monkeypatch.setitem(EFFORTS, "quick", Effort(20_000, 2))
    monkeypatch.setattr(computing, "REPORT_DAYS", 200)
    monkeypatch.setitem(METHODS["sts"], "evaluations", 60)  # all three tabu searches share these defaults

    def interrupt(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        orbatch.run_study(quick=True, jobs=1, out=tmp_path, progress=interrupt)
    before = snapshot(tmp_path / "runs")
    page = orbatch.run_study(quick=True, jobs=1, out=tmp_path)
    assert len(before) > 1 and before.items() <= snapshot(tmp_path / "runs").items()
    assert page.read_text().count("<svg") == len(list(page.parent.glob("*.png"))) == 7

    first, second = table(tmp_path, "runs").filter(instance="p15-or04-cv10", method="bpets")["wait_min"]
    row = pl.read_csv(page.parent / "table3-wait-and-completion.csv").filter(method="bpets")
    assert row.select("wait_min", "wait_min_ci95").row(0) == pytest.approx(
        ((first + second) / 2, 12.7062 * abs(first - second) / 2), abs=1e-3
    )
