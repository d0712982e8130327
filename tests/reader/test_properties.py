"""Whatever the cells and bytes, a table is read or refused with a message, and no patient goes missing unsaid."""

import datetime
import os
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from orbatch import InputError, TableOptions
from orbatch.hospital.cases import list_dates, read_day_so_far, read_log
from orbatch.reader.schedule_file import read_entries
from tests.reader.samples import (
    CLEAN,
    HEADER,
    LOG_HEADER,
    PATIENTS,
    ROWS,
    lines,
    log,
    patients,
    said,
    workbook,
)
from tests.reader.test_pages import page
from tests.reader.test_pages import table as as_table
from tests.reader.test_workbooks import SAVED, edited, marked

# For a longer search: READER_EXAMPLES=2000 pytest tests/reader/test_properties.py
EXAMPLES = int(os.environ.get("READER_EXAMPLES", 16))
quickly = settings(max_examples=EXAMPLES, suppress_health_check=[HealthCheck.function_scoped_fixture])
ODD = [
    *(
        "Total",
        "T1",
        "Room:",
        "Mr",
        "Cancelled",
        "(min)",
        "#REF!",
        "〃",
        "Case ID",
        "Room",
        "²",
        "½",
        "\0",
        "inf",
    ),
    *(
        "1e999",
        "1e308",
        "0",
        "00:00",
        "1:00",
        "25:00",
        "999:59",
        "0130",
        "1.5",
        "1.200",
        "-1",
        "9" * 400,
        "8-9",
    ),
    *(
        "9999-12-31",
        "0001-01-01 00:00",
        "31/02/2027",
        "01/02/2027",
        "13/01/2027 1:00",
        "01/13/2027 0830",
        "noon",
    ),
]
TEXTS = st.one_of(st.sampled_from(ODD), st.text("0123456789:./- Thapm", max_size=12), st.text(max_size=3))
TYPED = st.one_of(TEXTS, st.booleans(), st.floats(-1e300, 1e300), st.integers(-5, 3_000_000), st.floats(0, 2))
FORMATS = st.sampled_from(["General", "hh:mm", "[h]:mm", "yyyy-mm-dd hh:mm", "0000", "@", "0%"])
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "number_times": st.sampled_from(["hhmm", "hours", "seconds", "excel"]),
        "duration_unit": st.sampled_from(["hhmm", "hours", "days"]),
        "clock": st.just(12),
    },
)
WIDE = "\n".join(
    [f"{HEADER},Date,Status,Wheels in,Wheels out,Ready,Check in,End,Arrival"]
    + [f"{row},2027-01-12,Booked,08:00,09:00,07:50,07:10,09:00,07:00" for row in ROWS]
)


def edits(values):
    return st.lists(st.tuples(st.integers(0, 6), st.integers(0, 13), values), max_size=12)


def outcome(read, *args, **options):
    try:
        return read(*args, **options)
    except InputError as error:
        return error


def read_every_way(imported, path, options):
    """Gives the log, or its refusal. Nothing else may be raised, and every message must be fit to print."""
    table = TableOptions(**options)
    others = [outcome(read, path, table) for read in (list_dates, read_day_so_far, read_entries)]
    listed = outcome(imported, path.read_bytes(), date=datetime.date(2027, 1, 12), **options)
    logged = outcome(read_log, path, table)
    assert all(str(found).encode() for found in others)
    for found in listed, logged:
        is_refused = isinstance(found, InputError)
        assert (
            (str(found) if is_refused else said(found))
            .encode()
            .startswith(bytes(path.parent) if is_refused else b"matched")
        )
    return logged


def check_spoilt_log(logged, rows, options):
    """Rows that nobody touched are read, unless the file as a whole is in doubt and an option is named."""
    if isinstance(logged, InputError):
        assert (
            0 in rows or len(rows & {1, 2, 3, 4}) == 4 or re.search(r"--[a-z]|quote|cut short", str(logged))
        )
        return
    assert all(0 < row.surgery <= 1440 for row in logged.rows)
    if 0 not in rows and not options:
        assert {row + 1 for row in {1, 2, 3, 4} - rows} <= {row.row for row in logged.rows}


def test_the_table_that_the_others_spoil_is_read_every_way(imported, write):
    for path in write("any.csv", WIDE), write("any.xlsx", workbook(WIDE)):
        assert [row.surgery for row in read_every_way(imported, path, {}).rows] == [60] * 4
        assert patients(imported(path.read_bytes())) == PATIENTS
        assert len(read_day_so_far(path, TableOptions()).rows) == len(read_entries(path, TableOptions())) == 4


@quickly
@given(edits(TEXTS), OPTIONS)
def test_any_text_in_any_cell(imported, write, changes, options):
    table = [line.split(",") for line in [*WIDE.splitlines(), "," * 13, "," * 13]]
    for row, column, text in changes:
        table[row][column] = text
    text = "\n".join(map(",".join, table)).encode(errors="replace")
    logged = read_every_way(imported, write("any.csv", text), options)
    is_torn = any(re.search('[\r\n"]', text) for *_, text in changes)
    check_spoilt_log(logged, {0} if is_torn else {row for row, *_ in changes}, options)


@quickly
@given(edits(st.tuples(TYPED, FORMATS, st.booleans())), OPTIONS)
def test_any_value_of_any_type_in_a_workbook(imported, write, changes, options):
    def edit(book, sheet):
        for row, column, (value, shown, is_struck) in changes:
            sheet.write(
                row, column, value, book.add_format({"num_format": shown, "font_strikeout": is_struck})
            )

    logged = read_every_way(imported, write("any.xlsx", workbook(WIDE, edit)), options)
    check_spoilt_log(logged, {row for row, *_ in changes}, options)


@pytest.mark.parametrize("source", ["csv", "page", "xlsx", "xls", "ods"])
@settings(quickly, max_examples=EXAMPLES // 4)
@given(st.lists(st.tuples(st.floats(0, 1, exclude_max=True), st.integers(0, 255)), min_size=1, max_size=6))
def test_any_damage_to_a_file(imported, write, source, changes):
    made = {"csv": WIDE.encode(), "page": page(as_table(WIDE)).encode(), "xlsx": marked()}
    data = bytearray(made.get(source) or (SAVED / f"marked.{source}").read_bytes())
    for place, byte in changes:
        data[int(place * len(data))] = byte
    read_every_way(imported, write("any.xls", bytes(data)), {})


@quickly
@given(st.floats(0, 1, exclude_max=True), st.sampled_from('019A"<>/ -.e'))
def test_damage_within_a_sheet_spares_the_other_rows(imported, place, sign):
    """Damage to the packed bytes hardly ever gets past the checksum, so this spoils the XML itself."""

    def spoil(rows):
        at = int(place * len(rows[0]))
        return rows[0][:at] + sign + rows[0][at + 1 :]

    listed = outcome(imported, edited(workbook(), ('<row r="3".*?</row>', spoil)))
    if isinstance(listed, InputError):
        assert re.search("damaged|row [0-9]", str(listed))
    else:
        assert set(PATIENTS) - set(patients(listed)) <= {PATIENTS[1]}
        assert len(patients(listed)) == 4 or "left out" in said(listed)


CELLS = TEXTS.filter(lambda text: not re.search('[,"\r\n]', text) and text.isprintable())


@quickly
@given(st.lists(CELLS, min_size=4, max_size=4))
def test_an_unused_column_never_changes_the_patients(imported, cells):
    text = "\n".join(
        f"{line},{cell}" for line, cell in zip(CLEAN.splitlines(), ["Misc", *cells], strict=True)
    )
    assert patients(imported(text)) == PATIENTS


@quickly
@given(st.integers(0, 4), st.dictionaries(st.integers(0, 5), CELLS, max_size=3))
def test_a_stray_row_never_costs_a_patient(imported, place, cells):
    stray = ",".join(cells.get(column, "") for column in range(6))
    listed = outcome(imported, lines(*ROWS[:place], stray, *ROWS[place:]))
    if isinstance(
        listed, InputError
    ):  # then it blames the stray row, or the date that this gives as a heading
        assert len(cells) > 0 and re.search(rf"row {place + 2}\b|--[a-z]|date", str(listed))
    else:
        assert set(PATIENTS) <= set(patients(listed))


@quickly
@given(st.integers(1, 48), st.integers(0, 6), CELLS)
def test_a_row_of_a_log_is_read_or_named(write, row, column, cell):
    table = [line.split(",") for line in log().splitlines()]
    table[row][column] = cell
    cases = outcome(
        read_log, write("log.csv", lines(*map(",".join, table[1:]), header=LOG_HEADER)), TableOptions()
    )
    if isinstance(cases, InputError):  # one cell can stop a log only by a doubt about a date or a time
        assert column in (1, 5, 6) and re.search(rf"row {row + 1}: .*--[a-z]", str(cases))
        return
    missing = set(range(2, 50)) - {case.row for case in cases.all_rows}
    assert missing <= {row + 1}
    assert all(re.search(rf"left out.*row {gone}\b", said(cases)) for gone in missing)
