"""Fit and backtest on public case logs: python -m benchmarks.outside_logs FOLDER

docs/benchmarks.md says where the four files in FOLDER come from. They are not part of this project.
"""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import orbatch
from benchmarks.common import command

QUANTILES = np.arange(1, 20) / 20
LISTED = "BKCaseNo", "TreatmentFunction", "ProcedureName", "Consultant"


def write_csv(path: Path, rows: list[dict[str, str]], columns: tuple[str, ...]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    return path


def nhs(log: Path, work: Path) -> None:
    """Fit on the rows whose number is not divisible by 5, and score what `import` gives for the others."""
    rows = list(csv.DictReader(log.read_text(encoding="utf-8-sig").splitlines()))
    timed = (*LISTED, "DurationOfSurgeryMinutes")
    for remainder in 0, 3:
        tested = [row for row in rows if int(row["BKCaseNo"]) % 5 == remainder]
        durations = orbatch.fit(
            write_csv(
                work / "train.csv", [row for row in rows if int(row["BKCaseNo"]) % 5 != remainder], timed
            )
        ).durations
        department, errors = (
            orbatch.draft_department(write_csv(work / "all.csv", tested, LISTED)).department,
            [],
        )
        for first in range(0, len(tested), 500):
            some = tested[first : first + 500]
            cases = orbatch.import_list(
                write_csv(work / "list.csv", some, LISTED), department, durations
            ).instance.cases
            for row, case in zip(some, cases, strict=True):
                errors.append(
                    float(row[timed[-1]])
                    - np.interp(QUANTILES, case.surgery.args[::2], case.surgery.args[1::2])
                )
        off = np.array(errors)
        pinball = np.maximum(QUANTILES * off, (QUANTILES - 1) * off).mean()
        print(
            f"NHS, {len(tested)} cases with remainder {remainder}: pinball loss {pinball:.3f}, "
            f"{(off[:, 17] <= 0).mean():.1%} within the 90th percentile"
        )

    tenfold = [row | {"BKCaseNo": f"{copy}{row['BKCaseNo']}"} for copy in range(10) for row in rows]
    for path in log, write_csv(work / "tenfold.csv", tenfold, tuple(rows[0])):
        fitted = command("fit", path, "--to", work / "durations.json")
        print(f"fit {path.name}: {fitted.seconds:.1f} s, {fitted.megabytes:.0f} MB", flush=True)


def utilization(csv_file: Path, work: Path) -> None:
    """Both forms share a store, so the workbook's runs cost nothing if, and only if, they are the CSV's."""
    results = []
    for log in csv_file, csv_file.with_suffix(".xlsx"):
        department, durations = (
            work / log.suffix[1:] / "department.json",
            work / log.suffix[1:] / "durations.json",
        )
        seconds = (
            command("init", log, "--to", department).seconds + command("fit", log, "--to", durations).seconds
        )
        seconds += command(
            "backtest", log, "--department", department, "--effort", "quick", "--out", work / "store"
        ).seconds
        results.append(
            [path.read_bytes() for path in (department, durations, work / "store/backtest/days.csv")]
        )
        print(f"init, fit and backtest of {log.name}: {seconds:.0f} s", flush=True)
    print("The two forms give", "the same files." if results[0] == results[1] else "DIFFERENT files.")
    with pl.Config(tbl_cols=-1, tbl_width_chars=200):
        print(
            *(
                pl.read_csv(work / f"store/backtest/{name}.csv")
                for name in ("means", "differences", "fidelity")
            ),
            sep="\n",
        )


def woolfson(cases: Path, work: Path) -> None:
    command("init", cases, "--to", work / "woolfson.json")
    print(command("run", cases, "--department", work / "woolfson.json", "--out", work / "store").errors)


if __name__ == "__main__":
    data = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as folder:
        nhs(data / "nhs-theatre-cases.csv", Path(folder))
        utilization(data / "or-utilization-2022q1.csv", Path(folder))
        woolfson(data / "woolfson-cases.csv", Path(folder))
