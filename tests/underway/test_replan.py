"""The command, on days small enough to work out by hand."""

import csv
import json

import numpy as np
import pytest

import orbatch
from benchmarks.invented import write_csv
from benchmarks.mornings import HEADERS, seen_by, status_rows
from orbatch import InputError, OptionError
from orbatch.base.clock import format_clock
from orbatch.plan.grid import broken_order
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import department_of
from orbatch.simulate.kernel import simulate_visits
from orbatch.store.tables import TABLES
from tests.builders import awkward_department, day, department, snapshot, table, window

HEADER = "id,date,room,scheduled arrival,checked in,ready,wheels in,wheels out,discharged,status\n"
DATE = "2027-01-12"
HOURS = {"closes": "18:00", "rooms": {"R": [window(end="18:00")]}, "surgeons": {"S": [window(end="18:00")]}}
TIMES = {"A": "08:00", "B": "10:00", "C": "12:00", "D": "14:00"}
AN_HOUR_LATE = {"A": "R,,08:00,08:30,09:30,,,"}  # so the others can start at 11:30, 13:30 and 15:30


def line(patients=({},) * 4, **fields):
    """Each takes 30 minutes of pre-op, 120 of surgery and 60 of recovery, so nobody waits at `TIMES`."""
    cases = [{"preop": 30, "surgery": 120, "recovery": 60} | own for own in patients]
    return day(cases, **{"date": DATE, "name": "unit"} | HOURS | fields)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "outputs"


@pytest.fixture
def status(write):
    def written(rows, header=HEADER):
        blank = dict.fromkeys(TIMES, ",,,,,,,")
        return write(
            "status.csv", header + "".join(f"{name},{DATE},{row}\n" for name, row in (blank | rows).items())
        )

    return written


@pytest.fixture
def replan(out, status):
    def replanned(rows, now="10:00", instance=None, times=TIMES, **options):
        if "run" not in options:
            orbatch.evaluate(instance or line(), times, replications=200, jobs=1, out=out)
        return orbatch.replan(status(rows), now, effort="quick", jobs=1, out=out, **options)

    return replanned


@pytest.fixture(autouse=True)
def quickly(monkeypatch, request):
    monkeypatch.setattr("orbatch.underway.computing.REPORT_DAYS", 1000)
    if "page" not in request.node.name:
        monkeypatch.setattr("orbatch.underway.reporting.replan_page", lambda _: b"")


def moves(result):
    return {row["patient_id"]: row["arrival_min"] - row["told_min"] for row in result.calls.to_dicts()}


def by_id(result, column):
    return dict(result.run.appointments.select("patient_id", column).rows())


def call_list(result):
    with result.call_list.open(encoding="utf-8-sig") as file:
        return {row["patient_id"]: row for row in csv.DictReader(file)}


def said(messages, *words):
    return any(all(word in message for word in words) for message in messages)


def test_a_room_an_hour_behind_has_those_within_reach_come_an_hour_later(replan):
    result = replan(AN_HOUR_LATE)
    assert moves(result) == {"C": 60, "D": 60}
    assert by_id(result, "start_p50_min") == {"A": 570, "B": 690, "C": 810, "D": 930}
    assert result.run.lists.select("end_min", "reference_end_min").row(0) == (1050, 1050)
    assert result.run.wait_min == 30  # A and B an hour each
    assert (
        result.calls["say"][0]
        == "Please come at 13:00 instead of 12:00. Pick-up is likely from 16:30 to 16:30."
    )
    assert "wait 0 minutes on average, against 60 if left alone" in result.headline


@pytest.mark.parametrize(
    ("options", "patients", "expected"),
    [
        ({"notice": 121}, [{}] * 4, {"D": 60}),
        ({"notice": 241}, [{}] * 4, {}),
        ({"least_move": 70}, [{}] * 4, {}),  # which would put the list off by ten minutes
        ({}, [{}, {}, {"latest": "12:20"}, {"earliest": "14:00", "latest": "14:00"}], {"C": 20}),
        ({}, [{}, {}, {"kept": "12:00"}, {}], {"C": 60, "D": 60}),
    ],
)
def test_notice_least_move_and_bounds_limit_the_moves(replan, options, patients, expected):
    assert moves(replan(AN_HOUR_LATE, instance=line(patients), **options)) == expected


def test_a_move_that_saves_little_is_not_worth_a_call_and_nobody_comes_earlier(replan):
    assert moves(replan({"A": "R,,08:00,08:30,08:35,,,"}, least_move=5)) == {}
    assert moves(replan({"A": "R,,08:00,08:30,08:30,09:00,,"})) == {}


def test_someone_who_has_come_early_is_not_phoned(replan):
    assert moves(replan(AN_HOUR_LATE | {"C": ",,09:55,,,,,"})).keys() == {"D"}


def test_an_order_holds_even_where_breaking_it_would_spare_waiting(replan):
    # C and D come half an hour apart, and D cannot move. C could save three hours by going after D.
    patients, times = [{}, {}, {}, {"surgery": 30, "latest": "12:30"}], TIMES | {"D": "12:30"}
    assert moves(replan(AN_HOUR_LATE, instance=line(patients), times=times)) == {"C": 90}
    assert moves(replan(AN_HOUR_LATE, instance=line(patients, keep_order=True), times=times)) == {"C": 25}


def test_a_list_has_one_allowance_however_often_it_is_replanned(replan):
    uncertain = line(
        [{"surgery": "UNIF(60, 180)"}] * 4, lists_within=8, weights={"wait": 10, "cancellation": 0}
    )
    first = replan(AN_HOUR_LATE, instance=uncertain)
    ends = first.run.lists.row(0, named=True)
    assert 5 < ends["end_min"] - ends["reference_end_min"] <= 8
    told = {name: f",{time},,,,,," for name, time in by_id(first, "arrival").items() if name != "A"}
    for again in (
        replan(AN_HOUR_LATE, run=first.run.run_id[:8], seed=1, least_move=5),
        replan(AN_HOUR_LATE | told, instance=uncertain, seed=1, least_move=5),  # the status has the new times
    ):
        later = again.run.lists.row(0, named=True)
        assert later["reference_end_min"] == pytest.approx(ends["reference_end_min"], abs=5)
        assert 5 < later["end_min"] - later["reference_end_min"] <= 8.5
        assert ends["allowance_used_min"] <= later["allowance_used_min"] <= 8.5


def test_calls_that_nothing_shows_to_have_been_made_are_named(replan):
    first = replan(AN_HOUR_LATE)
    assert said(replan(AN_HOUR_LATE, now="10:05").warnings, "'C', 'D'", f"--run {first.run.run_id[:8]}")
    assert not said(replan(AN_HOUR_LATE, now="10:05", run=first.run.run_id).warnings, "earlier replan")


def test_the_time_in_the_status_outranks_the_runs(replan):
    result = replan(AN_HOUR_LATE | {"C": ",13:00,,,,,,"})
    assert moves(result) == {"D": 60}
    assert by_id(result, "arrival")["C"] == "13:00"
    assert said(result.notes, "'C' 13:00, not 12:00")


def test_facts_hold_in_another_room_and_another_order(replan):
    instance = line([{"rooms": ["R"]}] * 4, rooms=HOURS["rooms"] | {"Q": [window()]})
    rows = {
        "A": "r,,08:00,08:30,,,,",
        "B": " q ,,08:00,08:20,08:20,,,",
        "C": "Annexe,,07:00,07:10,07:10,07:50,08:30,",
    }
    result = replan(rows, instance=instance)
    assert by_id(result, "room") == {"A": "R", "B": "Q", "C": "Annexe", "D": "R"}
    assert by_id(result, "start_p50_min") == {"A": 620, "B": 500, "C": 430, "D": 870}
    assert said(result.warnings, "row 4", "'Annexe'")


FASTING = [
    {"stop": "fluids", "hours": 2, "before": "surgery"},
    {"stop": "food", "hours": 6, "before": "arrival"},
]


def test_one_who_is_called_later_may_eat_and_drink_later(replan):
    row = call_list(replan(AN_HOUR_LATE, instance=line(fasting=FASTING)))["C"]
    assert (row["stop fluids"], row["stop food"], row["surgery_not_before"]) == ("11:30", "07:00", "13:30")
    assert "Stop fluids at 11:30. Still no food (from 07:00)." in row["say"]


@pytest.mark.parametrize("word", ["Cancelled", "No show"])
def test_a_cancellation_flags_whoever_may_be_reached_before_they_have_fasted(replan, word):
    # C was to wait until 12:30, and so drank until 10:30. Without B, the room is free at 10:30.
    rows = {"A": "R,,08:00,08:30,08:30,,,", "B": f",,,,,,,{word}"}
    result = replan(rows, instance=line(fasting=FASTING), times=TIMES | {"C": "10:30"})
    assert by_id(result, "start_p50_min") == {"A": 510, "C": 660, "D": 870}
    assert said(result.warnings, "'C' may be reached at 11:00", "not before 12:30")
    flagged = {
        name: (row["surgery_not_before"], row["surgery_from"])
        for name, row in call_list(result).items()
        if row["fasting"]
    }
    assert flagged == {"C": ("12:30", "12:30")}


def test_an_add_on_is_told_when_to_come_and_its_delays_are_named(out, write):
    orbatch.evaluate(line(fasting=FASTING), TIMES, replications=10, out=out)
    unit = write("unit.json", department(**HOURS, booked_cv=0, defaults={"preop": 20}))
    rows = "id,surgeon,booked minutes,checked in,ready,wheels in,wheels out,discharged\nA,S,,08:00,08:30,08:30,,\n"
    path = write(f"{DATE}.csv", rows + "B,S,,,,,,\nC,S,,,,,,\nD,S,,,,,,\nX,s,45,,,,,\n")
    with pytest.raises(InputError, match=r"row 6: 'X' is not in the run.*--department"):
        orbatch.replan(path, "10:00", out=out)
    result = orbatch.replan(path, "10:00", department=unit, effort="quick", out=out)
    assert list(result.desk.add_ons()) == [
        "The add-on 'X' is likely to start from 10:30 to 10:30, and delays 'B' by 45 min, 'C' by 45 min, 'D' by 45 min."
    ]
    assert result.calls.drop("say").rows() == [("X", None, 600), ("C", 720, 765), ("D", 840, 885)]
    assert (call_list(result)["X"]["fasting"], call_list(result)["X"]["stop food"]) == ("unknown", "")
    later = orbatch.replan(path, "10:00", run=result.run.run_id, effort="quick", out=out)
    assert call_list(later)["X"]["fasting"] == "unknown"


def test_a_case_that_no_longer_fits_is_at_risk(replan):
    result = replan(
        {"A": "R,,08:00,08:30,12:30,,,", "B": ",,10:00,10:30,,,,", "C": ",,12:00,12:30,,,,"}, now="12:30"
    )
    assert by_id(result, "cancel_probability")["D"] == 1
    assert said(result.warnings, "likely to be cancelled: 'D'")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"B": ",,10:01,,,,,"}, "row 3: checked_in at 10:01 is after --now, 10:00"),
        ({"B": ",,09:00,09:40,09:30,,,"}, "row 3: room_in at 09:30 is before ready at 09:40"),
        ({"A": ",,,,09:30,09:00,,"}, "row 2"),
        ({"A": ",,09:30,09:00,,,,"}, "row 2"),
        ({"B": "R,,,,,,,", "X": f",,,,,,,\nB,{DATE},Q,,,,,,,"}, "row 7: patient 'B' is repeated from row 3"),
        ({"": ",,09:00,,,,,"}, "row 6: has no id"),
        (dict.fromkeys(TIMES, ",,,,,,,cancelled"), "everyone has left the day"),
    ],
)
def test_a_bad_status_is_an_error_that_names_the_row(replan, out, rows, message):
    with pytest.raises(InputError, match=f"status.csv: .*{message}"):
        replan(rows)
    assert "replan" not in table(out, "runs")["method"]


def test_a_status_for_another_date_is_refused(out, write):
    run = orbatch.evaluate(line(), TIMES, replications=10, out=out)
    path = write("status.csv", "id,date\nA,2027-01-13\n")
    for named in None, run.run_id:
        with pytest.raises(InputError, match="row 2: is for 2027-01-13"):
            orbatch.replan(path, "10:00", run=named, out=out)
    with pytest.raises(InputError, match="is named for 2027-01-13"):
        orbatch.replan(write("2027-01-13.csv", "id\nA\n"), "10:00", run=run.run_id, out=out)


@pytest.mark.parametrize("options", [{"now": "ten"}, {"notice": -1}, {"least_move": -5}, {"effort": "hard"}])
def test_a_bad_option_is_refused(options):
    with pytest.raises(OptionError):
        orbatch.replan("status.csv", **{"now": "10:00"} | options)


@pytest.mark.parametrize("lacking", ["date", "checked in", "ready", "wheels in", "wheels out", "discharged"])
def test_a_missing_column_is_assumed_and_said(out, write, lacking):
    orbatch.evaluate(line(), TIMES, replications=10, out=out)
    names = "id", "date", "checked in", "ready", "wheels in", "wheels out", "discharged"
    rows = [
        names,
        ("A", DATE, "08:00", "08:30", "08:30", "10:30", "11:30"),
        ("B", DATE, "10:00", "10:30", "10:30", "", ""),
    ]
    text = "".join(
        ",".join(cell for cell, name in zip(row, names, strict=True) if name != lacking) + "\n"
        for row in rows
    )
    result = orbatch.replan(write("status.csv", text), "11:45", effort="quick", out=out)
    assert by_id(result, "discharge_p50_min") == {"A": 690, "B": 810, "C": 930, "D": 1050}
    field = lacking.replace("wheels", "room").replace(" ", "_")
    assert said([*result.notes, *result.warnings], f"no {field}", "assumed")
    assert said(result.warnings, "no row for 'C', 'D'")


def test_blank_cells_that_later_times_imply_are_filled_and_said(replan):
    result = replan({"A": ",,,,,10:40,,"}, now="10:40")
    assert by_id(result, "start_p50_min")["A"] == 520
    assert said(result.notes, "blank for 'A'")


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
    assert "The list is unchanged" in cli(*nightly).stdout
    assert orbatch.check(out=out) == []


def test_a_damaged_replan_is_made_again(replan, out):
    first = replan(AN_HOUR_LATE)
    rows = {name: len(table(out, name)) for name in TABLES}
    (out / "replans" / f"{first.run.run_id}.parquet").unlink()
    assert said(orbatch.check(out=out), "lacks rows in replans")
    assert moves(replan(AN_HOUR_LATE)) == moves(first)
    assert {name: len(table(out, name)) for name in TABLES} == rows


def test_a_status_with_no_rows_at_opening_time_gives_the_evenings_forecast(out, write):
    uncertain = line([{"surgery": "LOGN(110, 30)", "no_show": 0.1}] * 4, lateness="EXPO(5)")
    evening = orbatch.evaluate(uncertain, TIMES, replications=1000, out=out)
    result = orbatch.replan(write("status.csv", HEADER), "08:00", notice=1440, out=out)
    assert result.run.appointments.drop("run_id").equals(evening.appointments.drop("run_id"))
    assert "nobody is due 1440 minutes or more" in result.headline


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 60))])
def test_a_ragged_status_of_an_awkward_day_gives_a_legal_replan(out, tmp_path, seed):
    rng = np.random.default_rng(seed)
    instance = awkward_department(rng, real=True).replace(keep_order=seed % 2 == 0, weights={"wait": 10})
    told, now = np.sort(480 + 5 * rng.integers(0, 40, len(instance.cases))), int(rng.integers(480, 620))
    orbatch.evaluate(
        instance,
        {case.id: int(at) for case, at in zip(instance.cases, told, strict=True)},
        replications=10,
        out=out,
    )
    visits = simulate_visits(department_of(instance), told, draw_days(instance, DaySet("search", seed, 1)))
    rows = status_rows(instance, seen_by(instance, visits, 0, now), told)
    for row in rows[1:]:
        row |= {name: "" for name in HEADERS if rng.random() < 0.1}
    statuses = ["", *rng.choice(["", "Cancelled", "Completed"], len(rows) - 1, p=[0.8, 0.1, 0.1])]
    rows = [row | {"Status": word} for row, word in zip(rows, statuses, strict=True)]
    path = write_csv(
        tmp_path / "status.csv", rows, [name for name in ("Room", *HEADERS) if rng.random() < 0.15]
    )
    result = orbatch.replan(path, format_clock(now), notice=20, effort="quick", jobs=1, out=out)

    found = result.run.appointments.join(table(out, "replans"), on="patient_id")
    assert len(found) == len(rows) - statuses.count("Cancelled")
    for row in found.iter_rows(named=True):
        if row["room_in_min"] is None:
            assert (row["start_p05_min"] or now) >= now
        else:
            assert row["start_p05_min"] == row["start_p90_min"] == pytest.approx(row["room_in_min"], abs=0.01)
        if row["arrival_min"] != row["told_min"]:
            assert now + 20 <= row["told_min"] <= row["arrival_min"] - 15
            assert row["arrival_min"] in range(480, 720, 5)
    assert (result.run.lists["end_min"] - result.run.lists["reference_end_min"]).max() <= 6
    before, after = (
        len(list(broken_order(result.run.instance, found[name].to_list())))
        for name in ("told_min", "arrival_min")
    )
    assert after <= before
