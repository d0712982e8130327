import html
import re
import shutil

import pytest

import orbatch
from orbatch.call_list.listings import Calls
from orbatch.huddle.details import details
from orbatch.huddle.drawing import draw_page
from orbatch.huddle.what_if import comparisons
from tests.builders import ROOT, day, window

DRINKING = [{"stop": "drinking", "hours": 2, "before": "surgery"}]


def rows_of(page, question):
    """The table rows under one heading, headers left out."""
    section = page.read_text(encoding="utf-8").split(f"<h2>{question}</h2>")[1].split("</section>")[0]
    rows = (re.findall("<td[^>]*>(.*?)</td>", row) for row in re.findall("<tr.*?</tr>", section))
    return [list(map(html.unescape, row)) for row in rows if row]


@pytest.fixture(scope="module")
def late_day(tmp_path_factory):
    """Each patient and the surgeon come 10 minutes late. A has surgery 08:10-09:10, and the tray is back at 09:40.

    Today B is called at 08:00 and starts then. We call B at 09:50, who starts at 10:00 and ends at 11:00.
    """
    patients = [
        {"surgery": 60, "needs": ["tray"], "booked_start": "08:00", "goes": "first"},
        {"surgery": 60, "needs": ["tray"], "booked_start": "09:00"},
    ]
    instance = day(
        patients,
        surgeons={"S": [window("08:00", "10:50")]},
        resources={"tray": {"windows": [window()], "reset": 30}, "unused": {"windows": [window()]}},
        **{"late_start": 10, "lateness": 10, "fasting": DRINKING},
    )
    out = tmp_path_factory.mktemp("late")
    orbatch.evaluate(instance, {"A": "08:00", "B": "09:50"}, replications=2, out=out)
    return orbatch.report(out=out)


def test_the_page_leads_with_the_deal_and_says_what_the_surgeon_gets(late_day):
    lead = html.unescape(re.search('class="lead">(.*)</p>', late_day.page.read_text(encoding="utf-8"))[1])
    assert lead.startswith("Patients wait 0 minutes on average, against 45 under current practice")
    assert lead.endswith("20 minutes later.")
    assert rows_of(late_day.page, "What does each surgeon get?") == [
        ["S", "11:00", "10:40", "+20", "11:00-11:00", "10:50", "100%", "0%"],
        ["R", "08:00", "0%", "0%"],
    ]


def test_the_running_order_has_the_marks_the_needs_and_the_earliest_starts(late_day):
    assert rows_of(late_day.page, "What is the running order?")[:3] == [
        ["R", "1", "A", "S", "", "first", "tray", "08:00", "08:10", "08:10 to 08:10"],
        ["R", "2", "B", "S", "", "", "tray", "09:50", "10:00", "10:00 to 10:00"],
        ["S", "1", "A", "R", "", "first", "tray", "08:00", "08:10", "08:10 to 08:10"],
    ]


def test_what_would_help_tries_each_needed_resource_and_starting_on_time(late_day, tmp_path):
    instance = late_day.run.instance.replace(late_start=20)
    run = orbatch.evaluate(instance, {"A": "08:00", "B": "08:00"}, replications=2, out=tmp_path)
    compared = comparisons(run)
    # Both come at 08:10. A starts at 08:20, and B when the tray is back at 09:50.
    assert compared.ours.evaluation.mean.wait_min == (10 + 100) / 2
    assert {name: scored.evaluation.mean.wait_min for name, scored in compared.reliefs.items()} == {
        "One more tray (shared)": (10 + 70) / 2,
        "Every surgeon starting on time": (0 + 90) / 2,
        "Every patient coming on time": (20 + 110) / 2,
    }


def test_the_chance_that_staff_must_hold_a_case(tmp_path):
    # B starts when A ends, evenly over 09:00-10:40, so before 09:25 on a quarter of days.
    instance = day([{"surgery": "UNIF(60, 160)"}, {"surgery": 30}], fasting=DRINKING)
    kept = instance.replace(
        patients=[
            {"id": "A", "surgeon": "S", "surgery": "UNIF(60, 160)"},
            {
                "id": "B",
                "surgeon": "S",
                "surgery": 30,
                "kept": "08:05",
                "kept_fasting": {"drinking": "07:25"},
            },
        ]
    )
    run = orbatch.evaluate(kept, {"A": "08:00", "B": "08:05"}, replications=2, out=tmp_path)
    assert [row["not_before_min"] for row in Calls(run).appointments] == [480, 565]
    chance = details(run, [480, 565]).hold_chance
    assert chance == pytest.approx(0.25, abs=0.03)
    report = orbatch.report(out=tmp_path)
    assert report.notes[0].startswith(
        f"on {chance:.0%} of days a case could start before its patient has fasted"
    )
    assert f"On {chance:.0%} of days a case could start" in report.page.read_text(encoding="utf-8")


def test_the_page_names_who_changed_and_what_they_were_told(desk, monkeypatch):
    desk.nightly("a,S1,60 b,S1,60")
    arrival, eating, drinking = desk.told()["a"]
    monkeypatch.setattr("orbatch.huddle.drawing.draw_page", draw_page)
    desk.nightly("b,S1,60")
    told = f"arrive {arrival}, stop eating {eating}, stop drinking {drinking}"
    assert rows_of(desk.file(".html"), "What has changed since the first call list?") == [
        ["a", "withdrawn", "yes: do not come", "issue 2: taken off the list", told, "-"]
    ]
    practices = rows_of(desk.file(".html"), "Is this better than what we do?")
    assert practices[1][0] == "Back to back, called 60 min ahead (current practice)"


def test_a_run_of_format_1_gets_the_whole_page(tmp_path):
    shutil.copytree(ROOT / "tests/released/1/store", tmp_path / "out")
    report = orbatch.report(out=tmp_path / "out")
    surgeons = list(report.run.instance.working_surgeons)
    assert [row[0] for row in rows_of(report.page, "What does each surgeon get?")][
        : len(surgeons)
    ] == surgeons


@pytest.mark.slow
def test_a_frontier_over_the_promise_is_shown_whatever_the_runs_own_promise(tmp_path):
    instance = day([{"surgery": "LOGN(60, 20)", "preop": 20}] * 3)
    points = orbatch.frontier(instance, over="promise", effort="quick", jobs=1, out=tmp_path)
    run = orbatch.run(instance.replace(lists_within=5), method="percentile", out=tmp_path)
    rows = rows_of(orbatch.report(run.run_id, out=tmp_path).page, "What else could we choose?")
    assert [row[:3] for row in rows] == [
        [f"{within} min", point.run_id[:8], f"{point.wait_min:.1f}"]
        for within, point in zip((0, 5, 15, 30, 60), points, strict=True)
    ]
