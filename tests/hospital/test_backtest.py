import polars as pl
import pytest

import orbatch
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
