import csv
import datetime
import os
import subprocess

import pytest

from orbatch import InputError, TableOptions
from orbatch.evening.next_list import next_list
from orbatch.hospital.department_file import DepartmentFile
from tests.builders import ORBATCH, department, snapshot, table

FRIDAY, MONDAY, TUESDAY = (datetime.date(2027, 1, day) for day in (8, 11, 12))
WEEK = {name: {} for name in ("monday", "tuesday", "wednesday", "thursday", "friday")}
LIST = "id,surgeon,booked\na,S1,60\nb,S1,90\nc,S1,30\n"
BROKEN = "nothing to see"


@pytest.fixture
def chosen(write, tmp_path):
    def choose(files, **fields):
        for name, text in files.items():
            write(f"lists/{name}", text)
        path, date = next_list(
            tmp_path / "lists", DepartmentFile(**department(**fields)), TableOptions(), FRIDAY, None
        )
        return path.name, date

    return choose


def test_fridays_run_does_monday(chosen):
    files = {
        "2027-01-07.csv": BROKEN,
        "2027-01-08.csv": LIST,
        "2027-01-11.csv": LIST,
        "2027-01-12.csv": BROKEN,
        "~$x.xlsx": BROKEN,
    }
    assert chosen(files, weekly=WEEK) == ("2027-01-11.csv", MONDAY)


def test_the_date_column_outranks_the_name(chosen):
    assert chosen({"exported 2027-01-08.csv": "date,surgeon,booked\n2027-01-12,S1,5\n"})[1] == TUESDAY


def test_a_holiday_needs_no_list(chosen):
    assert chosen({"2027-01-12.csv": LIST}, weekly=WEEK, holidays=["2027-01-11"])[1] == TUESDAY


@pytest.mark.parametrize(
    ("files", "weekly", "message"),
    [
        ({"2027-01-12.csv": LIST}, WEEK, "has no list for Monday 2027-01-11, a working day"),
        (
            {"2027-01-08.csv": LIST},
            {},
            "has no list for a day after 2027-01-08; the latest is for 2027-01-08",
        ),
        ({"2027-01-11.csv": BROKEN, "2027-01-12.csv": LIST}, {}, "2027-01-11.csv: no header row"),
        ({"list.csv": LIST}, {}, "list.csv: has no date"),
        ({"2027-01-11.csv": LIST, "2027-01-11 new.csv": LIST}, {}, "each hold 2027-01-11; keep one"),
    ],
)
def test_no_list_is_guessed(chosen, files, weekly, message):
    with pytest.raises(InputError, match=message):
        chosen(files, weekly=weekly)


def test_today_is_the_departments():
    east, west = (
        DepartmentFile(**department(time_zone=zone)).today() for zone in ("Pacific/Kiritimati", "Etc/GMT+12")
    )
    assert east > west  # 26 hours apart


def calls(folder):
    rows = csv.DictReader((folder / "outputs/nightly/unit/2027-01-11-calls.csv").read_text().splitlines())
    return {row["patient_id"]: (row["arrival"], row["status"]) for row in rows}


@pytest.fixture
def nightly(cli, write):
    def night(text, *options):
        write("lists/2027-01-11.csv", text)
        return cli(
            "nightly",
            "lists",
            "--department",
            write("unit.json", department()),
            "--date",
            MONDAY,
            "--effort",
            "quick",
            *options,
        )

    return night


def test_an_evening_of_changes(nightly, tmp_path):
    assert nightly(LIST, "--quiet").output == ""
    first, before = calls(tmp_path), snapshot(tmp_path / "outputs")
    assert "unchanged" in nightly(LIST).stdout
    assert snapshot(tmp_path / "outputs") == before

    changed = "id,surgeon,booked\nd,S1,45\nc,S1,30\na,S1,60\n"
    result = nightly(changed)
    assert (
        "new: 'd'" in result.stderr
        and "withdrawn: 'b'" in result.stderr
        and "keeping the times costs" in result.stderr
    )
    second, before = calls(tmp_path), snapshot(tmp_path / "outputs")
    assert (second["a"], second["c"], second["d"][1], "b" in second) == (first["a"], first["c"], "new", False)

    assert nightly(changed + "e,Nobody,5\n").exit_code == 1
    assert nightly(changed).exit_code == 0
    assert snapshot(tmp_path / "outputs") == before
    nightly(changed, "--afresh")
    assert calls(tmp_path)["d"][1] == ""
    assert len(table("outputs", "issued")) == 3


def test_a_changed_list_without_ids_is_refused(nightly):
    assert nightly("surgeon,booked\nS1,60\n").exit_code == 0
    result = nightly("surgeon,booked\nS1,30\nS1,60\n")
    assert (result.exit_code, "the list has no ids" in result.stderr) == (1, True)


def test_under_crons_environment(write, tmp_path):
    tomorrow = datetime.date.today() + datetime.timedelta(days=2)
    lists, unit = write(f"lists/{tomorrow}.csv", LIST).parent, write("unit.json", department())
    command = [
        *ORBATCH,
        "nightly",
        lists,
        "--department",
        unit,
        "--out",
        tmp_path / "out",
        "--effort",
        "quick",
        "--quiet",
    ]
    bare = {"PATH": "/usr/bin:/bin", "HOME": f"{os.devnull}/nowhere"}
    done = subprocess.run(command, env=bare, cwd="/", stdin=subprocess.DEVNULL, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert {path.name for path in (tmp_path / "out/nightly/unit").iterdir()} == {
        f"{tomorrow}{end}" for end in (".html", "-calls.csv", "-calls.xlsx")
    }
