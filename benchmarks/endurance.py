"""Kills, an old store, long batches and oversized inputs: python -m benchmarks.endurance [PART...]"""

import datetime
import json
import pickle
import random
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import polars as pl

import orbatch
from benchmarks.common import FILES, command, print_header, print_row
from orbatch.instance.hashing import digest
from orbatch.options import Options
from orbatch.runs.batch import complete
from orbatch.runs.computing import compute_run, request_for
from orbatch.runs.methods import ONE_CORE
from orbatch.store.folder import Store
from orbatch.store.ledger import Ledger
from orbatch.store.tables import TABLES

FIVE = FILES["five-patients"]

# The writer is given finished rows and loads no kernel, so that it spends its short life writing.
WRITER = """
import pickle, sys
from orbatch.store.folder import Store
runs = pickle.load(open(sys.argv[2], "rb"))
store = Store(sys.argv[1], create=True)
runs = [rows for rows in runs if not store.has_run(rows["runs"]["run_id"].item())]
print(flush=True)
for rows in runs:
    store.add(rows)
"""


def kills(work: Path, times: int = 200) -> None:
    instance, rng = orbatch.read_instance(FIVE), random.Random(0)
    options = [Options("sts", seed, evaluations=budget) for seed in range(20) for budget in (15, 30)]
    runs = [compute_run(request_for(instance, option), {}, ONE_CORE) for option in options]
    (work / "rows").write_bytes(pickle.dumps(runs))
    complete(Store(work / "calm", create=True), [(instance, option) for option in options], ONE_CORE)

    def contents(out: Path) -> list[pl.DataFrame]:
        return [
            pl.read_parquet(f"{out}/{name}/**/*.parquet")
            .sort(table.key)
            .drop("seconds", "created_at", strict=False)
            for name, table in TABLES.items()
        ]

    killed = mid_write = stores = 0
    while killed < times:
        stores, finished = stores + 1, 0
        out = work / f"store-{stores}"
        while True:
            with subprocess.Popen(
                [sys.executable, "-c", WRITER, out, work / "rows"], stdout=subprocess.PIPE
            ) as writer:
                writer.stdout.readline()
                if killed < times:
                    time.sleep(rng.uniform(0, 0.1))
                    writer.kill()
            if writer.returncode == 0:
                break
            killed, mid_write = killed + 1, mid_write + any((out / ".partial").iterdir())
            assert orbatch.check(out=out) == [] and len(Store(out).files("runs")) >= finished
            finished = len(Store(out).files("runs"))
        assert all(map(pl.DataFrame.equals, contents(out), contents(work / "calm")))
    print(
        f"{killed} kills over {stores} stores, {mid_write} with a file half written: no row "
        "lost, doubled or unreadable."
    )


def old_store(work: Path, nights: int = 3650) -> None:
    """One real run's rows, stored again and again under new ids and hashes."""
    rows, store = (
        compute_run(
            request_for(orbatch.read_instance(FILES["surgery-centre"]), Options(effort="quick")), {}, ONE_CORE
        ),
        Store(work / "old", create=True),
    )
    for night in range(nights):
        names = {"run_id": digest(["run", night]), "instance_hash": digest(["instance", night])}
        store.add(
            {
                table: frame.with_columns(
                    pl.lit(name).alias(column) for column, name in names.items() if column in frame
                )
                for table, frame in rows.items()
            }
        )
        with store.turn():
            date = datetime.date(2017, 1, 1) + datetime.timedelta(night)
            Ledger(store, "unit", date).write_issued(1, names["run_id"])
    empty, old = (
        min(
            command("run", FIVE, "--effort", "quick", "--seed", seed, "--out", work / out).seconds
            for seed in range(3)
        )
        for out in ("new", "old")
    )
    query = command(
        "query", "SELECT method, COUNT(*), AVG(objective) FROM runs GROUP BY method", "--out", work / "old"
    )
    print(
        f"run takes {empty:.2f} s on an empty store and {old:.2f} s on one of {nights} runs. A "
        f"query over runs takes {query.seconds:.2f} s."
    )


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
    for part in kills, old_store, batches, limits:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
