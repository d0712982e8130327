"""What a replan stores and writes."""

import json

import pytest

import orbatch
from orbatch.store.tables import TABLES
from tests.builders import department, snapshot, table
from tests.commands.replan.line import AN_HOUR_LATE, DATE, FASTING, HEADER, moves, said

pytestmark = pytest.mark.usefixtures("quickly")


def test_the_page_and_rows_are_stored_once_and_leave_the_evenings_alone(cli, write, out):
    write("unit.json", department(fasting=FASTING))
    write(
        f"lists/{DATE}.csv", "id,surgeon,room,booked minutes\n<b>A,S1,OR 1,120\n=B,S1,OR 1,60\nC,S1,OR 1,60\n"
    )
    nightly = (
        "nightly",
        "lists",
        "--department",
        "unit.json",
        "--date",
        DATE,
        "--effort",
        "quick",
        "--keep-order",
    )
    assert cli(*nightly).exit_code == 0
    issued, evening = table(out, "issued")["run_id"].item(), snapshot(out)
    assert cli("run", f"lists/{DATE}.csv", "--department", "unit.json", "--method", "spt").exit_code == 0

    write(
        "status.csv", f"{HEADER}<b>A,{DATE},OR 1,,07:30,08:00,09:00,,,\n=B,{DATE},,,,,,,,\nC,{DATE},,,,,,,,\n"
    )
    command = "replan", "status.csv", "--now", "09:00", "--notice", "30", "--effort", "quick"
    first, stored = cli(*command), snapshot(out)
    assert (first.exit_code, "Please come at" in first.stdout) == (0, True)
    assert {path: stored[path] for path in evening} == evening
    assert (cli(*command, "--jobs", "1").stdout, snapshot(out)) == (
        first.stdout.replace("stored in", "found in"),
        stored,
    )

    run = table(out, "runs").filter(method="replan").row(0, named=True)
    assert json.loads(run["options"])["evening"] == issued
    own = table(out, "evaluations").filter(schedule_hash=run["schedule_hash"])["day_stream"]
    assert {stream.rsplit("-", 1)[0] for stream in own} == {"replan-report", "replan-search"}
    [page], [calls] = (list(out.glob(f"desk/unit/{DATE}-replan-0900-*.{kind}")) for kind in ("html", "csv"))
    assert "<b>A" not in page.read_text() and "&lt;b&gt;A" in page.read_text()
    assert "\n'=B," in calls.read_text()

    assert (cli("report").exit_code, orbatch.report(out=out).page.read_bytes()) == (0, page.read_bytes())
    assert orbatch.check(out=out) == []


def test_a_damaged_replan_is_made_again(replan, out):
    first = replan(AN_HOUR_LATE)
    rows = {name: len(table(out, name)) for name in TABLES}
    (out / "replans" / f"{first.run.run_id}.parquet").unlink()
    assert said(orbatch.check(out=out), "lacks rows in replans")
    assert moves(replan(AN_HOUR_LATE)) == moves(first)
    assert {name: len(table(out, name)) for name in TABLES} == rows
