import datetime
import html
import re
import shutil
import subprocess

import pytest

import orbatch
from orbatch.call_list.calls import Calls
from orbatch.huddle.details import details
from orbatch.huddle.wall import wall_sheet
from orbatch.huddle.what_if import comparisons
from orbatch.huddle.words import sentence
from orbatch.simulate.department import ints
from tests.builders import ROOT, day, department, hand_day, window

DRINKING = [{"stop": "drinking", "hours": 2, "before": "surgery"}]


def rows_of(page, question):
    """The table rows under one heading, headers left out."""
    section = page.read_text(encoding="utf-8").split(f"<h2>{question}</h2>")[1].split("</section>")[0]
    rows = (re.findall("<td[^>]*>(.*?)</td>", row) for row in re.findall("<tr.*?</tr>", section))
    return [list(map(html.unescape, row)) for row in rows if row]


@pytest.fixture(scope="module")
def late_day(tmp_path_factory):
    """Each patient and the surgeon come 10 minutes late. A has surgery 08:10-09:10, and the tray is back at 09:40.

    Current practice calls B at 08:00. We call B at 09:50, who starts at 10:00 and ends at 11:00.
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


def test_the_first_sheet_has_the_running_order_with_its_marks_and_planned_end(late_day):
    page = late_day.page.read_text(encoding="utf-8")
    assert page.index('<section class="sheet"') == page.index("<section")
    assert rows_of(late_day.page, "Running order") == [
        ["1", "A", "08:00", "08:10", "08:10\N{EN DASH}08:10", "goes first; needs tray"],
        ["2", "B", "09:50", "10:00", "10:00\N{EN DASH}10:00", "needs tray"],
    ]
    assert "<b>S, R</b> Planned end 10:50. Expected 11:00. Chance of a late finish 100%." in page


def wall_of(instance, arrivals, out):
    run = orbatch.evaluate(
        instance, dict(zip((case.id for case in instance.cases), arrivals, strict=True)), out=out
    )
    return wall_sheet(Calls(run))


def test_lists_stand_room_by_room_and_an_overfull_one_names_the_case_to_take_off(tmp_path):
    # S is planned to end at 10:00, and has 150 minutes from 08:00. Without B, the shortest that would do, it has 110.
    instance = day(
        [{"surgeon": "PM", "surgery": 30}, {"surgery": 40}, {"surgery": 90}, {"surgery": 20}],
        surgeons={"PM": [window("13:00")], "S": [window()]},
        **{"planned_ends": {"S": "10:00"}, "patience": 30},
    )
    _, table, key = wall_of(instance, ["13:00", "08:05", "08:00", "08:10"], tmp_path).blocks
    morning, afternoon = table.groups
    assert [row[1] for row in morning.rows] == ["C", "B", "D"]
    assert (morning.alert, afternoon.alert) == (
        "Overfull: take B off the list, to bring that chance to 0%.",
        "",
    )
    assert key.startswith("The times assume this order, and that staff wait up to 30 minutes")


@pytest.mark.parametrize(("cases", "size_pt"), [(6, 12), (35, 10), (90, 9)])
def test_the_type_shrinks_to_fit_one_sheet_for_as_long_as_it_can_be_read(tmp_path, cases, size_pt):
    instance = day([{"id": f"{number}", "surgery": 5} for number in range(cases)])
    assert wall_of(instance, ["08:00"] * cases, tmp_path).sheet_pt == pytest.approx(size_pt, abs=0.5)


@pytest.mark.parametrize(
    ("remark", "expected"),
    [
        (
            "lists end later: 'S' by 20 min; --lists-within 5 would bound that",
            "Lists end later: 'S' by 20 min.",
        ),
        ("hold their surgery, or plan anew with --afresh and phone them", "Hold their surgery."),
        (
            "This reorders 1 list; with --keep-order they wait 9.",
            "This reorders 1 list; in the order listed they wait 9.",
        ),
        (
            "the promise of lists_within 2.5 is broken",
            "The promise that no list ends over 2.5 minutes later is broken.",
        ),
        (
            "the list is overfull; likely to be cancelled: 'a --b'",
            "The list is overfull; likely to be cancelled: 'a --b'.",
        ),
    ],
)
def test_a_remark_loses_its_flags_and_nothing_else(remark, expected):
    assert sentence(remark) == expected


def test_the_page_names_no_flag_and_does_not_call_current_practice_today(late_day):
    assert any("--lists-within" in warning for warning in late_day.run.warnings)
    text = re.sub(
        "<style.*?</style>|<[^>]*>", " ", late_day.page.read_text(encoding="utf-8"), flags=re.DOTALL
    )
    assert "Lists end later than under current practice" in text
    assert re.findall("--|today", text, re.IGNORECASE) == []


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
    report = orbatch.report(run.run_id, out=tmp_path)
    (_, _, _, not_before, _, note) = rows_of(report.page, "Running order")[1]
    chance = re.fullmatch(r"watch the fast \((\d+)%\)", note)[1]
    assert (not_before, int(chance)) == ("09:25", pytest.approx(25, abs=3))
    assert f"On {chance}% of days a case could start" in report.page.read_text(encoding="utf-8")


def test_the_page_names_who_changed_and_what_they_were_told(write, tmp_path):
    def nightly(rows):
        folder = write("lists/2027-01-11.csv", f"id,surgeon,booked\n{rows}").parent
        unit, date = write("unit.json", department()), datetime.date(2027, 1, 11)
        return orbatch.nightly(folder, unit, date=date, effort="quick", jobs=1, out=tmp_path / "out").report

    arrival = nightly("a,S1,60\nb,S1,60\n").run.appointments["arrival"][0]
    page = nightly("b,S1,60\n").page
    assert rows_of(page, "What has changed since the first call list?") == [
        ["a", "withdrawn", "yes: do not come", "issue 2: taken off the list", f"arrive {arrival}", "-"]
    ]
    assert "and not to come: a." in page.read_text(encoding="utf-8").split("</section>")[0]
    practices = rows_of(page, "Is this better than what we do?")
    assert practices[1][0] == "Back to back, called 60 min ahead (current practice)"


def test_occupancy_on_the_day_worked_by_hand():
    found = details(hand_day(), ints([420, 450, 540]), seed=0)

    def when(values):
        return found.times_min[values > 0].tolist()

    assert when(found.holding.usual) == list(range(420, 615, 5))
    assert when(found.pacu.usual) == list(range(540, 720, 5))
    assert when(found.holding.queue_chance) == [*range(450, 480, 5), *range(540, 555, 5)]
    assert when(found.pacu.queue_chance) == [615, 620, 625]
    assert found.wait_p90_min.tolist() == [30, 90, 45]
    assert (found.good_day.overtime_min, found.bad_day.overtime_min, found.cancel_chance) == (30, 30, 1)


def test_one_more_pacu_place_on_the_day_worked_by_hand(tmp_path):
    # B goes straight to the PACU at 10:15, and so waits 15 minutes less and leaves at 11:45.
    compared = comparisons(
        orbatch.evaluate(hand_day(), {"A": "07:00", "B": "07:30", "C": "09:00"}, replications=2, out=tmp_path)
    )
    assert compared.reliefs["One more PACU place"].evaluation.mean[1:] == (50, 705, 1, 15, 615)
    assert compared.ours.evaluation.mean[1:] == (55, 720, 1, 30, 615)


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("chromium") and shutil.which("pdftotext")), reason="needs chromium and poppler"
)
@pytest.mark.parametrize(("cases", "lists"), [(6, 2), (22, 8), (35, 10), (45, 6)])
def test_in_a_browser_the_first_printed_sheet_has_every_case_and_no_analysis(tmp_path, cases, lists):
    kinds = "Cataract", "Laparoscopic cholecystectomy", "Right inguinal hernia repair with mesh"
    instance = day(
        [{"id": f"case-{at:03d}", "surgeon": f"S{at % lists}", "type": kinds[at % 3]} for at in range(cases)],
        patient_types={kind: {"preop": 30, "surgery": "LOGN(55, 20)"} for kind in kinds},
        surgeons={f"S{at}": [window()] for at in range(lists)},
        rooms={"Theatre": [window(count=lists)]},
        **{"fasting": DRINKING, "patience": 30, "planned_ends": {"S0": "10:00"}},
    )
    page = orbatch.report(orbatch.run(instance, method="percentile", out=tmp_path).run_id, out=tmp_path).page
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --disable-component-update"
    printing = (
        f"--user-data-dir={tmp_path / 'profile'}",
        f"--print-to-pdf={tmp_path / 'page.pdf'}",
        page.as_uri(),
    )
    subprocess.run(
        ["chromium", *flags.split(), "--disable-sync", "--no-first-run", *printing], check=True, timeout=120
    )
    first, second, *_ = subprocess.check_output(["pdftotext", tmp_path / "page.pdf", "-"], text=True).split(
        "\f"
    )
    assert set(re.findall(r"case-\d+", first)) == {case.id for case in instance.cases}
    assert "Overfull" in first and "8 days in 10" in " ".join(first.split())
    assert "How will the day go?" in second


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
