import csv
import os
import re
import shutil
import subprocess
import zipfile

import pytest

import orbatch
from orbatch.call_list.calls import Calls
from orbatch.call_list.listings import call_list
from tests.builders import day, hand_day, table, window

HOSTILE = ["=1+1", "<b>$x$</b>", "'quoted", "007", "<script>document.title='run'</script>"]
QUESTIONS = [
    "Running order",
    "How will the day go?",
    "Who is where, and when?",
    "What does each surgeon get?",
    "Where does the waiting come from?",
    "Where is it tight?",
    "Is this better than what we do?",
    "What would help?",
]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    out = tmp_path_factory.mktemp("report") / "out"
    patients = [
        {"id": name, "surgery": "LOGN(70, 20)", "surgeon": "@S", "booked_start": "09:00"} for name in HOSTILE
    ]
    instance = day(
        patients, name="../../<i>x", surgeons={"@S": [window()]}, rooms={"<u>R": [window()]}, holding_beds=2
    )
    orbatch.run(instance, method="percentile", out=out)
    return orbatch.report(out=out), out


def test_users_text_stays_text_in_every_file(hostile):
    report, out = hostile
    assert [path.name for path in out.parent.iterdir()] == ["out"]
    assert report.page.parent == out / "reports"
    assert not re.search("<(b>[$]|script|i>|u>)", report.page.read_text())
    rows = list(csv.reader(report.call_list.read_text().splitlines()))
    assert rows[1][:3] == ["'=1+1", "08:00", "'@S"]
    assert b"<f>" not in zipfile.ZipFile(report.workbook).read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize("form", ["call_list", "workbook"])
def test_a_call_list_comes_back_through_keep(hostile, form):
    report, _ = hostile
    kept = orbatch.keep_times(report.run.instance, getattr(report, form)).instance
    assert [case.kept for case in kept.cases] == report.run.appointments["arrival_min"].to_list()


def test_comparisons_go_in_evaluations_and_never_in_runs(hostile):
    report, out = hostile
    assert "The booked times" in report.page.read_text()
    assert len(table(out, "runs")) == 1 < len(table(out, "evaluations"))


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_the_page_in_a_browser(hostile, tmp_path):
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    flags += [
        f"--user-data-dir={tmp_path}",
        "--enable-logging=stderr",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    shown = subprocess.run(
        ["chromium", *flags, "--dump-dom", hostile[0].page.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    )
    assert re.findall("<h2>(.*)</h2>", shown.stdout) == QUESTIONS
    assert "<title>../../&lt;i&gt;x</title>" in shown.stdout
    assert shown.stdout.count("<svg") == 2
    # The page forbids itself every request, and the browser would log an attempt.
    assert "Content Security Policy" not in shown.stderr
    assert not re.search(r'(src|href)="(?!#|data:)', shown.stdout)


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    fasting = [
        {"stop": "eating", "hours": 8, "before": "arrival"},
        {"stop": "drinking", "hours": 2, "before": "surgery"},
    ]
    times = {"A": "07:00", "B": "07:30", "C": "09:00"}
    return orbatch.evaluate(
        hand_day().replace(fasting=fasting), times, replications=2, out=tmp_path_factory.mktemp("hand")
    )


def test_the_call_list_of_the_day_worked_by_hand(by_hand, hostile):
    header, _, b, c = call_list(Calls(by_hand))
    assert header[8:10] == ["stop eating", "stop drinking"]
    assert b == [
        "B",
        "07:30",
        "S",
        "R",
        "09:15",
        "09:15",
        "12:00",
        "12:00",
        "23:30 the day before",
        "07:15",
        "",
        "09:15",
        "",
        "",
    ]
    assert c[3:8] == [""] * 5
    assert not any(name.startswith("stop") for name in call_list(Calls(hostile[0].run))[0])


def test_an_unknown_run(cli, hostile):
    result = cli("report", "../x", "--out", hostile[1])
    assert (result.exit_code, "has no runs whose id begins" in result.stderr) == (1, True)
