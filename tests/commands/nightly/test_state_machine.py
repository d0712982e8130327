"""Seeded evenings of adding, withdrawing, editing, rerunning and killing, judged from the files alone."""

import random
from collections import defaultdict
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import orbatch
from orbatch.base.clock import parse_clock, parse_fasting
from tests.builders import table

STEPS = "add", "withdraw", "edit", "rerun", "afresh", "return"


class Killed(BaseException):
    """Nothing in the product catches it, so the disk is left as by a kill."""


def killed_at(monkeypatch, moment):
    """Die before the `moment`th file of the issue takes its place."""
    replace, calls = Path.replace, count()

    def dying(path, target):
        if {"told", "issued", "nightly"} & set(target.parts) and next(calls) == moment:
            raise Killed
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", dying)


def workbook_told(desk):
    header, *rows = CalamineWorkbook.from_path(desk.file("-calls.xlsx")).get_sheet_by_index(0).to_python()
    return {row[0]: desk.instructions(dict(zip(header, row, strict=True))) for row in rows}


def changed(cases, gone, step, rng):
    def booking():
        return f"{rng.choice(['S1', 'S2'])},{rng.choice([30, 60, 120])}"

    others = sorted(cases.keys() - {"p0"})  # p0 stays, so that every list shares an id
    if step == "add":
        cases[f"p{len(cases) + len(gone)}"] = booking()
    elif step == "edit":
        cases[rng.choice(sorted(cases))] = booking()
    elif step == "withdraw" and others:
        gone[name] = cases.pop(name := rng.choice(others))
    elif step == "return" and gone:
        cases.update([gone.popitem()])
    return " ".join(f"{name},{booked}" for name, booked in cases.items())


def check(desk, cases, heard, first):
    told, marks = desk.told(), desk.marks()
    assert told.keys() == cases.keys() and told == workbook_told(desk)
    for name, versions in heard.items():
        if versions != {told.get(name)} or name not in first:
            assert marks[name][2] == "yes", name
        assert (marks.get(name, [""])[0] == "withdrawn") == (name not in cases)
    for name, row in desk.rows("calls").items():
        assert row["status"] == marks.get(name, [""])[0]
        fasted = parse_fasting(row["stop eating"]) + 480, parse_fasting(row["stop drinking"]) + 120
        assert parse_clock(row["surgery_not_before"]) == max(fasted)
        assert (row["surgery_from"] or "99") >= row["surgery_not_before"]
    in_force = table(desk.out, "issued").sort("created_at")["run_id"][-1]
    recorded = table(desk.out, "appointments").filter(run_id=in_force).select("patient_id", "arrival").rows()
    assert dict(recorded) == {name: own[0] for name, own in told.items()}


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 30))])
def test_what_was_told_stays_or_is_to_be_phoned(desk, monkeypatch, seed):
    rng, gone, heard = random.Random(seed), {}, defaultdict(set)
    cases = {"p0": "S1,60", "p1": "S1,120", "p2": "S1,30"}
    desk.nightly(changed(cases, gone, "rerun", rng))
    first = standing = desk.told()
    for step in ["rerun", *rng.sample(STEPS * 3, 3 * len(STEPS)), "rerun"]:
        rows, finished = changed(cases, gone, step, rng), False
        with monkeypatch.context() as patch, suppress(Killed):
            if step != "rerun" and rng.random() < 0.5:
                killed_at(patch, rng.randrange(6))
            desk.nightly(rows, afresh=step == "afresh")
            finished = True
        for name, told in [*desk.told().items(), *workbook_told(desk).items()]:
            heard[name].add(told)
        # Only --afresh, or a time off the list, may move anybody.
        standing = {name: told for name, told in standing.items() if name in cases and step != "afresh"}
        if finished:
            check(desk, cases, heard, first)
            assert standing.items() <= desk.told().items()
            standing = desk.told()
    assert orbatch.check(out=desk.out) == []


@pytest.mark.parametrize("moment", range(6))
def test_the_run_after_a_kill_finishes_the_issue_and_gives_its_alerts(desk, monkeypatch, moment):
    desk.nightly("a,S1,60 b,S1,60")
    with monkeypatch.context() as patch, pytest.raises(Killed):
        killed_at(patch, moment)
        desk.nightly("b,S1,60")
    assert desk.nightly("b,S1,60").alerts == ("'a' is withdrawn (taken off the list): phone them",)
    assert desk.file(".html").read_text().endswith("issue 2")
    assert (list(workbook_told(desk)), table(desk.out, "issued")["issue"].to_list()) == (["b"], [1, 2])
    assert desk.nightly("b,S1,60").alerts == ()
