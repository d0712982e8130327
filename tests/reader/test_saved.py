"""`validate` shows how a table was read, and `--save` holds later exports to that reading."""

import json

import pytest
from typer.testing import CliRunner

from orbatch import InputError, TableOptions, draft_department, fit, import_list
from orbatch.cli import app
from orbatch.hospital.cases import list_dates, read_day_so_far, read_log
from orbatch.hospital.department_file import as_department
from orbatch.importing.validating import validate_table
from tests.reader.samples import CLEAN, DEPARTMENT, PATIENTS, ROWS, column, lines, log, patients, said
from tests.reader.test_cases import CASES
from tests.reader.test_columns import LISTS, LOGS
from tests.reader.test_logs import FORMS
from tests.reader.test_sessions_and_extras import BOOKED, CASE
from tests.reader.test_statuses import with_fifth

EXPORT = with_fifth(("Status", "Booked", "Cancelled"), ("Patient", "Private", "Private")).replace(
    "Procedure", "Main Op"
)
HALVES = lines(
    "1,Elm,T1,8,30,0,45",
    "2,Elm,T1,9,30,1,30",
    header="Case ID,Surgeon,Room,Start Hr,Start Min,Est Hrs,Est Mins",
)


@pytest.fixture
def department(write):
    return write("department.json", json.dumps(DEPARTMENT, indent=4, ensure_ascii=False) + "\n")


@pytest.fixture
def saved(write, department):
    """Save one table's reading, and give a function that imports another under it."""

    def save(text=EXPORT, kind=None, **options):
        found = validate_table(
            write("seen.csv", text), department, kind=kind, table=TableOptions(**options), save=True
        )
        assert found.error is None
        return lambda text, **options: import_list(
            write("next.csv", text), department, table=TableOptions(**options)
        )

    return save


def validate(*args):
    return CliRunner().invoke(app, ["validate", *map(str, args)])


def test_validate_shows_fields_rows_left_out_and_unused_headers(write, department):
    result = validate(write("list.csv", EXPORT), "--department", department)
    shown = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert result.exit_code == 0 and shown[0].endswith("is read as a list, with its header in row 1.")
    assert {
        "type Main Op Hernia, Cyst, Total knee",
        "booked_minutes Booked minutes minutes 60 min, 45 min, 90 min",
        "booked_start Booked start 08:00, 09:15, 13:00",
        "Left out as cancelled: row 6",
        "Columns not used: 'Patient'",
    } <= set(shown)
    assert shown[-1].endswith("valid, 4 patients") and "Private" not in result.output


@pytest.mark.parametrize("text", [CLEAN.replace(",45", ",soon"), CLEAN.replace("T2", "T9")])
def test_a_table_that_is_refused_is_shown_and_not_saved(write, department, text):
    before = department.read_bytes()
    result = validate(write("list.csv", text), "--department", department, "--save")
    assert (result.exit_code, department.read_bytes()) == (1, before)
    assert "Booked minutes" in result.stdout and "row " in result.stderr


def test_saving_needs_a_department_and_a_table(write, department):
    assert validate(write("list.csv", CLEAN), "--save").exit_code == 2
    assert validate(department, "--department", department, "--save").exit_code == 2


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (CLEAN, "list"),
        (LISTS["a span under a bare time"], "list"),
        (column("Booked start", "Start"), "list"),
        (column("Booked minutes", "Surgery duration"), "list"),
        (column(None, "Date", "2027-01-12", "2027-01-12", "2027-01-13", "2027-01-13"), "list"),
        (HALVES, "list"),
        (HALVES.replace("Start", "Actual start"), "log"),
        (log(), "log"),
        ((CASES / "actual-span.csv").read_text(encoding="utf-8"), "log"),
        ("Procedure,Actual duration\nHip,60\n", "log"),
        ("id,Surgeon,Procedure,Booked minutes,Due date\n1,Elm,Hip,60,2027-02-01\n", "waiting"),
    ],
)
def test_the_kind_of_table_is_judged_from_its_columns(write, department, text, kind):
    found = validate_table(write("a.csv", text), department)
    assert (found.kind, found.error) == (kind, None)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(DEPARTMENT),
        "\ufeff"
        + json.dumps({"$schema": "x", **DEPARTMENT}, indent="\t", ensure_ascii=False).replace("\n", "\r\n"),
        json.dumps({"tables": {}, **DEPARTMENT}, indent=1),
        json.dumps({"notes": ['"tables": {'], "tables": {"status_words": {"Hold": "planned"}}, **DEPARTMENT}),
    ],
)
def test_saving_changes_no_other_byte(write, text):
    path = write("department.json", text.encode())
    path.chmod(0o640)
    validate_table(write("list.csv", CLEAN), path, save=True)
    after = path.read_bytes().decode()
    same = next(at for at, (old, new) in enumerate(zip(text, after, strict=False)) if old != new)
    assert after.endswith(text[same:]) and path.stat().st_mode & 0o777 == 0o640
    assert as_department(path).tables.saved["list"].columns["booked_start"] == "Booked start"
    validate_table(write("list.csv", CLEAN), path, save=True)
    assert path.read_bytes().decode() == after


@pytest.mark.parametrize("form", LISTS)
def test_a_list_reads_the_same_under_its_saved_reading(saved, form):
    listed = saved(LISTS[form], "list")(LISTS[form])
    assert (patients(listed), listed.warnings) == (PATIENTS, ())


def test_a_log_reads_the_same_under_its_saved_reading(write, department):
    plain = department.read_bytes()
    for text in (
        *LOGS.values(),
        FORMS["a planned duration"],
        FORMS["the knife's minutes"],
        FORMS["a patient's id"],
    ):
        department.write_bytes(plain)
        path = write("log.csv", text)
        validate_table(path, department, kind="log", save=True)
        held = read_log(path, as_department(department).table_options(None))
        assert (held.rows, "no longer" in said(held)) == (read_log(path, TableOptions()).rows, False)


def test_headers_in_a_code_page_are_saved_as_they_are_spelled(saved, department):
    text = column(
        None, "Prénom", *"abcd", text=CLEAN.replace("Sjöö", "Elm").replace("Room", "Théâtre")
    ).encode("cp1252")
    assert saved(text)(text).warnings == ()
    assert as_department(department).tables.saved["list"].other_headers == ("Prénom",)


def test_spelling_and_order_of_the_columns_may_change(saved):
    rows = (",".join(reversed(line.split(","))) for line in EXPORT.replace("Main Op", "MAIN_OP").splitlines())
    listed = saved()("\n".join(rows) + "\n")
    assert (patients(listed), listed.warnings) == (PATIENTS, ())


def test_a_new_column_gives_an_alert_and_replaces_nothing(saved):
    listed = saved()(column(None, "Procedure", *"abcde", text=EXPORT))
    (alert,) = listed.warnings
    assert patients(listed) == PATIENTS and "no longer match the saved reading: 'Procedure' is new" in alert


def test_a_renamed_column_gives_an_alert_and_is_not_guessed(saved):
    imported, text = saved(), EXPORT.replace("Room", "Theatre")
    (alert,) = imported(text).warnings
    assert "no column is headed 'Room', so room is not read; 'Theatre' is new" in alert
    assert [row[2] for row in patients(imported(text))] == ["T1,T2"] * 4
    assert patients(imported(text, columns={"room": "Theatre"})) == PATIENTS


@pytest.mark.parametrize(("old", "new"), [("Status", "Case status"), ("Case ID", "Booking ref")])
def test_a_list_that_has_lost_its_ids_or_statuses_is_refused_until_it_is_saved_again(saved, old, new):
    text = EXPORT.replace(old, new)
    with pytest.raises(InputError, match=f"no column is headed '{old}'.*validate --save"):
        saved()(text)
    listed = saved(text)(text)
    assert (patients(listed), listed.warnings) == (PATIENTS, ())


def test_options_are_saved_and_outlast_a_later_save(saved):
    text = column("Booked minutes", "Zeit", 100, 45, 130, 145, text=column(None, "Prep", *["8:00"] * 4))
    saved(text, columns={"booked_minutes": "Zeit", "preop": "none"}, duration_unit="hhmm")
    text = text.replace("Room", "Theatre")
    listed = saved(text)(text)
    assert (patients(listed), listed.warnings) == (PATIENTS, ())


def test_a_unit_and_an_order_of_dates_that_were_seen_once_hold(saved, write, department):
    def export(date, *hours):
        return column(None, "Date", *[date] * 4, text=column("Booked minutes", "Duration", *hours))

    imported = saved(export("13/01/2027", 1, 0.75, 1.5, 1.75))
    listed = imported(export("02/03/2027", 1, 1, 2, 2))
    assert ([row[5] for row in patients(listed)], listed.warnings) == ([60, 60, 120, 120], ())
    days = list_dates(
        write("next.csv", export("02/03/2027", 1, 1, 2, 2)), as_department(department).table_options(None)
    )
    assert str(listed.instance.date) == str(*days) == "2027-03-02"
    with pytest.raises(InputError, match="may not be hours"):
        imported(export("02/03/2027", 60, 45, 90, 105))


def test_columns_without_a_header_are_saved_by_letter(saved):
    letters = dict(
        zip(["id", "surgeon", "room", "type", "booked_start", "booked_minutes"], "ABCDEF", strict=True)
    )
    listed = saved(lines(*ROWS[1:], header=ROWS[0]), header_row=0, columns=letters)(
        lines(*ROWS[1:], header=ROWS[0])
    )
    assert (patients(listed), listed.warnings) == (PATIENTS, ())


def test_each_export_has_its_own_reading(saved, write, department):
    saved("Log\n" + log().replace("Procedure", "What"), columns={"type": "What"}, header_row=2)
    imported = saved()
    assert imported(EXPORT).warnings == imported(lines(CASE, header=BOOKED)).warnings == ()
    assert "no longer match" in said(
        fit(write("log.csv", "Log\n" + log().replace("Procedure", "Op name")), department)
    )
    status = read_day_so_far(
        write("now.csv", "id,What,In room\n1,Hip,08:00\n"), as_department(department).table_options(None)
    )
    assert (status.rows[0].type, status.warnings) == ("Hip", ())


def test_init_and_fit_show_the_reading_in_short():
    for result in fit(CASES / "patient-type.csv"), draft_department(CASES / "patient-type.csv"):
        assert "did not use the columns 'Patient Type'" in result.notes
        assert "room_in 08:00, 09:57, 09:33" in said(result)


def test_half_of_a_pair_is_not_said_to_be_passed_over(write, department):
    notes = said(validate_table(write("a.csv", HALVES), department))
    assert "'Est Hrs' and 'Est Mins' together" in notes and "not from" not in notes


def test_a_column_that_gives_the_order_is_shown_as_used(write, department):
    summary = validate_table(write("a.csv", column(None, "List position", 2, 1, 1, 2)), department).summary
    assert (summary.fields[-1], summary.unused) == (("(order)", "List position", "", ("2", "1")), [])


@pytest.mark.parametrize(
    "text",
    [
        column("Surgeon", "Consultant"),
        column("Room", "Theatre").replace(",45", ",soon"),
        column("Room", "Theatre").splitlines(keepends=True)[0],
    ],
    ids=["in the import", "in a cell", "in the table"],
)
def test_an_error_says_first_that_the_headers_changed(saved, text):
    with pytest.raises(InputError) as raised:
        saved(CLEAN)(text)
    first, *rest = raised.value.problems
    assert "next.csv: the headers no longer match" in first
    assert rest and "no longer match" not in "".join(rest)
