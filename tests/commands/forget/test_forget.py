"""What must be gone is looked for in every byte under the folder, with Parquet and workbooks unpacked."""

import datetime
import io
import os
import shutil
import zipfile
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import orbatch
from orbatch import OptionError, StoreError
from orbatch.commands.forget import forgetting
from orbatch.hospital.department_file import DepartmentFile
from orbatch.store.folder import Store
from orbatch.store.tables import TABLES
from tests.builders import FIVE_PATIENTS, ROOT, department, snapshot, table

RELEASED = ROOT / "tests/released"
REVIEWED, UNREVIEWED, KEPT = (datetime.date(2026, 3, day) for day in (2, 3, 4))
PREFIXES = {REVIEWED: "GONE-A", UNREVIEWED: "GONE-B", KEPT: "STAYS-"}
UNIT = department(
    name="Day unit",
    fasting=[{"stop": "drinking", "hours": 2, "before": "surgery"}],
    call_list={"carry": ["Mobile"], "message": "{patient_id}, come at {arrival}."},
)
QUICK = {"effort": "quick", "jobs": 1}

pytestmark = pytest.mark.slow  # the store that they share takes long to make


def contents(path):
    data = path.read_bytes()
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        return data + pl.read_parquet(io.BytesIO(data)).write_json().encode()
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as book:
            return b"".join(map(book.read, book.namelist()))
    return data


def holders(out, text):
    """The files under a folder that have `text` in their path or anywhere within."""
    files = (path for path in out.rglob("*") if path.is_file())
    return [path for path in files if text.encode() in bytes(path.relative_to(out)) + contents(path)]


def files_of(out):
    return {path.relative_to(out): data for path, (_, data) in snapshot(out).items()}


def write_log(path, *dates):
    """On each day the second case moves to the other room, and an add-on goes first there."""
    rows = [
        "1,{date},S1,OR 1,07:50,08:00,09:10,Completed",
        "2,{date},S1,OR 2,08:40,09:25,10:30,Completed",
        "3,{date},S2,OR 2,,,,No show",
        "ADDED,{date},S2,OR 2,07:40,08:02,09:00,Completed",
    ]
    lines = [PREFIXES[date] + row.format(date=date) for date in dates for row in rows]
    path.write_text("\n".join(["Case ID,Date,Surgeon,Room,Ready,Wheels in,Wheels out,Status", *lines]))
    return path


def issue(work, date, cases, out=None):
    (work / "lists").mkdir(exist_ok=True)
    rows = [
        f"{PREFIXES[date]}{case},S{1 + (case > 2)},OR {1 + (case > 2)},60,{PREFIXES[date]}07700"
        for case in cases
    ]
    (work / f"lists/{date}.csv").write_text("\n".join(["id,surgeon,room,booked,Mobile", *rows]))
    return orbatch.nightly(
        work / "lists", DepartmentFile(**UNIT), date=date, out=out or work / "out", announce=None, **QUICK
    )


@pytest.fixture(scope="module")
def lived_in(tmp_path_factory):
    """Three issued days, with owed alerts, an edited call list, a replan, reports, bookings and an undated run."""
    work = tmp_path_factory.mktemp("forget")
    out, edited = work / "out", issue(work, REVIEWED, [1, 2, 3, 4]).report.call_list
    edited.write_text(edited.read_text() + "\n")
    orbatch.report(issue(work, REVIEWED, [1, 2, 3]).report.run.run_id, out=out)
    (work / "status.csv").write_text(f"id,date,checked_in,room_in\nGONE-A1,{REVIEWED},07:20,08:00\n")
    orbatch.report(orbatch.replan(work / "status.csv", "08:10", out=out, **QUICK).run.run_id, out=out)
    issue(work, UNREVIEWED, [1, 3])
    issue(work, KEPT, [1, 2, 3, 5, 6])
    for date in UNREVIEWED, KEPT:
        (work / "waiting.csv").write_text(f"id,surgeon,booked\n{PREFIXES[date]}9,S1,60")
        (work / "coming.csv").write_text(
            f"id,date,surgeon,room,booked,session start,session end\n{PREFIXES[date]}8,{date},S1,OR 1,60,08:00,12:00"
        )
        orbatch.book(work / "waiting.csv", work / "coming.csv", DepartmentFile(**UNIT), out=out, **QUICK)
    orbatch.run(FIVE_PATIENTS, method="spt", out=out)
    found = orbatch.review(write_log(work / "log.csv", REVIEWED, KEPT), out=out)
    return work, found


@pytest.fixture
def out(lived_in, tmp_path):
    return shutil.copytree(lived_in[0] / "out", tmp_path / "out")


@pytest.fixture
def years_later(monkeypatch):
    monkeypatch.setattr(forgetting, "today", lambda: datetime.date(2030, 1, 1))


def test_no_id_of_an_earlier_day_is_left_and_the_later_day_is_untouched(out):
    for folder in ".partial", "nightly/Day-unit":
        (out / folder / f".{'0a' * 16}.partial").write_text("GONE-A1")
    assert {path.relative_to(out).parts[0] for path in holders(out, "GONE-")} >= {
        *("appointments", "instances", "told", "replans", "outcomes", "nightly", "desk", "reports", "review"),
        *("booked_cases", "booking", ".alerts"),
    }
    assert list(out.glob("nightly/*/*-replaced-1.csv")) and list(out.glob("nightly/*/*-messages.csv"))
    later = {path: path.read_bytes() for path in holders(out, "STAYS-") if path.parent.name != "review"}

    done = orbatch.forget(KEPT, yes=True, out=out)
    assert (done.days, done.runs, done.undated_runs, done.other_files) == ((REVIEWED, UNREVIEWED), 4, 1, ())
    assert holders(out, "GONE-") == []
    assert {path: path.read_bytes() for path in later} == later
    assert orbatch.check(out=out) == []
    assert sorted(table(out, "runs")["date"], key=str) == [KEPT, None]
    assert {path.parent.name for date in (REVIEWED, UNREVIEWED) for path in out.rglob(f"*{date}*")} == {
        "totals"
    }
    assert orbatch.forget(KEPT, yes=True, out=out).files == ()


def test_without_yes_it_says_what_would_go_and_changes_nothing(out, cli):
    before, said = snapshot(out), cli("forget", "--before", KEPT, "--out", out)
    assert snapshot(out) == before
    assert f"would forget 2 days, {REVIEWED} to {UNREVIEWED}: 4 runs" in said.stdout
    assert "Nothing was deleted" in said.stdout and "left 1 run with no date" in said.stderr
    planned = orbatch.forget(KEPT, out=out).files
    assert cli("forget", "--before", KEPT, "--yes", "--out", out).exit_code == 0
    assert set(before) - set(snapshot(out)) == set(planned)


def test_a_date_after_today_is_refused_and_today_is_kept(out, monkeypatch):
    monkeypatch.setattr(forgetting, "today", lambda: UNREVIEWED)
    with pytest.raises(OptionError, match=f"{KEPT} is after today"):
        orbatch.forget(KEPT, yes=True, out=out)
    assert orbatch.forget(UNREVIEWED, yes=True, out=out).days == (REVIEWED,)
    assert holders(out, "GONE-B")


def test_files_that_orbatch_did_not_write_are_left_and_named(out, tmp_path):
    names = [
        f"nightly/Day-unit/{REVIEWED}-notes.txt",
        f"nightly/Day-unit/{REVIEWED}-calls (copy).xlsx",
        "nightly/Day-unit/2020-01-01-calls.csv",  # no such day was issued
        "nightly/Day-unit/2020-13-45.html",
        f"nightly/archive/{REVIEWED}-calls.csv",
        f"archive/{REVIEWED}.html",
        f"reports/copy of {next(out.glob('reports/Day-unit-*.html')).name}",
        f"told/{next(out.glob(f'told/{REVIEWED}-*')).name}/notes.txt",
        "review/mine.csv",
    ]
    for name in names:
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_text("mine")
    link, elsewhere = out / f"nightly/Day-unit/{UNREVIEWED}-calls-replaced-7.csv", tmp_path / "elsewhere"
    elsewhere.write_text("mine")
    link.symlink_to(elsewhere)
    left = orbatch.forget(KEPT, yes=True, out=out).other_files
    assert set(left) == {link, *(out / name for name in names)}
    assert {path.read_text() for path in left} == {"mine"}


def test_a_folder_that_is_a_link_to_a_share_is_cleared_too(out, tmp_path):
    share = (out / "nightly/Day-unit").rename(tmp_path / "share")
    (out / "nightly/Day-unit").symlink_to(share)
    orbatch.forget(KEPT, yes=True, out=out)
    assert holders(share, "STAYS-") and not holders(share, "GONE-")


@pytest.mark.parametrize("lost", [["runs"], ["runs", "instances"]], ids=["killed", "killed sooner"])
@pytest.mark.parametrize("is_damaged", [False, True])
def test_the_rows_of_a_killed_or_damaged_run_go_too(out, lost, is_damaged):
    (run_id,) = table(out, "runs").filter(date=UNREVIEWED)["run_id"]
    for path in (out / name / f"{run_id}.parquet" for name in lost):
        path.write_bytes(path.read_bytes()[:100]) if is_damaged else path.unlink()
    Store(out).withdraw(table(out, "issued").filter(date=REVIEWED)["run_id"][0])
    orbatch.forget(KEPT, yes=True, out=out)
    assert (holders(out, "GONE-"), orbatch.check(out=out), list(out.glob("damaged/*"))) == ([], [], [])


@pytest.mark.parametrize("before", [KEPT, KEPT + datetime.timedelta(1)], ids=["some days", "every day"])
def test_a_later_review_has_the_same_daily_totals_and_brings_no_id_back(lived_in, out, before, cli):
    work, earlier = lived_in
    orbatch.forget(before, yes=True, out=out)
    later = orbatch.review(work / "log.csv", out=out)
    assert set(later.daily["date"]) == {REVIEWED, KEPT}
    assert later.daily.equals(earlier.daily)
    assert_frame_equal(later.comparison, earlier.comparison)
    assert set(later.mismatches["date"]) == set(later.outcomes["date"]) == {KEPT} - set(later.forgotten)
    assert holders(out, "GONE-") == [] and orbatch.check(out=out) == []
    assert "forgotten day" in cli("review", work / "log.csv", "--out", out).stdout


def test_faulty_rows_of_a_forgotten_day_put_no_id_in_a_review(out, tmp_path):
    orbatch.forget(KEPT, yes=True, out=out)
    log = write_log(tmp_path / "log.csv", REVIEWED, KEPT)
    faulty = [
        f"GONE-A1,{REVIEWED},S1,OR 1,07:50,08:00,09:10,Completed",
        f"GONE-A7,{REVIEWED},S1,OR 1,soon,late,09:10,Completed",
        f"GONE-A8,{REVIEWED},S1,OR 1,07:50,10:00,09:10,Maybe?",
        "GONE-A9,,S1,OR 1,07:50,08:00,09:10,Completed",
    ]
    log.write_text("\n".join([log.read_text(), *faulty]))
    assert len(orbatch.review(log, out=out).warnings) >= 3
    assert holders(out, "GONE-") == []


def test_a_day_that_was_never_reviewed_keeps_its_forecast(out, tmp_path):
    (run,) = table(out, "runs").filter(date=UNREVIEWED).iter_rows(named=True)
    orbatch.forget(KEPT, yes=True, out=out)
    found = orbatch.review(write_log(tmp_path / "log.csv", UNREVIEWED), out=out)
    daily = {topic: figures for topic, _, *figures in found.daily.rows()}
    assert daily["wait_min"] == pytest.approx([run["wait_min"], (10 + 45 + 22) / 3])
    assert daily["list_end_min"] == pytest.approx([run["list_end_min"], (630 + 540) / 2])
    assert "1 day had no review before being forgotten" in found.notes[-1]


def test_nightly_goes_on_and_a_forgotten_day_planned_anew_misleads_no_review(lived_in, out, tmp_path):
    work, earlier = lived_in
    orbatch.forget(KEPT, yes=True, out=out)
    assert not issue(tmp_path, KEPT, [1, 2, 3, 5, 6], out).changed
    assert any("forgotten" in alert for alert in issue(tmp_path, REVIEWED, [1, 3], out).alerts)
    assert orbatch.review(work / "log.csv", out=out).daily.equals(earlier.daily)
    orbatch.forget(KEPT, yes=True, out=out)
    assert holders(out, "GONE-") == []


def test_a_file_that_cannot_be_deleted_is_named_and_the_next_try_finishes(out, monkeypatch):
    unlink = Path.unlink

    def in_use(path, missing_ok=False):
        if path.suffix == ".xlsx":
            raise PermissionError(13, os.strerror(13))
        unlink(path, missing_ok)

    with monkeypatch.context() as patch, pytest.raises(StoreError, match=r"calls\.xlsx: cannot be deleted"):
        patch.setattr(Path, "unlink", in_use)
        orbatch.forget(KEPT, yes=True, out=out)
    orbatch.forget(KEPT, yes=True, out=out)
    assert holders(out, "GONE-") == []


def test_a_kill_before_any_write_loses_nothing_else(out, tmp_path, monkeypatch):
    copies = []

    def copying_first(act):
        def acting(path, *args, **options):
            if path.exists():
                copies.append(shutil.copytree(out, tmp_path / f"killed-{len(copies)}"))
            return act(path, *args, **options)

        return acting

    with monkeypatch.context() as patch:
        patch.setattr(forgetting, "_THREADS", 1)  # so that nothing goes while the copy is made
        for name in "unlink", "replace":
            patch.setattr(Path, name, copying_first(getattr(Path, name)))
        done = orbatch.forget(KEPT, yes=True, out=out)
    assert len(copies) >= len(done.files) > 5
    for copy in copies:
        assert orbatch.check(out=copy) == []
        orbatch.forget(KEPT, yes=True, out=copy)
        assert files_of(copy) == files_of(out)


def test_a_store_of_format_2_keeps_the_totals_of_its_own_review(tmp_path, years_later):
    out, untouched = (shutil.copytree(RELEASED / "2/store", tmp_path / name) for name in ("out", "untouched"))
    assert orbatch.forget(datetime.date(2028, 1, 1), out=out).runs == 3
    assert files_of(out) == files_of(untouched)
    done = orbatch.forget(datetime.date(2028, 1, 1), yes=True, out=out)
    assert (holders(out, "C09"), done.other_files, orbatch.check(out=out)) == ([], (), [])
    assert {name for name in TABLES if len(table(out, name))} == {"totals"}
    earlier, later = (orbatch.review(RELEASED / "2/log.csv", out=store) for store in (untouched, out))
    assert_frame_equal(later.daily, earlier.daily)
    assert len(later.daily) >= 5 and holders(out, "C09") == []


def test_a_store_of_format_1_is_forgotten_day_by_day(tmp_path, years_later):
    out = shutil.copytree(RELEASED / "1-issued/store", tmp_path / "out")
    done = orbatch.forget(datetime.date(2027, 3, 28), yes=True, out=out)
    assert (len(done.days), done.runs, done.other_files, orbatch.check(out=out)) == (2, 3, (), [])
    assert {path.name[:10] for path in out.glob("nightly/*/*")} == {"2027-03-28"}
    assert holders(out, '"B"') == [] and table(out, "appointments")["patient_id"].to_list() == ["A"]
    assert table(out, "totals").filter(topic="patients").sort("date")["forecast"].to_list() == [3, 3]
