import csv
import datetime
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

import orbatch
from orbatch.commands.nightly import routine
from orbatch.hospital.department_file import DepartmentFile
from orbatch.huddle import drawing
from orbatch.huddle.drawing import Page
from orbatch.runs import computing
from tests.builders import department

FASTING = [
    {"stop": "eating", "hours": 8, "before": "arrival"},
    {"stop": "drinking", "hours": 2, "before": "surgery"},
]


@dataclass
class Desk:
    """One department's evening, with its files as the person who phones finds them."""

    root: Path
    department: dict = field(default_factory=lambda: department(fasting=FASTING))
    date: datetime.date = datetime.date(2027, 1, 11)
    folder: str = "unit"
    lists: str = "lists"
    now: datetime.datetime = datetime.datetime(2027, 1, 8, 15)

    @property
    def out(self):
        return self.root / "outputs"

    def file(self, ending):
        return self.out / "nightly" / self.folder / f"{self.date}{ending}"

    def nightly(self, rows, header="id,surgeon,booked", **options):
        """`rows` are the list's lines, with spaces between them."""
        self.export(rows, header)
        return self.run(**options)

    def export(self, rows, header="id,surgeon,booked"):
        """A tilde stands for a space in a cell."""
        self.source.parent.mkdir(exist_ok=True)
        self.source.write_text("".join(f"{line}\n" for line in [header, *rows.split()]).replace("~", " "))

    @property
    def source(self):
        return self.root / self.lists / f"{self.date}.csv"

    def run(self, **options):
        options = {"date": self.date, "jobs": 1, "out": self.out} | options
        return orbatch.nightly(self.source.parent, DepartmentFile(**self.department), **options)

    def rows(self, name):
        with self.file(f"-{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            return {row["patient_id"]: row for row in csv.DictReader(file)}

    def told(self):
        return {name: self.instructions(row) for name, row in self.rows("calls").items()}

    def marks(self):
        return {
            name: (row["status"], row["issue"], row["phone"]) for name, row in self.rows("changes").items()
        }

    def sheets(self):
        book = CalamineWorkbook.from_path(self.file("-calls.xlsx"))
        return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}

    def sheet(self, name="Call list"):
        header, *rows = self.sheets()[name]
        return {row[0]: dict(zip(header, row, strict=True)) for row in rows}

    def column(self, header, sheet="Call list"):
        return {name: row[header] for name, row in self.sheet(sheet).items() if row[header]}

    def type_in(self, column, cells, sheet="Call list"):
        """Fill in cells by patient, and save the workbook as another program would."""
        content = self.sheets()
        for row in content[sheet][1:]:
            at = content[sheet][0].index(column)
            row[at] = cells.get(row[0], row[at])
        with xlsxwriter.Workbook(self.file("-calls.xlsx"), {"strings_to_formulas": False}) as book:
            for name, rows in content.items():
                page = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    page.write_row(number, 0, row)

    def files_holding(self, text):
        """By name. Workbooks and Parquet files are unpacked."""

        def content(path):
            if path.suffix == ".parquet":
                return str(pl.read_parquet(path).rows()).encode()
            if path.suffix == ".xlsx":
                with zipfile.ZipFile(path) as book:
                    return b"".join(map(book.read, book.namelist()))
            return path.read_bytes()

        return {
            path.name for path in self.out.rglob("*") if path.is_file() and text.encode() in content(path)
        }

    @staticmethod
    def instructions(row):
        return tuple(
            cell for header, cell in row.items() if header == "arrival" or header.startswith("stop ")
        )


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A rule plans in place of the search, on fewer days, and the page is blank: none of it bears on what is kept."""
    monkeypatch.setattr(routine, "Options", lambda _, seed, effort: orbatch.Options("percentile", seed))
    monkeypatch.setattr(drawing, "draw_page", lambda store, calls: Page(calls.title.encode(), []))
    monkeypatch.setattr(computing, "REPORT_DAYS", 1_000)
    desk = Desk(tmp_path)
    monkeypatch.setattr(routine, "local_time", lambda department: desk.now)
    monkeypatch.setattr(DepartmentFile, "today", lambda department: desk.now.date())
    return desk
