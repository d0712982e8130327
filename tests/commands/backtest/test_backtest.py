import html
import re

import polars as pl
import pytest
from typer.testing import CliRunner

import orbatch
from benchmarks.units import Unit
from orbatch.cli import app
from orbatch.commands.backtest.past_days import as_listed
from orbatch.hospital.case_rows import CaseRow
from tests.builders import department, table


def log(last_day_minutes):
    """Each day, ten 30-minute cases booked 40 minutes apart, which run exactly so until the last day."""
    lines = ["id,date,surgeon,room,booked,booked_start,room_in,surgery"]
    for day in range(4, 9):
        minutes = last_day_minutes if day == 8 else 30
        for case in range(10):
            booked, actual = (480 + case * (length + 10) for length in (30, minutes))
            lines.append(
                f"secret{day}{case},2027-01-0{day},S1,OR "
                f"1,30,{booked // 60}:{booked % 60:02},{actual // 60}:{actual % 60:02},{minutes}"
            )
    return "\n".join(lines)


def backtest(write, tmp_path, name, last_day_minutes):
    unit = write("unit.json", department(defaults={"preop": 60}, overtime_after="15:00"))
    return orbatch.backtest(
        write("log.csv", log(last_day_minutes)), unit, effort="quick", jobs=1, out=tmp_path / name
    )


def test_the_booked_day_is_replayed_with_its_real_durations_and_no_day_sees_its_own(write, tmp_path):
    usual, slow = backtest(write, tmp_path, "usual", 30), backtest(write, tmp_path, "slow", 35)
    assert usual.warnings == ("2 of 5 days are tested; those before them only feed the fit",)
    # On the slow day, case k starts 5k minutes late, and the last ends at 08:00 + 9 * 45 + 35 minutes.
    booked = slow.days.filter(method="booked").select("wait_min", "completion_min", "overtime_min")
    assert booked.rows() == [(0, 870, 0), (22.5, 920, 20)]
    assert slow.fidelity["error_min"].to_list() == pytest.approx([0, 0, 0], abs=1e-9)
    assert set(table(tmp_path / "usual", "runs")["run_id"]) == set(table(tmp_path / "slow", "runs")["run_id"])
    assert not table(tmp_path / "slow", "instances")["instance_json"].str.contains("secret").any()

    first, second = slow.days.filter(method="orbatch")["wait_min"] - booked["wait_min"]
    paired = slow.differences.filter(against="booked").select(pl.col("wait_min", "wait_min_ci95")).row(0)
    assert paired == pytest.approx(((first + second) / 2, 12.706 * abs(first - second) / 2), rel=1e-4)
    assert "<svg" in slow.page.read_text()


COLUMNS = "date,surgeon,room,booked_start,room_in,surgery,status,scheduled arrival,checked_in"
# Thirty earlier cases of exactly an hour, with no gaps to learn a turnover from.
HISTORY = [f"2026-12-{day:02},S1,OR 1,08:00,08:00,60,Done,," for day in range(1, 31)]


def one_day(write, tmp_path, *rows, options=None, **fields):
    """Pre-op takes 30 minutes and turnover 10, and patients are called an hour ahead."""
    unit = write("unit.json", department(**{"defaults": {"preop": 30}, "turnover": 10} | fields))
    path = write("log.csv", "\n".join([COLUMNS, *HISTORY, *(f"2027-01-04,{row}" for row in rows)]))
    return orbatch.backtest(path, unit, effort="quick", jobs=1, out=tmp_path, **options or {})


def on(result, method, *columns):
    return result.days.filter(method=method).select(columns).row(0)


def test_the_plan_does_not_know_who_will_stay_away(write, tmp_path):
    first, last = "S1,OR 1,08:00,08:00,60,Done,,", "S1,OR 1,10:20,10:20,60,Done,,"
    options = {"keep_order": True}
    full = one_day(write, tmp_path, first, "S1,OR 1,09:10,09:10,60,Done,,", last, options=options)
    gap = one_day(write, tmp_path, first, "S1,OR 1,09:10,,,Cancelled,,", last, options=options)
    assert len(table(tmp_path, "runs")) == 1  # both logs were planned as one and the same day
    assert on(gap, "orbatch", "cases", "called_off") == (2, 1)
    # Today the first waits from 07:30 to 08:00. The last is ready at 09:50, and finds the room free.
    assert on(gap, "booked", "wait_min", "list_end_min") == (15, 650)
    assert "the 1 that were cancelled or did not come" in " ".join(gap.assumptions)
    assert not any("left out" in note for note in gap.notes)
    assert "hindsight" in " ".join(full.assumptions)


def test_a_cancelled_case_in_no_known_room_is_left_out_and_named(write, tmp_path):
    result = one_day(write, tmp_path, "S1,OR 1,08:00,08:00,60,Done,,", "S1,Unassigned,09:10,,,Cancelled,,")
    assert result.warnings[0] == (
        "left out 1 row called off, in a room or on a list that the department file lacks: row 33"
    )


@pytest.mark.parametrize(
    ("rows", "order"),
    [
        ([("S1", 480, None), ("S2", 500, None), ("S1", None, None), ("S1", 700, None)], [0, 2, 1, 3]),
        # Newest first, and running so late that the second case began after the third was booked.
        ([("S1", 600, 720), ("S1", None, 620), ("S1", 480, 490)], [2, 1, 0]),
        # The first patient was late, so the one to follow went first.
        ([("S1", 480, 560), ("S1", None, 485)], [0, 1]),
        # The third never came.
        ([("S1", 480, 480), ("S1", None, 550), ("S1", None, None), ("S1", None, 620)], [0, 1, 2, 3]),
        ([("S1", None, 600), ("S1", None, 480)], [1, 0]),
    ],
)
def test_a_case_to_follow_comes_after_the_one_before_it(rows, order):
    blank = CaseRow(**dict.fromkeys(CaseRow._fields))
    day = [
        blank._replace(row=number, surgeon=surgeon, booked_start=booked, room_in=began)
        for number, (surgeon, booked, began) in enumerate(rows)
    ]
    assert [row.row for row in as_listed(day)] == order


def test_a_case_that_was_done_is_finished_and_its_list_overruns(write, tmp_path):
    rows = "S1,OR 1,08:00,08:00,500,Done,,", "S1,OR 1,,16:30,60,Done,,", "S2,OR 2,08:00,08:00,60,Done,,"
    result = one_day(write, tmp_path, *rows, options={"keep_order": True})
    # S1's second case starts at 16:30, after the window's end at 16:00, and ends 90 minutes past it.
    for method in "booked", "orbatch":
        assert on(result, method, "cancellations", "overruns", "overrun_min") == (0, 1, 90)
    columns = "surgeon", "reference_end_min", "overrun_probability", "reference_overrun_probability"
    assert result.lists.select(columns).rows() == [("S1", 1050, 1, 1), ("S2", 540, 0, 0)]
    assert result.fidelity.select("n", "error_min").row(0) == (3, 0)


def test_each_surgeon_is_shown_what_a_late_patient_costs_them(write, tmp_path):
    rows = "S1,OR 1,08:00,08:00,60,Done,07:00,07:20", "S2,OR 2,08:00,08:00,60,Done,07:00,07:00"
    result = one_day(write, tmp_path, *rows)
    # Nobody was ever late before, so we call both for 07:30. S1's patient is then ready at 08:20, not 07:50.
    # Today they wait 10 and 30 minutes.
    assert result.lists.select("end_min", "reference_end_min", "delay_min").rows() == [
        (560, 540, 20),
        (540, 540, 0),
    ]
    assert result.first_cases.rows() == [("OR 1", 1, 0, 1), ("OR 2", 1, 1, 1)]
    assert result.headline == (
        "Patients wait 0 minutes on average, against 20 under current practice, but lists end 10 minutes later on "
        "average, and one 20 minutes later."
    )
    assert "'S1' by 20 min" in result.warnings[-1]
    page = html.unescape(result.page.read_text())
    assert all(text in page for text in (result.headline, "09:20", "First cases on time"))

    arguments = "--department", tmp_path / "unit.json", "--effort", "quick", "--out", tmp_path
    printed = CliRunner().invoke(app, ["backtest", str(tmp_path / "log.csv"), *map(str, arguments)]).stdout
    assert printed.startswith(result.headline)
    assert re.search(r"S1 +1 +09:20 +09:00 +\+20 +0% +0%", printed)
    assert re.search(r"OR 1 +1 +0% +100%", printed)


def test_current_practice_has_the_arrivals_really_given(write, tmp_path):
    result = one_day(write, tmp_path, "S1,OR 1,08:00,09:30,60,Done,09:00,09:00")
    assert on(result, "booked", "list_end_min") == (630,)
    assert result.fidelity["error_min"].to_list() == [0, 0, 0]


def test_a_run_whose_rows_are_missing_is_made_again(write, tmp_path):
    rows = "S1,OR 1,08:00,08:00,70,Done,,", "S1,OR 1,09:10,09:20,60,Done,,"
    whole = one_day(write, tmp_path, *rows)
    file = tmp_path / "appointments" / f"{table(tmp_path, 'runs')['run_id'].item()}.parquet"
    file.unlink()
    assert one_day(write, tmp_path, *rows).days.equals(whole.days)
    assert file.exists()


def test_a_negative_promise_is_refused(write, tmp_path):
    with pytest.raises(orbatch.InputError, match="lists_within"):
        one_day(write, tmp_path, "S1,OR 1,08:00,08:00,60,Done,,", options={"lists_within": -1})


def test_a_promise_that_the_replay_breaks_day_after_day_is_warned_of(write, tmp_path):
    unit = write("unit.json", department(defaults={"preop": 30}, lateness=0))
    late = [f"2027-01-0{day},S1,OR 1,08:00,08:00,60,Done,07:00,07:{at}" for day, at in ((4, 20), (5, 22))]
    path = write("log.csv", "\n".join([COLUMNS, *HISTORY, *late]))
    result = orbatch.backtest(
        path, unit, effort="quick", keep_order=True, lists_within=0, jobs=1, out=tmp_path
    )
    assert result.warnings[-1].startswith("the list of 'S1' ended 21 minutes later than under current")
    # Delays of 20 and 22 have a standard error of 1, and Student's t for one degree of freedom is 12.7.
    assert result.headline.endswith("is from 2 days, and could be 13 minutes off.")


@pytest.mark.slow
def test_current_practice_agrees_with_the_log_of_a_unit_that_breaks_our_rules(tmp_path):
    unit = Unit(seed=34, rooms=3, doors=420, call_times=(450, 720), split=0.7, urgent=0.2)
    path = unit.write_log(tmp_path / "log.csv", 5)
    result = orbatch.backtest(
        path, orbatch.draft_department(path).department, effort="quick", jobs=1, out=tmp_path
    )
    ready, began = (pl.col(name).str.to_time("%H:%M") for name in ("Ready", "Wheels in"))
    logged = pl.read_csv(path).group_by("Date").agg(wait=(began - ready).dt.total_minutes().mean())
    tested = logged.filter(pl.col("Date").is_in(result.days["date"].cast(pl.String).to_list()))
    waits = dict(result.means.select("method", "wait_min").rows())
    assert waits["booked"] == pytest.approx(tested["wait"].mean(), rel=0.05)
    assert waits["orbatch"] < 0.6 * waits["booked"]
    assert any("urgent case" in assumption for assumption in result.assumptions)


def test_an_urgent_case_is_in_no_plan_and_holds_up_its_room(write, tmp_path):
    rows = (
        "S1,OR 1,08:00,08:00,60,Done,,,",
        "On call,OR 1,,09:10,100,Done,,,Urgent",
        "S1,OR 1,09:10,11:00,60,Done,,,",
    )
    lines = [f"{COLUMNS},priority", *(f"{row}," for row in HISTORY), *(f"2027-01-04,{row}" for row in rows)]
    unit = write("unit.json", department(defaults={"preop": 30}, turnover=10, planned_ends={"S1": "11:30"}))
    result = orbatch.backtest(write("log.csv", "\n".join(lines)), unit, effort="quick", jobs=1, out=tmp_path)
    # They are ready at 07:30 and 08:40, and go in at 08:00 and 11:00.
    assert on(result, "booked", "cases", "wait_min", "late_finishes", "late_finish_min") == (2, 85, 1, 30)
