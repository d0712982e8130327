"""What a replan says under cron."""

import csv
import datetime
import os
import re
import subprocess
import sys

import pytest

import orbatch
from tests.builders import ROOT, department
from tests.commands.replan.line import DATE, FASTING, HOURS, TIMES, line

pytestmark = pytest.mark.usefixtures("quickly")

HEADER = "id,surgeon,room,booked minutes,checked in,ready,wheels in,status\n"
REST = "B,S,R,,,,,\nC,S,R,,,,,\nD,S,R,,,,,\n"
PRIVATE = "ring 07700 900123"


@pytest.fixture
def alerts(cli, write, out):
    orbatch.evaluate(line(), TIMES, replications=10, out=out)
    write("unit.json", department(**HOURS))

    def alerted(rows, *flags):
        write(f"{DATE}.csv", HEADER + rows)
        options = "--now", "10:00", "--department", "unit.json", "--effort", "quick", "--out", str(out)
        return cli("replan", f"{DATE}.csv", *options, *flags)

    return alerted


def test_a_morning_that_goes_to_plan_is_silent(alerts):
    result = alerts("A,S,R,,08:00,08:30,08:30,\n" + REST, "--alerts")
    assert (result.exit_code, result.stdout, result.stderr) == (0, "", "")


def test_calls_are_alerts(alerts):
    result = alerts("A,S,R,,08:00,08:30,09:30,\n" + REST, "--alerts")
    assert "phone 'C': Please come at 13:00 instead of 12:00." in result.stderr
    assert (result.stdout, "the page is" in result.stderr) == ("", True)


@pytest.mark.parametrize(
    ("rows", "status"),
    [
        (f"A,S,R,,08:00,08:30,08:30,{PRIVATE}\n", 0),
        (f"A,{PRIVATE},R,,08:00,08:30,08:30,\n", 0),
        (f"A,S,{PRIVATE},,08:00,08:30,08:30,\n", 0),
        (f"A,S,R,,08:00,08:30,08:30,\nX,{PRIVATE},R,600,,,,\n", 0),
        (f"A,S,R,,08:00,08:30,08:30,\nX,S,{PRIVATE},60,,,,\n", 1),
        (f"A,S,R,,08:00,08:30,08:30,\nX,S,R,60,{PRIVATE},,,\n", 1),
    ],
)
def test_no_alert_or_mailed_error_quotes_a_cell(alerts, rows, status):
    plain, mailed = alerts(rows + REST), alerts(rows + REST, "--alerts")
    assert (plain.exit_code, mailed.exit_code) == (status, status)
    assert "900123" in plain.stderr
    assert mailed.stderr and "900123" not in mailed.stderr


@pytest.mark.slow
def test_the_manuals_cron_line_finds_the_evenings_store_from_any_folder_and_renews_its_sheets(
    tmp_path, write
):
    [job] = re.findall(r"^0 \S+ \* \* \S+ (.*orbatch replan.*)$", (ROOT / "docs/replan.md").read_text(), re.M)
    [store] = re.findall(r"^0 .*orbatch nightly.*(--out \S+)", (ROOT / "docs/evening.md").read_text(), re.M)
    assert store in job

    # `nightly` leaves a day that is over as it was, so this one must lie ahead.
    home, day = tmp_path / "srv", datetime.date.today() + datetime.timedelta(7)
    unit = write("srv/department.json", department(**HOURS, fasting=FASTING, keep_order=True, patience=30))
    write(f"srv/lists/{day}.csv", "id,surgeon,booked minutes\nA,S,120\nB,S,120\nC,S,120\nD,S,120\n")
    durations = write("srv/durations.json", (ROOT / "tests/released/2/durations.json").read_text())
    log = f"A,{day},07:10,07:40,09:50\nB,{day},08:50,09:20,\n"
    status = write("exported.csv", f"id,date,checked in,ready,wheels in\n{log}")
    scripts = {
        "srv/export-status": f"cat '{status}'",
        "srv/.venv/bin/orbatch": f"PYTHONPATH='{ROOT}' exec '{sys.executable}' -m orbatch \"$@\"",
        "bin/date": f'[ "$1" = +%F ] && echo {day} || echo 10:00',
    }
    for name, text in scripts.items():
        write(name, f"#!/bin/sh\n{text}\n").chmod(0o755)
    options = {"effort": "quick", "out": home / "outputs"}
    calls = orbatch.nightly(home / "lists", unit, durations, date=day, **options).report.call_list
    done = subprocess.run(
        ["sh", "-c", job.replace("/srv/orbatch", str(home)).replace("\\%", "%")],
        cwd="/",
        env=os.environ | {"PATH": f"{tmp_path / 'bin'}:/usr/bin:/bin"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    [(name, start)] = re.findall(r"are out of date: start '(.)' not before (\S+)", done.stderr)
    rows = {row["patient_id"]: row for row in csv.DictReader(calls.read_text().splitlines())}
    assert rows[name]["surgery_not_before"] == start
    assert "out of date" not in "".join(orbatch.replan(status, "10:00", **options).warnings)
