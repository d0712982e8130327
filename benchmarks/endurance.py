"""An old store, long batches and oversized inputs: python -m benchmarks.endurance [PART...]"""

import json
import resource
import sys
import tempfile
import zipfile
from pathlib import Path

import polars as pl

from benchmarks.common import FILES, Timed, command, print_header, print_row, released_python

FIVE = FILES["five-patients"]

# For the released code: one real night's rows, stored again and again under new ids and hashes.
OLD_STORE = """
import datetime, sys, orbatch, polars as pl
from orbatch.instance.hashing import digest
from orbatch.store.folder import Store
day, out, nights = sys.argv[1], sys.argv[2], int(sys.argv[3])
orbatch.run(day, effort="quick", out=out + "-night")
orbatch.report(out=out + "-night")
tables = "runs", "appointments", "instances", "trajectories", "schedules", "evaluations"
rows, store = {table: orbatch.query(f"SELECT * FROM {table}", out=out + "-night") for table in tables}, Store(out, True)
for night in range(nights):
    names = {"run_id": digest(["run", night]), "instance_hash": digest(["instance", night])}
    renamed = {
        table: frame.with_columns(pl.lit(name).alias(column) for column, name in names.items() if column in frame)
        for table, frame in rows.items()
    }
    store.add(renamed | {"evaluations": renamed["evaluations"].filter(day_stream="search")})
    store.add_evaluations(renamed)  # the report's, in a file of their own
    store.issue("unit", datetime.date(2017, 1, 1) + datetime.timedelta(night), names["run_id"], None)
"""


def old_store(work: Path, nights: int = 3650) -> None:
    released_python("-c", OLD_STORE, FILES["surgery-centre"], work / "old", nights)
    empty = min(_quick_run(work / "new", seed).seconds for seed in range(3))
    upgrade, *later = (_quick_run(work / "old", seed) for seed in range(4))
    assert pl.scan_parquet(f"{work}/old/runs/**/*.parquet").collect()["list_end_min"].null_count() == nights
    query = command(
        "query", "SELECT method, COUNT(*), AVG(objective) FROM runs GROUP BY method", "--out", work / "old"
    )
    print(
        f"The run that upgrades a store of {nights} runs takes {upgrade.seconds:.1f} s and {upgrade.megabytes:.0f} MB. "
        f"After that, run takes {min(run.seconds for run in later):.2f} s, against {empty:.2f} s on an empty store. "
        f"A query over runs takes {query.seconds:.2f} s."
    )


def _quick_run(out: Path, seed: int) -> Timed:
    return command("run", FIVE, "--effort", "quick", "--seed", seed, "--out", out)


def batches(work: Path) -> None:
    day = json.loads(FIVE.read_text())
    for number in range(1000):
        (work / f"{number:04d}.json").write_text(
            json.dumps(day | {"name": str(number), "turnover": number / 60})
        )
    for size in 100, 1000:
        timed = command(
            "run",
            *sorted(work.glob("*.json"))[:size],
            "--method",
            "sts",
            "--evaluations",
            20,
            "--out",
            work / str(size),
        )
        print(f"A batch of {size}: {timed.seconds:.1f} s, {timed.megabytes:.0f} MB.", flush=True)


def limits(work: Path) -> None:
    day, window = json.loads(FIVE.read_text()), [{"from": "08:00", "to": "16:00"}]
    texts = {
        "file size": " " * 30_000_000 + "{}",
        "nesting": "[" * 1_000_000,
        "patients": json.dumps(day | {"patients": [{"type": "cardiac", "count": 2_000_000_000}]}),
        "listed patients": json.dumps(day | {"patients": [{"type": "cardiac"}] * 800_000}),
        "rooms": json.dumps(day | {"rooms": {str(room): window for room in range(300_000)}}),
        "horizon": json.dumps(day | {"closes": "999:00"}),
    }
    trials = {}
    for name, text in texts.items():
        (work / f"{name}.json").write_text(text)
        trials[name] = 1, "run", work / f"{name}.json"
    with (
        zipfile.ZipFile(work / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(1000):
            member.write(bytes(1_000_000))
    trials["unpacked workbook"] = 1, "evaluate", FIVE, work / "bomb.xlsx"
    trials["replications"] = 2, "evaluate", FIVE, "times.csv", "--replications", 2_000_000_000
    resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)  # inherited, and so this part comes last
    print_header(["Past the limit on", "Refused in, s", "Names the limit"])
    for name, (status, *args) in trials.items():
        timed = command(*args, "--out", work / "out", status=status)
        print_row([name, timed.seconds, "limit" in timed.errors and "Traceback" not in timed.errors])


if __name__ == "__main__":
    for part in old_store, batches, limits:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
