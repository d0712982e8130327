import json
import os
import subprocess
import sys

import pytest

import orbatch
from tests.builders import FIVE_PATIENTS, INSTANCES, ORBATCH, document, hand_day, is_legal, table, window

QUICK = "--effort", "quick"


def test_a_bad_input_fails_alone(cli, write):
    bad = write("bad.json", document(holding_bed=1))
    result = cli("run", bad, "missing.json", FIVE_PATIENTS, *QUICK)
    assert result.exit_code == 1
    assert [line for line in result.stderr.splitlines() if not line.startswith("warning")] == [
        f"error: {bad}: top level: unknown key 'holding_bed'; did you mean 'holding_beds'?",
        "error: missing.json: cannot be read: No such file or directory",
        "error: 2 of 3 inputs failed",
    ]
    assert all(
        f"\n{arrival}   {patient} " in result.stdout
        for patient, arrival in table("outputs", "appointments").select("patient_id", "arrival").rows()
    )
    assert f"Stored in outputs as run {table('outputs', 'runs')['run_id'].item()}" in result.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--method", "bpts"], "the choices are auto, sts, ipets, bpets"),
        (["--effort", "hard"], "the choices are quick, normal, thorough"),
        (["--method", "spt", "--hedge", "1.5"], "from 0 to 1"),
        (["--method", "spt", "--hedge", "nan"], "from 0 to 1"),
        (["--hedge", "0.5"], "it goes with spt, lpt"),
        (["--method", "spt", "--lead", "30"], "it goes with back-to-back"),
        (["--method", "back-to-back", "--lead", "-5"], "from 0"),
        (["--method", "sts", "--replications", "2000000000"], "limit of 100,000"),
        (["--seed", "-1"], "seed"),
        (["--jobs", "0"], "jobs"),
        (["--time-limit", "0"], "time limit"),
        (["--column", "surgon=x"], "did you mean 'surgeon'"),
    ],
)
def test_wrong_usage(cli, tmp_path, options, message):
    result = cli("run", FIVE_PATIENTS, *options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "outputs").exists()


@pytest.mark.parametrize("engine", ["fast", "simpy"])
def test_evaluate_and_query_the_day_worked_by_hand(cli, write, engine):
    day, times = (
        write("day.json", hand_day().model_dump_json()),
        write("times.csv", "patient_id,arrival\nC,9:00\nA,07:00\nB,07:30\n"),
    )
    result = cli("evaluate", day, times, "--replications", 2, "--engine", engine)
    assert "is overfull; likely to be cancelled: 'C' (100%, to arrive 09:00)" in result.stderr
    sql = "SELECT method, wait_min, completion_min, cancellations, overtime_min FROM runs"
    assert cli("query", sql, "--format", "csv").stdout.splitlines()[1] == "given,55.0,720.0,1.0,30.0"
    assert json.loads(cli("query", "SELECT arrivals_min FROM schedules", "--format", "json").stdout) == [
        {"arrivals_min": [420, 450, 540]}
    ]
    assert cli("query", "SELECT arrivals_min FROM schedules").stdout.splitlines()[1] == "[420, 450, 540]"


def test_evaluate_takes_any_minute_and_warns_of_a_bound(cli, write):
    day = write("day.json", document([{"surgery": 60, "latest": "09:00"}]))
    result = cli("evaluate", day, write("times.csv", "patient_id,arrival\nA,09:07\n"), "--replications", 1)
    assert result.exit_code == 0
    assert "patient 'A' arrives at 09:07, after their latest, 09:00" in result.stderr


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("SELECT FROM WHERE", "the query failed"),
        ("SELECT * FROM run", "the tables are runs,"),
        ("SELECT x FROM runs", '"x"'),
    ],
)
def test_a_bad_query(cli, sql, message):
    assert "holds no results" in cli("query", sql).stderr
    cli("run", FIVE_PATIENTS, "--method", "spt")
    result = cli("query", sql)
    assert result.exit_code == 1
    assert message in result.stderr


@pytest.mark.parametrize("method", ["auto", "bpets"])
def test_an_overfull_day_is_scheduled_and_its_sacrifices_are_named(cli, write, method):
    result = cli(
        "run", write("day.json", document([{"surgery": "NORM(200, 5)"}] * 5)), "--method", method, *QUICK
    )
    doomed = (
        table("outputs", "appointments")
        .sql("SELECT patient_id FROM self WHERE cancel_probability > 0.2")
        .to_series()
    )
    assert (result.exit_code, len(doomed) >= 2) == (0, True)
    assert "overfull" in result.stderr
    assert all(f"'{patient}' (" in result.stderr for patient in doomed)
    assert ("does not fit its windows" in result.stderr) == (method == "bpets")


def test_a_misspelt_statement_is_named(cli):
    result = cli("query", "SELEC 1")
    assert (result.exit_code, "'SELEC'" in result.stderr) == (1, True)


def test_users_text_cannot_drive_the_terminal(cli, write):
    result = cli(
        "run", write("day.json", document([{"id": "[red]<b>\x1b[2J", "surgery": 5}])), "--method", "spt"
    )
    assert "[red]<b>\\x1b[2J" in result.stdout


def test_a_run_cut_short_is_legal_marked_and_never_reused(cli):
    path = INSTANCES / "surgery-centre.json"
    for _ in range(2):
        result = cli("run", path, "--effort", "thorough", "--time-limit", 0.01)
        assert "cut this run short" in result.stderr
        assert "Already stored" not in result.stdout
    assert table("outputs", "runs")["cut_short"].all()
    assert is_legal(orbatch.read_instance(path), table("outputs", "appointments")["arrival_min"][:23])
    assert "cut" not in cli("run", FIVE_PATIENTS, *QUICK, "--time-limit", 600).stderr


@pytest.mark.slow
def test_the_frontier_trades_wait_against_finish_under_the_original_weights(cli):
    path = INSTANCES / "surgery-centre.json"
    assert cli("frontier", path, *QUICK).exit_code == 0
    runs = table("outputs", "runs").sort("wait_min")
    assert 5 <= len(runs) <= 9 and set(runs["method"]) == {"frontier"}
    assert (runs["completion_min"].diff().drop_nulls() < 0).all()
    assert all(runs[name].max() - runs[name].min() > 20 for name in ("wait_min", "completion_min"))
    priced = (
        10 * runs["wait_min"] + runs["completion_min"] - 390 + 2 * runs["overtime_min"]
    ) / 60 + 20 * runs["cancellations"]
    assert runs["objective"].to_list() == pytest.approx(priced.to_list())
    assert "Already stored" in cli("frontier", path, *QUICK).stdout


def test_keep_order_sets_times_only(cli, write):
    day = write(
        "day.json",
        document([{"surgery": "EXPO(60)"}, {"surgery": 10}], surgeons={"S": [window()]}, weights={"wait": 5}),
    )
    cli("run", day, *QUICK, "--out", "free")
    cli("run", day, *QUICK, "--out", "kept", "--keep-order")
    assert [table(out, "appointments")["arrival_min"].is_sorted() for out in ("free", "kept")] == [
        False,
        True,
    ]


def test_validate_loads_no_numerical_library():
    script = "import sys; from orbatch.cli import app; app(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script, "validate", FIVE_PATIENTS], text=True)
    assert "valid, 5 patients" in printed
    assert not {"numpy", "polars", "numba", "cvxpy"} & set(printed.split())


def test_a_reader_that_stops_early_does_not_stop_the_work(tmp_path, write):
    reader, writer = os.pipe()
    os.close(reader)
    days = FIVE_PATIENTS, write("day.json", document())
    command = [*ORBATCH, "run", *days, "--method", "spt", "--out", tmp_path / "store"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, "error" in done.stderr.lower()) == (0, False)
    assert len(table(tmp_path / "store", "runs")) == 2
