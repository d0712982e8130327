"""An invented list and log, and ways to spoil them."""

import io
import random

import xlsxwriter

DAY = [{"from": "08:00", "to": "18:00"}]
DEPARTMENT = {
    "name": "unit",
    "opens": "06:30",
    "closes": "18:00",
    "booked_cv": 0.3,
    "rooms": {"T1": DAY, "T2": DAY},
    "surgeons": {"Elm": DAY, "Sjöö": DAY},
    "defaults": {"preop": "LOGN(30, 9)", "recovery": "LOGN(45, 9)"},
}
HEADER = "Case ID,Surgeon,Room,Procedure,Booked start,Booked minutes"
ROWS = [
    "0041,Elm,T1,Hernia,08:00,60",
    "0042,Elm,T1,Cyst,09:15,45",
    "0043,Sjöö,T2,Total knee,08:00,90",
    "0044,Sjöö,T2,Hip,13:00,105",
]
A, B, C, D = ROWS
# Id, surgeon, room, procedure, start in minutes after midnight, and booked minutes.
PATIENTS = [
    ("0041", "Elm", "T1", "Hernia", 480, 60),
    ("0042", "Elm", "T1", "Cyst", 555, 45),
    ("0043", "Sjöö", "T2", "Total knee", 480, 90),
    ("0044", "Sjöö", "T2", "Hip", 780, 105),
]


def patients(prepared):
    return [
        (
            case.id,
            case.surgeon,
            ",".join(case.rooms or ()),
            case.type,
            case.booked_start,
            round(case.surgery.mean_min),
        )
        for case in prepared.instance.cases
    ]


def said(result):
    return "\n".join((*result.notes, *result.warnings))


def lines(*rows, header=HEADER):
    return "\n".join([header, *rows]) + "\n"


CLEAN = lines(*ROWS)


def column(old, new, *cells, text=CLEAN):
    """Replace a column, or add one if `old` is None. With no cells, only its header changes."""
    table = [line.split(",") for line in text.splitlines()]
    at = len(table[0]) if old is None else table[0].index(old)
    for row, cell in zip(table, [new, *cells], strict=bool(cells)):
        row[at : at + 1] = [str(cell)]
    return "".join(",".join(row) + "\n" for row in table)


def without(names, *rows):
    """The list without some columns. A row given as a tuple holds its first cells, as they are."""
    kept = [at for at, name in enumerate(HEADER.split(",")) if name not in names]
    table = [
        [*row, *[""] * (len(kept) - len(row))]
        if isinstance(row, tuple)
        else [row.split(",")[at] for at in kept]
        for row in (HEADER, *rows)
    ]
    return "".join(",".join(row) + "\n" for row in table)


def workbook(text=CLEAN, edit=lambda book, sheet: None):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet = book.add_worksheet("List")
        for number, line in enumerate(text.splitlines()):
            sheet.write_row(number, 0, line.split(","))
        edit(book, sheet)
    return data.getvalue()


def _history():
    chance = random.Random(1)
    for day in range(13, 19):
        for room, surgeon in ("T1", "Elm"), ("T2", "Sjöö"):
            start = 480
            for turn, procedure in enumerate(("Hernia", "Cyst", "Hip", "Wrist")):
                end = start + chance.randrange(50, 130)
                yield f"L{day}{room[1]}{turn}", f"2026-01-{day}", surgeon, room, procedure, start, end
                start = end + 20


HISTORY = list(_history())
LOG_HEADER = "Case ID,Date,Surgeon,Room,Procedure,Wheels in,Wheels out"


def clock(minutes):
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def log(time=lambda date, minutes: clock(minutes), header=LOG_HEADER, after=lambda line, case: ()):
    """`after` gives the lines that follow a case's."""
    rows = []
    for case in HISTORY:
        line = ",".join([*case[:5], time(case[1], case[5]), time(case[1], case[6])])
        rows += [line, *after(line, case)]
    return lines(*rows, header=header)
