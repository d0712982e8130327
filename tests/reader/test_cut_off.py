"""Files that stop before their end, and rows that are out of line with their header."""

import pytest

from orbatch import InputError, TableOptions
from orbatch.hospital.cases import list_dates, read_day_so_far, read_list, read_log
from orbatch.reader.cut_off import CutOffError
from orbatch.reader.quoting import without_cells
from tests.reader.samples import (
    CLEAN,
    HISTORY,
    PATIENTS,
    ROWS,
    A,
    B,
    C,
    column,
    lines,
    log,
    patients,
    said,
    workbook,
)
from tests.reader.test_workbooks import SAVED

PLAIN = TableOptions()
PAGE = "<html><body><table>{}</table></body></html>".format(
    "".join(f"<tr><td>{line.replace(',', '</td><td>')}</td></tr>" for line in CLEAN.splitlines())
)
LAST_COLUMNS = {
    "minutes": CLEAN,
    "a date": column(None, "Date", *["2027-01-12"] * 4),
    "a time": column(None, "Latest", "09:00", "10:00", "09:00", "13:30"),
    "a status": column(None, "Status", *["Booked"] * 4),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
}


@pytest.mark.parametrize("form", LAST_COLUMNS)
def test_a_list_that_stops_anywhere_in_a_row_is_refused(write, form):
    data = LAST_COLUMNS[form].encode()
    for size in range(data.rindex(b"\n", 0, -1) + 2, len(data) - 1):
        if (
            form == "minutes" or data[size - 1 : size] != b"," or b"," in data[size:]
        ):  # or else an empty last cell
            with pytest.raises(CutOffError, match=r"list\.csv: looks cut short: .*row 5"):
                read_list(write("list.csv", data[:size]), PLAIN)


@pytest.mark.parametrize(
    "text",
    [
        *LAST_COLUMNS.values(),
        lines(*ROWS, "(4 rows affected)"),
        lines(*ROWS, "Total,300"),
        lines(*ROWS, "Please ring the ward first"),
        lines(*ROWS, ",,,,,300"),
        lines(*ROWS, header=CLEAN.split("\n")[0] + ",Notes"),
        lines(A + ",latex", B, C + ",deaf", ROWS[3], header=CLEAN.split("\n")[0] + ",Notes"),
        column(None, "Notes", "latex", "deaf", "latex", ""),
        column(None, "First name", "Anna", "Bo", "Cy", "Ann"),
        column(None, "Age", 70, 81, 65, 7),
    ],
)
def test_a_whole_list_needs_no_last_line_break(imported, text):
    assert patients(imported(text.rstrip("\n"))) == PATIENTS


@pytest.mark.parametrize("minutes", [15, 20, 37, 240])
def test_a_last_case_may_be_the_shortest(imported, minutes):
    assert patients(imported(CLEAN.replace("105\n", str(minutes))))[-1][-1] == minutes


def test_minutes_that_suit_another_procedure_may_still_lack_a_digit(write):
    text = lines("1,Elm,T1,Injection,08:00,10", "2,Elm,T1,Hip,09:00,120", "3,Elm,T1,Hip,11:00,105")
    with pytest.raises(CutOffError):
        read_list(write("list.csv", text[:-2]), PLAIN)


def test_a_file_that_stops_with_a_block_of_the_disk_is_refused(write):
    text = column(None, "Notes", "a", "b", "c", "x" * 5_000).encode()
    with pytest.raises(CutOffError):
        read_list(write("list.csv", text[:4096]), PLAIN)


@pytest.mark.parametrize("form", ["page", "utf-16", "xlsx", "xls", "ods"])
def test_any_other_format_that_lacks_its_end_is_refused(write, form):
    made = {"page": PAGE.encode(), "utf-16": CLEAN.encode("utf-16"), "xlsx": workbook()}
    data = made.get(form) or (SAVED / f"marked.{form}").read_bytes()
    for size in len(data) // 2 + 1, len(data) * 3 // 4, len(data) - (600 if form == "xls" else 25):
        for read in list_dates, read_list, read_day_so_far:
            with pytest.raises(CutOffError, match="looks cut short"):
                read(write("list.xls", data[:size]), PLAIN)


def test_a_log_loses_only_the_row_that_is_cut(write):
    cases = read_log(write("log.csv", log()[:-3]), PLAIN)
    assert len(cases.rows) == len(HISTORY) - 1
    assert "is cut short, so the file may lack further rows: row 49" in cases.warnings[0]


NAMED = "Case ID,Surgeon,Patient,Phone,Room,Procedure,Booked start,Booked minutes,Status,Notes"
WHOLE = [f"{number},Elm,Private,0770,T1,Cyst,0{number}:00,30,Booked," for number in (7, 8, 9)]


@pytest.mark.parametrize(
    "row",
    [
        "10,Private Name,07700 900123,T1,Cyst,10:00,30,Booked,",
        "Private Name,07700 900123,T1,Cyst,10:00,30,Booked,",
        "10,Elm,Name,Private,07700 900123,T1,Cyst,10:00,30,Booked,",
        "10,Elm,A,B,Private,07700 900123,T1,Cyst,10:00,30,Booked,x",
        '10,Elm,Private,0770,T1,"Cyst,10:00,30,Booked,\n11,Elm,Private,07700 900123,T1,Cyst",11:00,30,Booked,',
    ],
)
def test_a_row_that_is_out_of_line_is_refused_and_never_quoted(imported, row):
    with pytest.raises(InputError, match="row 5") as raised:
        imported(lines(*WHOLE, row, header=NAMED))
    assert "Private" not in str(raised.value) and "900123" not in str(raised.value)


def test_a_cell_in_a_message_can_be_cleared(imported):
    message = said(imported(column(None, "Status", "", "ring Private on 07700 900123", "", "")))
    assert "Private" in message and "Private" not in without_cells(message)
    assert "column 'Status'" in without_cells(message) and "row 3" in without_cells(message)
