import datetime
import os
import subprocess

import pytest

import orbatch.commands.nightly.next_list
from orbatch import InputError, TableOptions
from orbatch.commands.nightly import list_days
from orbatch.commands.nightly.list_days import ListDays
from orbatch.commands.nightly.next_list import next_list
from orbatch.commands.nightly.routine import day_when_due
from orbatch.hospital.department_file import DepartmentFile
from tests.builders import ORBATCH, ROOT, department, snapshot

FRIDAY, MONDAY, TUESDAY = (datetime.date(2027, 1, day) for day in (8, 11, 12))
WEEK = {name: {} for name in ("monday", "tuesday", "wednesday", "thursday", "friday")}
LIST = "id,surgeon,booked\na,S1,60\nb,S1,90\nc,S1,30\n"
BROKEN = "nothing to see"


@pytest.fixture
def chosen(write, tmp_path):
    def choose(files, **fields):
        for name, text in files.items():
            write(f"lists/{name}", text)
        days = ListDays(tmp_path / "lists", TableOptions(), tmp_path / "outputs")
        path, date = next_list(tmp_path / "lists", DepartmentFile(**department(**fields)), days, FRIDAY, None)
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


@pytest.fixture
def opened(monkeypatch):
    names, read_days = [], list_days._read_days
    monkeypatch.setattr(
        list_days, "_read_days", lambda path, options: names.append(path.name) or read_days(path, options)
    )
    return names


def test_a_list_named_for_long_ago_is_not_opened(chosen, opened):
    assert chosen({f"{MONDAY - datetime.timedelta(days)}.csv": LIST for days in (0, 100, 400)})[1] == MONDAY
    assert opened == ["2027-01-11.csv"]


def test_past_lists_are_opened_once_unless_they_or_the_index_change(desk, write, opened):
    for number in range(1, 13):
        write(f"lists/export {number}.csv", f"date,surgeon,booked\n2026-12-{number:02d},S1,5\n")

    def files_opened():
        opened.clear()
        desk.nightly("a,S1,60")
        return len(opened)

    assert (files_opened(), files_opened()) == (13, 1)
    next((desk.out / ".lists").iterdir()).write_text("[1")
    assert (files_opened(), files_opened(), orbatch.check(out=desk.out)) == (13, 1, [])
    write("lists/export 3.csv", "date,surgeon,booked\n2027-01-11,S1,5\n")
    with pytest.raises(InputError, match="each hold 2027-01-11"):
        files_opened()


def test_an_old_name_is_opened_when_no_other_file_has_the_day(chosen):
    assert chosen({"2026-01-01.csv": "date,surgeon,booked\n2027-01-11,S1,5\n"}, weekly=WEEK)[1] == MONDAY


@pytest.mark.parametrize(
    ("now", "today"), [("11 15:00", 11), ("11 23:59", 11), ("12 00:30", 11), ("12 15:00", 12)]
)
def test_a_timer_that_catches_up_counts_from_the_day_it_missed(now, today):
    moment = datetime.datetime.fromisoformat(f"2027-01-{now}")
    assert day_when_due("15:00", moment, DepartmentFile(**department())) == datetime.date(2027, 1, today)


def test_each_way_to_print(desk, cli, write):
    def nightly(text, *options):
        write("lists/2027-01-11.csv", text)
        return cli(
            "nightly", "lists", "--department", write("unit.json", department()), "--date", MONDAY, *options
        )

    assert nightly(LIST, "--alerts").output == ""
    assert "unchanged" in nightly(LIST).stdout
    assert nightly(LIST + "d,S2,45\n", "--quiet").output == ""
    result = nightly(LIST)
    assert "'d' is withdrawn (taken off the list): phone them" in result.stdout
    assert "keeping the times costs" in result.stderr

    overfull = LIST.replace("a,S1,60", "a,S1,1400")
    result = nightly(overfull, "--alerts")
    assert (result.exit_code, result.stdout) == (0, "")
    assert (result.stderr.count("is overfull"), result.stderr.count("'a' is changed")) == (1, 1)
    assert nightly(overfull, "--alerts").output == ""

    before = snapshot(desk.out)
    assert nightly(LIST + "e,S1,soon\n").exit_code == nightly(LIST, "--lists-within", "-1").exit_code == 1
    assert nightly(LIST, "--due", "25:00").exit_code == 2
    assert snapshot(desk.out) == before


def test_alerts_carry_advice_and_a_broken_order_or_promise(desk):
    def alerts(rows, **options):
        return "\n".join(desk.nightly(rows, "id,surgeon,booked,goes", **options).alerts)

    assert alerts("a,S1,60, b,S1,60,", lists_within=60) == ""
    assert "'a' arrives before patient 'b', against the order (goes first)" in alerts(
        "a,S1,60, b,S1,60,first"
    )
    # Without a, current practice would call b first thing. But b's time stands.
    assert "the promise of lists_within 5 is broken" in alerts("b,S1,60,", lists_within=5)
    desk.date = TUESDAY
    overfull = alerts("a,S1,1400, b,S1,60,")
    assert "is overfull" in overfull
    assert "take 'b' off the list" in overfull  # the shortest case that would do


@pytest.mark.parametrize("start", ["0 15,17", "ExecStart="])
def test_the_manuals_recipes_are_silent_on_a_routine_night(desk, cli, write, tmp_path, start):
    manual = (ROOT / "docs/evening.md").read_text(encoding="utf-8").splitlines()
    line = next(line for line in manual if line.startswith(start))
    arguments = line.split("/bin/orbatch ")[1].replace("/srv/orbatch/", "").split()
    write(f"lists/{max(datetime.date.today(), desk.now.date()) + datetime.timedelta(days=2)}.csv", LIST)
    write("department.json", department())
    write("durations.json", (ROOT / "tests/released/1/durations.json").read_text())
    result = cli(*arguments)
    assert (result.exit_code, result.output) == (0, "")
    assert len(list(tmp_path.glob("outputs/nightly/unit/*-calls.xlsx"))) == 1


@pytest.mark.slow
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
        "--alerts",
    ]
    bare = {"PATH": "/usr/bin:/bin", "HOME": f"{os.devnull}/nowhere"}
    done = subprocess.run(command, env=bare, cwd="/", stdin=subprocess.DEVNULL, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert {path.name for path in (tmp_path / "out/nightly/unit").iterdir()} == {
        f"{tomorrow}{end}" for end in (".html", "-calls.csv", "-calls.xlsx", "-changes.csv")
    }
