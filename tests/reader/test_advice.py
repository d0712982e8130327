"""Following a message's advice settles it. The options are taken from the message itself."""

import re

import pytest

from orbatch import InputError, TableOptions, import_list
from orbatch.hospital.cases import read_log
from orbatch.hospital.department_file import DepartmentFile
from tests.reader.samples import CLEAN, DAY, DEPARTMENT, clock, column, log
from tests.reader.test_columns import telling
from tests.reader.test_logs import beside
from tests.reader.test_statuses import with_fifth

UNIT = DepartmentFile(**DEPARTMENT, resources={"Laser": {"windows": DAY}})
OPTION = re.compile(
    r"--([a-z-]+)(?: (\w+=(?:'[^']*'|none)"
    r"|[a-z0-9]+(?:(?:, | or )(?:hhmm|hours|minutes|seconds|days|excel))*)(?![\w=]))?"
)
BLANKS = {"time_zone": "Europe/London"}  # for advice that leaves the value to the user


def minutes(*cells, header="Duration"):
    return column("Booked minutes", header, *cells)


def starts(*cells):
    return column("Booked start", "Booked start", *cells)


LISTS = {
    "speaks of a cancellation": with_fifth(("Notes", "", "CANCELLED by phone")),
    "'Procedure' speaks of a cancellation": CLEAN.replace("Cyst", "Cyst - cancelled"),
    "'Cancel comments' speaks": with_fifth(("Cancel comments", "", "unwell")),
    "may have been rebooked": with_fifth(("Status", "Booked", "Booked"), ("Cancel reason", "", "unwell")),
    "calls it off": with_fifth(("Status", "Booked", "Booked"), ("Case status", "Booked", "Cancelled")),
    "holds no procedures": column("Procedure", "Type", *["Day case"] * 4),
    "says first or last": column(None, "Extra", "first", "", "", ""),
    "names the department's resources": column(None, "Extra", "laser", "", "", ""),
    "there are times of day": column("Booked start", "Slot"),
    "there are dates": column(None, "When", *["2027-01-12"] * 4),
    "there are durations": minutes("1:00", "0:45", "1:30", "1:45", header="How long"),
    "took column 'Where'": column("Room", "Where"),
    "'Pre-op': looks like times of day": column(None, "Pre-op", "5:30", "5:45", "5:30", "5:50"),
    "'Booked time': looks like times of day": column(
        "Booked start", "Booked time", text=minutes(60, 45, 90, 105)
    ),
    "is read as hours": minutes(1, 0.75, 1.5, 1.75),
    "may not be minutes": minutes(1, 1, 2, 2),
    "looks like hours and minutes": minutes(100, 45, 130, 145, header="Booked minutes"),
    "leave them about": minutes(1380, 1170, 1290, 1080),
    "mend its header": minutes(6, 7, 6, 7, header="Duration (hours)").replace("13:00", "09:00"),
    "its cells, or say --duration-unit mmss": minutes("6:00", "6:30", "6:00", "6:30").replace(
        "13:00", "09:00"
    ),
    "too long for hours and minutes": minutes("60:00", "45:00", "90:00", "105:00"),
    "mmss if they are minutes and seconds, --column booked_minutes=none to leave it unread, or --column": minutes(
        "15:00", "20:00", "12:30", "15:00"
    ),
    "gives times as numbers": starts(480, 555, 480, 780),
    "12-hour clock": starts("8:00", "9:15", "8:00", "1:00"),
    "is at night": starts("8:00", "14:15", "8:00", "1:00"),
    "at night, before": starts("8:00 AM", "9:15 AM", "8:00 AM", "1:00 AM"),
    "night, before the": starts("8:00 AM", "2:15 PM", "8:00 AM", "1:00 AM"),
    "no time zone is known": starts(*["2027-01-12T09:00Z"] * 4),
    "the date may be": column(None, "Date", *["01/02/2027"] * 4),
    "decimal mark": minutes(60, 45, 90, "1.200"),
    "is not UTF-8 text": CLEAN.replace("Sjöö", "Elm").replace("Hip", "Petrič").encode("cp1250"),
}
LOGS = {
    "is taken as written": log() + "X1,2026-01-13,Elm,T1,Hip,01:00,02:30\n",
    "the durations go by": telling("Site", "What"),
    "although the times in the room differ": beside(["Duration"], log(), lambda case: 60),
    "took column 'When'": log().replace("Date", "When"),
    "'Notes' speaks of": beside(["Notes"], log(), lambda case: "cancelled" * (case[4] == "Hip")),
    "times of day under 'Zeit'": beside(["Zeit"], log(), lambda case: clock(case[6] + 30)),
}


def advice_in(message):
    for name, values in OPTION.findall(message):
        name = name.replace("-", "_")
        if name == "column" and values and not values.startswith("FIELD"):
            field, header = values.split("=")
            yield {"columns": {field: header.strip("'")}}
        elif name == "column" and values == "FIELD=none":
            fields = re.search("read as (.*), but", message)[1].split(" or ")
            yield {"columns": dict.fromkeys(fields, "none")}
        elif name != "column":
            assert values or name in BLANKS, f"{message} does not say what to give --{name}"
            yield from (
                {name: int(own) if own.isdigit() else own}
                for own in re.split(", | or ", values or BLANKS[name])
            )


@pytest.mark.parametrize("words", [*LISTS, *LOGS])
def test_each_option_that_a_message_names_settles_it(write, words):
    path = write("table.csv", (LISTS | LOGS)[words])

    def messages(options):
        try:
            table = TableOptions(**options)
            found = (
                import_list(path, UNIT, table=table) if words in LISTS else read_log(path, table)
            ).warnings
        except InputError as error:
            found = error.problems
        return [message for message in found if words in message]

    (message,) = messages({})
    pieces = list(advice_in(message))
    assert pieces
    assert [options for options in pieces if messages(options)] == []


@pytest.mark.parametrize("cell", ["Hold", "Cancel?", "?", "Deferred to PM"])
def test_saying_what_a_status_means_settles_it(imported, cell):
    text = with_fifth(("Status", "Booked", cell))
    assert "tables.status_words" in imported(text).warnings[0]
    assert imported(text, status_words={cell: "planned"}).warnings == ()
