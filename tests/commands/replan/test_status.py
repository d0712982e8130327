"""How a status is read, matched and filled in."""

import numpy as np
import pytest

import orbatch
from benchmarks.invented import write_csv
from benchmarks.mornings import HEADERS, seen_by, status_rows
from orbatch import InputError
from orbatch.base.clock import format_clock
from orbatch.plan.grid import broken_order
from orbatch.simulate.days import DaySet, draw_days
from orbatch.simulate.department import department_of
from orbatch.simulate.kernel import simulate_visits
from tests.builders import awkward_department, department, table, window
from tests.commands.replan.line import (
    AN_HOUR_LATE,
    DATE,
    HEADER,
    HOURS,
    TIMES,
    by_id,
    call_list,
    line,
    moves,
    said,
)

pytestmark = pytest.mark.usefixtures("quickly")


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


def test_a_status_with_no_rows_at_opening_time_gives_the_evenings_forecast(out, write):
    uncertain = line([{"surgery": "LOGN(110, 30)", "no_show": 0.1}] * 4, lateness="EXPO(5)")
    evening = orbatch.evaluate(uncertain, TIMES, replications=1000, out=out)
    result = orbatch.replan(write("status.csv", HEADER), "08:00", notice=1440, out=out)
    assert result.run.appointments.drop("run_id").equals(evening.appointments.drop("run_id"))
    assert "nobody is due 1440 minutes or more" in result.headline


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 60))])
def test_a_ragged_status_of_an_awkward_day_gives_a_legal_replan(out, tmp_path, seed):
    rng = np.random.default_rng(seed)
    instance = awkward_department(rng, real=True, in_turn=seed % 3 == 0).replace(
        keep_order=seed % 2 == 0, weights={"wait": 10}
    )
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


@pytest.mark.parametrize(
    ("times", "stages"),
    [(",,,", ["surgery", "preop"]), ("07:00,07:20,,", ["surgery"]), ("07:00,,07:30,09:50", [])],
)
def test_an_add_on_is_named_only_for_certain_stages_that_are_still_to_end(out, write, times, stages):
    orbatch.evaluate(line(), TIMES, replications=10, out=out)
    unit = write("unit.json", department(**HOURS, booked_cv=0, defaults={"preop": 20, "recovery": "EXPO(9)"}))
    path = write(
        f"{DATE}.csv", f"id,surgeon,booked minutes,checked in,ready,wheels in,wheels out\nX,S,45,{times}\n"
    )
    warnings = orbatch.replan(path, "10:00", department=unit, notice=1440, out=out).warnings
    assert [text.split(",")[0] for text in warnings if "certain" in text or "booked" in text] == [
        f"{stage} is treated as certain for 'X'" for stage in stages
    ]


@pytest.mark.parametrize(
    ("issued", "logged", "started"),
    [
        (["Ab", "x"], " aB ", "Ab"),
        ([" ab ", "x"], "AB", " ab "),
        (["ab", "AB"], "ab", "ab"),
        (["AB", "ab"], "ab", "ab"),
    ],
)
def test_letter_case_and_outer_spaces_count_only_where_they_tell_ids_apart(
    out, write, issued, logged, started
):
    orbatch.evaluate(
        line([{"id": name} for name in issued]), dict.fromkeys(issued, "08:00"), replications=2, out=out
    )
    result = orbatch.replan(write(f"{DATE}.csv", f"id,wheels in\n{logged},08:30\n"), "09:00", out=out)
    assert [row["patient_id"] for row in result.desk.patients if row["room_in_min"] == 510] == [started]


@pytest.mark.parametrize("word", ["Pre-op complete", "Consent done", "Checked in"])
def test_a_status_of_another_step_is_no_finished_surgery(replan, word):
    result = replan({"A": f"R,,08:00,08:30,,,,{word}"})
    assert by_id(result, "start_p50_min")["A"] == 600
    assert call_list(result)["A"]["now"] == "ready"


def test_a_completed_case_without_times_is_over(replan):
    result = replan({"A": "R,,08:00,08:30,,,,Completed"}, now="10:45")
    assert call_list(result)["A"]["now"] == "in recovery"
