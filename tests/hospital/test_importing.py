import datetime

import pytest

import orbatch
from orbatch import InputError
from tests.builders import TUTORIAL, department, snapshot, table, window


@pytest.fixture
def imported(write):
    return lambda text, date=None, **fields: orbatch.import_list(
        write("list.csv", text), write("unit.json", department(**fields)), date=date
    )


def test_surgeon_room_and_booked_minutes_are_enough(imported):
    result = imported("Surgeon,Theatre,Booked\n s2 ,or  1,90\nS1,,30\n", booked_cv=None)
    found = [(case.id, case.surgeon, case.rooms, case.surgery.mean_min) for case in result.instance.cases]
    assert found == [("row-2", "S2", ("OR 1",), 90), ("row-3", "S1", ("OR 1", "OR 2"), 30)]
    assert "surgery: 2 from the booked minutes" in result.notes
    assert result.warnings[0].startswith("surgery is treated as certain for 2 cases")


def test_the_list_outranks_the_type_which_outranks_the_defaults(imported):
    types = {"Knee": {"surgery": "LOGN(100, 50)", "preop": 45, "pacu_load": 2}}
    text = "id,surgeon,procedure,booked,preop\na,S1,KNEE,,\nb,S1,knee,60,10\nc,S1,Hip,60,\n"
    cases = imported(text, patient_types=types).instance.cases
    found = [
        (case.surgery.mean_min, case.surgery.variance_min2**0.5, case.preop.mean_min, case.pacu_load)
        for case in cases
    ]
    assert found == [(100, 50, 45, 2), (60, 30, 10, 2), (60, 18, 30, 1)]


def test_the_weekday_chooses_the_windows(imported):
    weekly = {"tuesday": {"rooms": {"OR 2": [window("09:00")]}, "surgeons": {"S1": [window("13:00")]}}}
    result = imported(
        "id,date,surgeon,booked\na,2027-01-12,S1,30\nb,2027-01-12,S2,30\nc,2027-01-13,S1,30\n",
        datetime.date(2027, 1, 12),
        weekly=weekly,
    )
    assert {
        name: windows[0].start for name, windows in (result.instance.rooms | result.instance.surgeons).items()
    } == {"OR 2": 540, "S1": 780, "S2": 480}
    assert "does not open surgeon 'S2' on tuesday" in result.warnings[0]
    assert len(result.instance.cases) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("surgeon,booked\nS1,30\nS11,30\n", "row 3: unknown surgeon 'S11'; did you mean 'S1'"),
        ("surgeon,room,booked\nS1,OR3,30\n", "row 2: unknown room 'OR3'"),
        ("id,booked\nTotal,30\n", "row 2: is a total"),
        ("surgeon,booked\nS1,\n", "row 2: has no booked minutes"),
        ("surgeon,booked\nS1,-5\n", "row 2: column 'booked' is negative"),
        ("id,surgeon,booked\na,S1,5\n,S1,5\n", "row 3: has no id"),
        ("id,surgeon,booked\na,S1,5\n\na,S1,5\n", r"row 4 \(id 'a'\): the id 'a' is repeated; row 2"),
        ("date,surgeon,booked\n2027-01-12,S1,5\n2027-01-13,S1,5\n", "holds 2 days.*--date"),
    ],
)
def test_a_lists_faults(imported, text, message):
    with pytest.raises(InputError, match=rf"list\.csv: {message}"):
        imported(text)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"weekly": {"monday": {"room": {}}}}, "weekly.monday: unknown key 'room'; did you mean 'rooms'"),
        ({"weekly": {"monday": {"surgeons": {"S3": []}}}}, "weekly.monday.surgeons: unknown surgeon 'S3'"),
        ({"weekly": {"mon": {}}}, "must be 'monday', 'tuesday'"),
        ({"time_zone": "Europe/Londn"}, "did you mean 'Europe/London'"),
        ({"fasting": [{"stop": "eating", "hours": 6}]}, r"fasting\[0\].before: is required"),
        ({"schema_version": 2}, "a newer file needs a newer orbatch"),
    ],
)
def test_a_department_files_faults(imported, fields, message):
    with pytest.raises(InputError, match=rf"unit\.json: .*{message}"):
        imported("surgeon,booked\nS1,30\n", **fields)


def test_running_a_list_is_running_its_import_and_stores_no_name(cli, write):
    cases, unit = (
        write("list.csv", "id,Name,surgeon,booked\na,Confidential,S1,30\n"),
        write("unit.json", department()),
    )
    cli("import", cases, "--department", unit, "--to", "day.json")
    direct = cli("run", cases, "--department", unit, "--method", "percentile")
    assert "Already stored" in cli("run", "day.json", "--method", "percentile").stdout
    assert "Confidential" not in direct.output + table("outputs", "instances")["instance_json"].item()


def test_init_reads_a_week_from_a_log_and_keeps_an_edited_file(cli, tmp_path):
    result = cli("init", TUTORIAL / "log.csv", "--to", "unit.json")
    assert "seen: 5 surgeons" in result.stdout and "assumed: preop" in result.stdout
    drafted = orbatch.draft_department(TUTORIAL / "log.csv").department
    assert (list(drafted.weekly["tuesday"].surgeons), "sunday" in drafted.weekly) == (
        ["S2", "S4", "S5"],
        False,
    )
    (tmp_path / "unit.json").write_text("edited")
    before = snapshot(tmp_path)
    assert cli("init", TUTORIAL / "log.csv", "--to", "unit.json").exit_code == 1
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("text", "teams", "rooms"),
    [
        ("room,service,booked\n1,Eyes,30\n2,Eyes,30\n", ["1", "2"], ["1", "2"]),
        ("service,booked\nEyes,30\nFeet,30\n", ["Eyes", "Feet"], ["OR"]),
    ],
)
def test_a_file_with_no_surgeons_works_by_room_or_by_service(write, text, teams, rooms):
    cases = write("list.csv", text)
    instance = orbatch.import_list(cases, orbatch.draft_department(cases).department).instance
    assert ([case.surgeon for case in instance.cases], list(instance.rooms)) == (teams, rooms)


def test_init_does_not_stretch_the_day_to_fit_a_long_list(cli, write):
    cases = write("list.csv", "surgeon,booked\n" + "S,60\n" * 30)
    assert "assumed: an ordinary day, 08:00-17:00" in cli("init", cases).stdout
    result = cli("run", cases, "--department", "department.json", "--method", "back-to-back")
    assert (result.exit_code, "overfull" in result.stderr) == (0, True)


@pytest.mark.parametrize("header", ["Chirurg", "Surgeon"])
def test_a_departments_column_mapping_yields_to_a_usual_header(imported, header):
    result = imported(f"{header},booked\nS2,30\n", tables={"columns": {"surgeon": "Chirurg"}})
    assert result.instance.cases[0].surgeon == "S2"
