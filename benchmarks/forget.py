"""Forget three years of days: python -m benchmarks.forget [DAYS]

One day of 36 cases is really issued twice, replanned and reviewed. Its files are then copied to every earlier
day, under other dates, digests and arrival times. `released` as a second argument has the last release write that day.
"""

import datetime
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import polars as pl

import orbatch
from benchmarks.common import FORMAT_2, ROOT, command, print_header, print_row, released_python
from orbatch.instance.hashing import digest, schedule_hash

DAY = datetime.date(2026, 6, 23)
HOSPITAL = ROOT / "benchmarks/invented-hospital"

ONE_DAY = """
import datetime, pathlib, subprocess, sys, orbatch
hospital, work = map(pathlib.Path, sys.argv[1:3])
day, out, quick = datetime.date.fromisoformat(sys.argv[3]), work / "day", {"effort": "quick", "jobs": 1}
for name, maker in ("unit", "init"), ("durations", "fit"):
    subprocess.run(
        [sys.executable, "-m", "orbatch", maker, hospital / "log.csv", "--to", work / f"{name}.json"],
        check=True, capture_output=True,
    )
(work / "lists").mkdir()
lines = (hospital / f"lists/{day}.csv").read_text().splitlines()
for rows in lines, lines[:-1]:
    (work / f"lists/{day}.csv").write_text("\\n".join(rows))
    night = orbatch.nightly(work / "lists", work / "unit.json", work / "durations.json", date=day, out=out, **quick)
times = night.report.run.appointments.sort("arrival_min").select("patient_id", "arrival", "start_p50_min").rows()
clock = lambda minutes: "%02d:%02d" % divmod(round(minutes), 60)
(work / "status.csv").write_text(f"id,date,checked_in\\n{times[0][0]},{day},{times[0][1]}")
orbatch.replan(work / "status.csv", times[0][1], out=out, **quick)
log = [f"{name},{day},{came},{clock(start)},{clock(start + 40)}" for name, came, start in times]
(work / "log.csv").write_text("\\n".join(["id,date,ready,room_in,room_out", *log]))
orbatch.review(work / "log.csv", out=out)
"""


def copy_day(source: Path, out: Path, days: int) -> None:
    shutil.copytree(source, out)
    paths = [path for path in source.glob("[!.]*/**/*.*") if path.is_file() and path.stem != "empty"]
    held = {path: pl.read_parquet(path) if path.suffix == ".parquet" else path.read_bytes() for path in paths}
    schedules = pl.read_parquet(source / "schedules").rows()
    runs = pl.read_parquet(source / "runs")["run_id"].to_list()
    for back in range(1, days):
        date = DAY - datetime.timedelta(back)
        new = {old: digest([old, str(date)]) for old in (*runs, *(row[0] for row in schedules))}
        new |= {
            old: schedule_hash(new[instance], [at + back for at in times])
            for instance, old, times in schedules
        }
        names = new | {run[:8]: new[run][:8] for run in runs} | {str(DAY): str(date)}
        for path, content in held.items():
            target = out / re.sub(
                r"[0-9a-f]{32}|[0-9a-f]{8}|\d{4}-\d\d-\d\d",
                lambda found, names=names: names.get(found[0], found[0]),
                str(path.relative_to(source)),
            )
            target.parent.mkdir(exist_ok=True)
            if isinstance(content, bytes):
                target.write_bytes(content[:1000])  # deleting takes no longer for the rest
            else:
                keys = pl.selectors.by_name("run_id", "instance_hash", "schedule_hash", require_all=False)
                dated = {"date": date} if "date" in content.columns else {}
                if "instance_json" in content.columns:
                    dated["instance_json"] = pl.col("instance_json").str.replace(str(DAY), str(date))
                own = {
                    old: new[old] for column in content.select(keys) for old in column.unique() if old in new
                }
                times = pl.selectors.by_name("arrival_min", "arrivals_min", require_all=False) + back
                content.with_columns(keys.replace(own), times, **dated).write_parquet(target)


def main(work: Path, days: int, is_released: bool) -> None:
    if is_released:
        released_python("-c", ONE_DAY, HOSPITAL, work, DAY, commit=FORMAT_2)
    else:
        subprocess.run([sys.executable, "-c", ONE_DAY, HOSPITAL, work, str(DAY)], check=True)
    out = work / "out"
    copy_day(work / "day", out, days)
    print_header(["Command", "Files before", "Seconds", "CPU s", "MB"])
    forget = "forget", "--before", DAY
    for label, args in ("forget", forget), ("forget --yes", [*forget, "--yes"]):
        files, before = sum(path.is_file() for path in out.rglob("*")), sum(os.times()[2:4])
        timed = command(*args, "--out", out)
        print_row([label, f"{files:,}", timed.seconds, sum(os.times()[2:4]) - before, round(timed.megabytes)])
    kept = orbatch.query("SELECT COUNT(DISTINCT date) FROM totals WHERE forgotten", out=out).item()
    assert (kept, orbatch.check(out=out), len(orbatch.query("SELECT * FROM runs", out=out))) == (
        days - 1,
        [],
        3,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 3 * 365, "released" in sys.argv[2:])
