import datetime
import io
import zipfile

import pytest
import xlsxwriter
from hypothesis import example, given
from hypothesis import strategies as st

from orbatch import InputError, TableOptions
from orbatch.hospital.cases import read_list, read_log
from orbatch.reader.schedule_file import read_schedule
from tests.builders import day

CLEAN = (
    "id,date,surgeon,procedure,booked_minutes,booked_start\n007,2027-01-13,3,Hernie à "
    "gauche,62.5,08:30\n1e3,2027-01-13,3,Knee,90,13:00\n"
)
EXPECTED = [
    ("007", datetime.date(2027, 1, 13), "3", "Hernie à gauche", 62.5, 510),
    ("1e3", datetime.date(2027, 1, 13), "3", "Knee", 90, 780),
]


def listed(path, **options):
    rows = read_list(path, TableOptions(**options)).rows
    return [(row.id, row.date, row.surgeon, row.type, row.booked_minutes, row.booked_start) for row in rows]


def workbook(*sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "yyyy-mm-dd hh:mm", "in_memory": True}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(number, 0, row)
    return data.getvalue()


def starts(first, second):
    return CLEAN.replace("08:30", first).replace("13:00", second)


FORMS = {
    "a code page": CLEAN.encode("cp1252"),
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace("62.5", "62,5").replace(";3;", ";3,00;"),
    "a declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles and blank rows": "Theatre list, 13 January\nSurgeon:,all\n\n"
    + CLEAN.replace("\n1e3", "\n,,,,,\n\n1e3"),
    "a repeated header": CLEAN.replace("\n1e3", "\n" + CLEAN.splitlines()[0] + "\n1e3"),
    "usual headers": "Case No., SURGERY DATE ,Consultant,Operation,Booked Time (min),Scheduled Start,\n"
    + CLEAN.split("\n", 1)[1],
    "spaces and wrappers": CLEAN.replace("007", '="007"').replace("Knee", " Knee\N{NO-BREAK SPACE}"),
    "hours and minutes": CLEAN.replace("62.5", "1:02:30").replace(",90,", ",90 min,"),
    "day first": CLEAN.replace("2027-01-13", "13/01/2027"),
    "month first": CLEAN.replace("2027-01-13", "1/13/27"),
    "month names": CLEAN.replace("2027-01-13", "13-Jan-27", 1).replace(
        "2027-01-13", '"Wednesday, January 13th, 2027"'
    ),
    "excel numbers": starts("0.354166667", "46400.541666667")
    .replace("46400.541666667", "0.541666667")
    .replace("2027-01-13", "46400"),
    "am and pm": starts("8:30 AM", "1 p.m."),
    "four digits": starts("0830", "1300"),
    "timestamps": starts("2027-01-13T08:30:00", "1/13/27 13:00"),
    "a workbook": workbook(
        [["Notes"]],
        [
            ["Theatre list"],
            [],
            CLEAN.split("\n")[0].split(","),
            ["007", datetime.date(2027, 1, 13), 3, "Hernie à gauche", 62.5, datetime.time(8, 30)],
            ["1e3", "2027-01-13", "3", "Knee", 90, datetime.datetime(2027, 1, 13, 13)],
        ],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(write, form):
    assert listed(write("list.csv", FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (
            starts("510", "780"),
            "row 2: column 'booked_start' gives times as numbers.*--number-times",
            {"number_times": "minutes"},
        ),
        (starts("30600", "46800"), "--number-times", {"number_times": "seconds"}),
        (
            CLEAN.replace("id,", "id,id,").replace("\n0", "\nx,0").replace("\n1", "\ny,1"),
            "both headed 'id'",
            {"header_row": 1, "columns": {"id": "B"}},
        ),
        (
            CLEAN.split("\n", 1)[1],
            "no header row.*--header-row 0",
            {
                "header_row": 0,
                "columns": dict(
                    zip(
                        ["id", "date", "surgeon", "type", "booked_minutes", "booked_start"],
                        "ABCDEF",
                        strict=True,
                    )
                ),
            },
        ),
        (
            workbook(*[[line.split(",") for line in CLEAN.splitlines()]] * 2),
            "choose with --sheet",
            {"sheet": "Sheet2"},
        ),
    ],
    ids=["minutes", "seconds", "twin columns", "no header", "two sheets"],
)
def test_an_ambiguity_names_the_option_that_settles_it(write, content, message, options):
    path = write("list.csv", content)
    with pytest.raises(InputError, match=message):
        listed(path)
    assert listed(path, **options) == EXPECTED


def test_a_time_of_day_is_not_taken_for_a_duration(write):
    path = write("list.csv", "surgeon,Booked time,Duration\nS,08:30,45\n")
    with pytest.raises(InputError, match="'Booked time': looks like times of day"):
        listed(path)
    assert listed(path, columns={"booked_start": "Booked time"})[0][4:] == (45, 510)


def test_a_thousands_separator_is_not_guessed(write):
    path = write("list.csv", "surgeon;booked\nS;1.200\nS;45\n")
    with pytest.raises(InputError, match=r"row 2: .*“1\.200”.*--decimal"):
        listed(path)
    assert [listed(path, decimal=mark)[0][4] for mark in ("comma", "point")] == [1200, 1.2]


def test_day_and_month_are_settled_by_an_option_a_timestamp_or_the_files_name(write):
    text, march = "date,surgeon,booked_start\n01/03/2027,S,{}\n", datetime.date(2027, 3, 1)
    with pytest.raises(
        InputError, match="row 2: the date may be 2027-03-01 or 2027-01-03; say which with --date-order"
    ):
        listed(write("list.csv", text.format("TF")))
    assert listed(write("list.csv", text.format("TF")), date_order="dmy")[0][1] == march
    assert listed(write("list.csv", text.format("2027-03-01 08:00")))[0][1] == march
    assert listed(write("2027-03-01.csv", text.format("")))[0][1] == march


@pytest.mark.parametrize(
    "content",
    [
        "Title\n\nsurgeon,booked\n\nS,soon\n",
        workbook({0: ["Title"], 2: ["surgeon", "booked"], 4: ["S", "soon"]}),
    ],
    ids=["csv", "xlsx"],
)
def test_a_fault_has_the_spreadsheets_row_number(write, content):
    with pytest.raises(InputError, match=r"list\.csv: row 5: column 'booked' is not a number: “soon”"):
        listed(write("list.csv", content))


def test_a_column_that_no_field_takes_is_never_shown_or_decoded(write):
    text = "Patient name,surgeon,booked\nSécret,S,30\nSécret,S,x,y\n".encode("cp1252")
    with pytest.raises(InputError, match="row 3: has more cells than the header") as raised:
        listed(write("list.csv", text))
    assert "cret" not in str(raised.value)


def test_a_log_counts_and_explains_the_rows_that_it_leaves_out(write):
    rows = [
        "a,08:00,09:00",
        "b,23:30,00:45",
        "c,NULL,09:00",
        "d,10:00,09:00",
        "e,10:00,later",
        "a,08:00,09:00",
        "f,,",
    ]
    log = read_log(write("log.csv", "\n".join(["id,Wheels In,Wheels Out", *rows])), TableOptions())
    assert [(row.id, row.surgery) for row in log.rows] == [("a", 60), ("b", 75)]
    assert log.warnings == (
        "left out 2 of 7 rows, where the row has no surgery time: row 4, 8",
        "left out 1 of 7 rows, where column 'Wheels Out' gives a time in the room that is negative: row 5",
        "left out 1 of 7 rows, where column 'Wheels Out' is not a time: row 6",
        "left out 1 of 7 rows, where the row repeats an earlier row, id and all: row 7",
    )


def test_workbooks_past_a_limit_are_refused_before_they_are_read(write):
    bomb = io.BytesIO()
    with (
        zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/big.xml", "w") as member,
    ):
        for _ in range(301):
            member.write(bytes(1_000_000))
    with pytest.raises(InputError, match="limit of 300 MB"):
        listed(write("bomb.xlsx", bomb.getvalue()))


def test_a_stray_cell_in_a_far_corner_does_not_matter(write):
    far = workbook({0: ["surgeon"], 1: ["S"], 1_000_000: [None] * 16_000 + ["x"]})
    assert listed(write("far.xlsx", far)) == [(None, None, "S", None, None, None)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,08:00\n", r"no arrival for 1 patient: '007'"),
        ("A,08:00\n007,09:00\nAB,10:00\n", "row 4: unknown patient 'AB'; did you mean 'A'"),
        ("A,08:00\nA,09:00\n", "row 3: patient 'A' is repeated from row 2"),
        ("A,07:59\n007,09:00\n", "row 2: 07:59 is before the day opens"),
        ("A,08:00\n7,09:00\n", "row 3: is '7' patient '007'"),
        (
            "A,08:00:30\n007,\n",
            "row 2: column 'arrival' is not a whole minute.*\n.*row 3: column 'arrival' is empty",
        ),
        ('A,08:00\n"007,09:00\n', "row 3: a quote"),
    ],
)
def test_a_schedules_faults(write, rows, message):
    instance = day([{"surgery": 1}, {"id": "007", "surgery": 1}])
    with pytest.raises(InputError, match=message):
        read_schedule(write("times.csv", f"patient_id,arrival\n{rows}"), instance, TableOptions())


CELLS = st.one_of(
    st.text("0123456789:.,/- TeEhapm+", max_size=14),
    st.text(max_size=4),
    st.sampled_from(
        ["1e999", "31/02/2027", "0000-00-00", "99999999999999999999", "25:61", "-3700000000", '"', "\0", "²"]
    ),
)


@given(st.lists(st.lists(CELLS, max_size=7), max_size=4), st.sampled_from([None, "excel", "hhmm", "seconds"]))
@example([["a", "²/²/²", "1", "8:00", "9:00"]], None)
def test_any_table_is_read_or_refused_with_a_message(tmp_path_factory, rows, number_times):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_bytes(
        "\n".join(["id;date;surgery;room_in;room_out;booked_start", *map(";".join, rows)]).encode(
            errors="replace"
        )
    )
    try:
        log = read_log(path, TableOptions(number_times=number_times))
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert all(0 < row.surgery <= 1440 for row in log.rows)


def test_a_log_gives_each_stage_of_a_visit_and_keeps_those_who_did_not_come(write):
    text = (
        "id,Scheduled arrival,Arrival,Ready,Wheels in,Wheels out,Discharged,Status\n"
        "a,21:00,21:10,21:50,22:00,23:30,00:45,Completed\nb,09:00,,,,,,No show\n"
    )
    log = read_log(write("log.csv", text), TableOptions())
    (row,) = log.rows
    assert (row.arrival, row.preop, row.surgery, row.recovery, row.discharged) == (1260, 40, 90, 75, 1485)
    assert [row.status for row in log.all_rows] == ["done", "no_show"]
