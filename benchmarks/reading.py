"""Time and memory of the table reader, beside the released one: python -m benchmarks.reading [REPEATS]

The logs are invented. Each figure is the least of three fresh processes, and leaves out the imports.
"""

import csv
import datetime
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import xlsxwriter

from benchmarks.common import FORMAT_2, ROOT, released_python

HEADER = (
    "Case ID,Date,Specialty,Surgeon,Room,Procedure,Booked minutes,Booked start,Wheels in,Wheels out,"
    "Anaesthetist,ASA,Ward"
)
_READ = """
import re, sys, time
from pathlib import Path
from orbatch import InputError, TableOptions
from orbatch.hospital.cases import read_log
began = time.process_time()
try:
    rows = len(read_log(Path(sys.argv[1]), TableOptions()).rows)
except InputError:
    rows = 0
print(time.process_time() - began, re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1], rows)
"""


def cases(count: int) -> Iterator[list[object]]:
    chance = random.Random(0)
    for number in range(count):
        day, room, turn = number // 100, number % 100 // 5, number % 5
        booked = datetime.datetime(2016, 1, 1, 8) + datetime.timedelta(days=day, minutes=110 * turn)
        start = booked + datetime.timedelta(minutes=chance.randrange(20))
        end = start + datetime.timedelta(minutes=chance.randrange(25, 90))
        surgeon, procedure = chance.randrange(200), chance.randrange(1_500)
        names = f"Specialty {surgeon % 15}", f"Surgeon {surgeon}", f"T{room}", f"Procedure {procedure}"
        yield [f"C{number:07d}", booked.date(), *names, 90, booked, start, end, f"Dr {room}", 2, "Day ward"]


def text_log(path: Path, count: int, times: str) -> Path:
    with path.open("w", newline="") as file:
        rows = ([*row[:7], *(f"{time:{times}}" for time in row[7:10]), *row[10:]] for row in cases(count))
        csv.writer(file).writerows([HEADER.split(","), *rows])
    return path


def workbook_log(path: Path, count: int) -> Path:
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([HEADER.split(","), *cases(count)]):
            sheet.write_row(number, 0, row)
    return path


def page_log(path: Path, count: int) -> Path:
    rows = ("".join(f"<td>{cell}</td>" for cell in row) for row in [HEADER.split(","), *cases(count)])
    path.write_text(f"<html><body><table><tr>{'</tr><tr>'.join(rows)}</tr></table></body></html>")
    return path


def measured(path: Path, is_released: bool) -> tuple[float, float, int]:
    """CPU seconds, peak megabytes and the cases read."""
    args = "-c", _READ, str(path)
    printed = (
        released_python(*args, commit=FORMAT_2)
        if is_released
        else subprocess.check_output([sys.executable, *args], cwd=ROOT)
    )
    seconds, kilobytes, rows = printed.split()
    return float(seconds), int(kilobytes) / 1024, int(rows)


def main(repeats: int = 3) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = {
            "CSV, 100,000 rows, clock times": text_log(folder / "clock.csv", 100_000, "%H:%M"),
            "CSV, 100,000 rows, timestamps": text_log(folder / "stamps.csv", 100_000, "%Y-%m-%d %H:%M"),
            "Workbook, 10,000 rows": workbook_log(folder / "log.xlsx", 10_000),
            "Web page, 10,000 rows": page_log(folder / "page.xls", 10_000),
            "CSV, 3,000 rows": text_log(folder / "year.csv", 3_000, "%H:%M"),
            "CSV, 40 rows": text_log(folder / "day.csv", 40, "%H:%M"),
        }
        print(
            "| File | Cases read | Seconds | MB | Released: seconds | MB | Ratio |\n|---|---|---|---|---|---|---|"
        )
        for title, path in files.items():
            turns = [(measured(path, False), measured(path, True)) for _ in range(repeats)]
            (seconds, megabytes, rows), (before, before_mb, _) = map(min, zip(*turns, strict=True))
            print(
                f"| {title} | {rows:,} | {seconds:.3f} | {megabytes:.0f} | {before:.3f} | {before_mb:.0f} "
                f"| {seconds / before:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
