import datetime
import re

import pytest

import orbatch
from orbatch import InputError
from orbatch.importing.locums import misspelt
from tests.builders import ROOT, TUTORIAL, department, snapshot, table, window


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
        ("surgeon,booked\nS1,30\nS11,30\n", "row 3: unknown surgeon “S11”; did you mean 'S1'"),
        ("surgeon,room,booked\nS1,OR3,30\n", "row 2: unknown room “OR3”"),
        ("id,booked\nTotal,30\n", "has no rows below.*\n.*left out as a total: row 2"),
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
        ({"weekly": {"monday": {"resources": {"Laser": []}}}}, "monday.resources: unknown resource 'Laser'"),
        ({"weekly": {"monday": {"resources": {"Laser": {"window": []}}}}}, "did you mean 'windows'"),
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
    assert result.stdout.index("assumed: holding beds") < result.stdout.index("seen: 8 surgeons")
    drafted = orbatch.draft_department(TUTORIAL / "log.csv").department
    assert list(drafted.weekly) == ["monday", "tuesday", "wednesday", "thursday", "friday"]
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


RESOURCES = {"C-arm": {"windows": [window()], "hold": 20, "reset": 5}, "Laser": {"windows": [window()]}}


def test_needs_come_from_the_list_then_the_type_then_the_defaults(imported):
    text = (
        "id,surgeon,procedure,booked,needs,goes\n"
        "a,S1,Hip,30,,Last\nb,S1,Eye,30,,\nc,S1,Hip,30,laser; c-ARM,\nd,S1,Hip,30,,first\n"
    )
    cases = imported(
        text,
        resources=RESOURCES,
        defaults={"needs": ["Laser"], "overlap": 5, "lateness": 3},
        patient_types={"Hip": {"needs": ["C-arm"], "overlap": 15}, "Eye": {"goes": "first", "lateness": 9}},
    ).instance.cases
    assert [(case.needs, case.goes, case.overlap, case.lateness.mean_min) for case in cases] == [
        (("C-arm",), "last", 15, 3),
        (("Laser",), "first", 5, 9),
        (("C-arm", "Laser"), None, 15, 3),
        (("C-arm",), "first", 15, 3),
    ]
    with pytest.raises(InputError, match="row 2: unknown resource “Lazer”; did you mean 'Laser'"):
        imported("surgeon,booked,needs\nS1,30,Lazer\n", resources=RESOURCES)


@pytest.mark.parametrize(
    ("tuesday", "reset"), [([window("13:00")], 5), ({"windows": [window("13:00")], "reset": 60}, 60)]
)
def test_the_weekday_chooses_the_resources(imported, tuesday, reset):
    fields = {"resources": RESOURCES, "weekly": {"tuesday": {"resources": {"C-arm": tuesday}}}}
    date = datetime.date(2027, 1, 12)
    ((name, own),) = imported(
        "surgeon,booked,needs\nS1,30,C-arm\n", date, **fields
    ).instance.resources.items()
    assert (name, own.windows[0].start, own.hold, own.reset) == ("C-arm", 13 * 60, 20, reset)
    closed = imported("surgeon,booked,needs\nS1,30,Laser\n", date, **fields)
    assert "does not open resource 'Laser' on tuesday" in closed.warnings[0]
    assert closed.instance.resources["Laser"].windows[0].start == 8 * 60


def test_only_the_days_surgeons_keep_their_late_starts(imported):
    instance = imported("surgeon,booked\nS2,30\n", late_starts={"S1": 10, "S2": 20}).instance
    assert {name: late.mean_min for name, late in instance.late_starts.items()} == {"S2": 20}


def test_a_locum_is_one_person_with_the_hours_of_their_rooms(imported):
    rooms = {
        "OR 1": [window("09:00", "12:00", 2)],
        "OR 2": [window("11:00", "13:00"), window("14:00", "15:00")],
    }
    result = imported(
        "surgeon,room,booked\nNovak,OR 1,30\nOkafor,OR 1,30\nokafor,OR 2,30\n", rooms=rooms, late_start=7
    )
    hours = {name: [(str(w), w.count) for w in windows] for name, windows in result.instance.surgeons.items()}
    assert hours == {"Novak": [("09:00-12:00", 1)], "Okafor": [("09:00-13:00", 1), ("14:00-15:00", 1)]}
    assert result.instance.late_start_of("Novak").mean_min == 7
    assert (
        "does not name the surgeon “Novak”, who is given their room's hours, 09:00-12:00"
        in result.warnings[0]
    )


CODES = [f"S{number:02}" for number in range(1, 11)]
NAMES = ["Ash", "Björk", "Dr John Smith", "Dr Lee", "Christopher"]


@pytest.mark.parametrize(
    ("name", "known", "meant"),
    [
        *((name, CODES, None) for name in ("S11", "S99", "Locum")),
        *((name, CODES, "S01") for name in ("S1", "S-01", "S001")),
        ("SO7", CODES, "S07"),
        ("S10", [f"S{number}" for number in range(1, 10)], None),
        ("Surgeon C", ["Surgeon A", "Surgeon B"], None),
        *((name, NAMES, "Ash") for name in ("Asch", "Ahs", "Asg", "Mr Ash")),
        *((name, NAMES, "Dr John Smith") for name in ("Smith, John", "Smith", "J. Smith", "Jon Smyth")),
        ("Bjork", NAMES, "Björk"),
        ("Kristopher", NAMES, "Christopher"),
        *((name, NAMES, None) for name in ("Dr Kim", "Dr Locum", "John Novak", "Shaw", "?")),
    ],
)
def test_a_slip_is_told_from_a_new_name(name, known, meant):
    assert misspelt(name, known) == meant


def test_an_afternoon_list_with_a_morning_window_is_warned_of(imported):
    warnings = imported("id,surgeon,booked,booked_start\na,S1,30,08:30\nb,S2,30,13:00\n").warnings
    assert [warning.split(", so")[0] for warning in warnings] == [
        "the surgeon 'S2' is first booked at 13:00, but their window opens at 08:00"
    ]


@pytest.mark.parametrize(
    ("starts", "windows"),
    [
        (["10:00", "09:00"], ["09:00-12:00", "13:00-16:00"]),
        (["07:45"], ["07:45-12:00", "13:00-16:00"]),
        (["12:30"], ["12:30-16:00"]),
        (["", "14:00"], ["08:00-12:00", "13:00-16:00"]),
    ],
)
def test_a_surgeons_day_may_open_as_it_is_booked(imported, starts, windows):
    surgeons = {"S1": [{"from": "08:00", "to": "12:00"}, {"from": "13:00", "to": "16:00"}]}
    text = "id,surgeon,booked,booked_start\n" + "".join(f"p{n},S1,30,{at}\n" for n, at in enumerate(starts))
    day = imported(text, surgeons=surgeons, start_as_booked=True).instance
    assert list(map(str, day.surgeons["S1"])) == windows


def test_the_manuals_department_file_takes_the_tutorials_list(write):
    text, *_ = re.findall(r"```json\n(.*?)```", (ROOT / "docs/hospital.md").read_text(), re.DOTALL)
    day = orbatch.import_list(TUTORIAL / "list.csv", write("unit.json", text))
    assert day.warnings == ()
    assert {case.needs for case in day.instance.cases} == {
        (),
        ("anaesthetist",),
        ("anaesthetist", "cystoscope"),
    }
