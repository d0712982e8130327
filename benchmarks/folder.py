"""What three years of old lists add to an evening: python -m benchmarks.folder"""

import datetime
import json
import os
import tempfile
from pathlib import Path

import polars as pl

from benchmarks.common import command, print_header, print_row

DAY = datetime.date.today() + datetime.timedelta(days=1)
DAYS, CASES, ROOMS, REPEATS = 3 * 365, 30, 6, 3
WINDOWS = [{"from": "08:00", "to": "18:00"}]
DEPARTMENT = {
    "opens": "07:00",
    "closes": "17:00",
    "booked_cv": 0.3,
    "rooms": {f"OR {number}": WINDOWS for number in range(ROOMS)},
    "surgeons": {f"S{number}": WINDOWS for number in range(ROOMS)},
}
FORMS = {  # a file's name, and whether it has a date column
    "CSV, dated in the name and a column": ("{date}.csv", True),
    "CSV, dated only in the name": ("{date}.csv", False),
    "CSV, dated only in a column": ("list {number}.csv", True),
    "Workbooks, dated only in a column": ("list {number}.xlsx", True),
}


def write_lists(folder: Path, name: str, has_dates: bool, days: int) -> Path:
    folder.mkdir()
    cases = [[f"c{n}", f"S{n % ROOMS}", f"OR {n % ROOMS}", 60, f"{8 + n // ROOMS}:00"] for n in range(CASES)]
    table = pl.DataFrame(cases, ["id", "surgeon", "room", "booked", "booked start"], orient="row")
    for number in range(days):
        date = DAY - datetime.timedelta(number)
        path = folder / name.format(date=date, number=number)
        dated = table.with_columns(date=date) if has_dates else table
        (dated.write_csv if path.suffix == ".csv" else dated.write_excel)(path)
    return folder


def cpu_seconds(*args: object) -> float:
    before = os.times()
    command(*args)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main(work: Path) -> None:
    """Reruns with one list, and with all. The search is stored, and so adds no noise."""
    department = work / "unit.json"
    department.write_text(json.dumps(DEPARTMENT))
    options = "--department", department, "--effort", "quick", "--out", work / "out", "--quiet"
    command("nightly", write_lists(work / "search", "{date}.csv", True, 1), *options)
    print_header(["Lists", "One list, CPU s", f"{DAYS:,}: more on the first night", "More on later nights"])
    for label, form in FORMS.items():
        folders = [write_lists(work / f"{label} {days}", *form, days) for days in (1, DAYS)]
        timings = [[cpu_seconds("nightly", folder, *options) for folder in folders] for _ in range(REPEATS)]
        one, (first, *later) = zip(*timings, strict=True)
        print_row([label, min(one), first - min(one), min(later) - min(one)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
