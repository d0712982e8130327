"""Kill whole commands, and see that the store loses nothing: python -m benchmarks.kills [KILLS [SEED [FORMAT]]]

Each round starts from a store that the release of FORMAT, 1 or 2, wrote, so its first command upgrades it.
"""

import itertools
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

import orbatch
from benchmarks.common import FILES, FORMAT_1, FORMAT_2, ORBATCH, ROOT, command, released_python
from orbatch.store.tables import TABLES
from orbatch.store.upgrade import CURRENT, SCRATCH, format_of

DAY = ROOT / "tests/released/1"
KILLS_A_COMMAND = 6
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

OLD_STORE = """
import datetime, pathlib, shutil, sys, orbatch
five, day, out = map(pathlib.Path, sys.argv[1:])
for seed in range(30):
    orbatch.run(five, method="sts", evaluations=15, seed=seed, out=out)
files = day / "lists", day / "department.json", day / "durations.json"
orbatch.nightly(*files, date=datetime.date(2027, 1, 12), effort="quick", out=out)
shutil.copytree(out, out.with_name("lasting"))
past = out.with_name("past")
past.mkdir()
(past / "2026-01-13.csv").write_text((day / "lists/2027-01-12.csv").read_text() + "e,S2,Theatre 1,Cystoscopy,30")
orbatch.nightly(past, *files[1:], date=datetime.date(2026, 1, 13), effort="quick", out=out)
"""


def commands(work: Path) -> list[list[object]]:
    """A search, a review of the day that was issued, a change to that day's list, and forgetting a past day."""
    (work / "lists").mkdir()
    (work / "lists/2027-01-12.csv").write_text(
        (DAY / "lists/2027-01-12.csv").read_text() + "d,S2,Theatre 1,Knee arthroscopy,60\n"
    )
    (work / "log.csv").write_text("id,date,room_in,room_out\na,2027-01-12,08:05,09:10\n")
    night = "--department", DAY / "department.json", "--durations", DAY / "durations.json"
    return [
        ["run", FILES["five-patients"], "--method", "sts", "--evaluations", 30, "--jobs", 1],
        ["review", work / "log.csv"],
        ["nightly", work / "lists", *night, "--date", "2027-01-12", "--effort", "quick", "--jobs", 1],
        ["forget", "--before", "2026-02-01", "--yes"],
    ]


def scratch(out: Path) -> set[str]:
    """The files that are being written, or that a kill left."""
    return (
        {path.name for path in (out / SCRATCH).iterdir() if "." in path.name}
        if (out / SCRATCH).exists()
        else set()
    )


def kill(args: list[object], out: Path, seconds: float, rng: random.Random) -> str | None:
    """Where the kill fell, or None if the command ended first. Two in three are aimed at its writing."""
    debris = scratch(out)
    with subprocess.Popen([*ORBATCH, *map(str, args), "--out", out], **QUIET) as process:
        if rng.random() < 1 / 3:
            time.sleep(rng.uniform(0, seconds))
        else:
            while process.poll() is None and scratch(out) <= debris:
                time.sleep(0.002)
            if format_of(out) != CURRENT and rng.random() < 1 / 2:  # the renaming is too brief to hit by luck
                while process.poll() is None and format_of(out).version < CURRENT.version:
                    time.sleep(0.0005)
            else:
                time.sleep(rng.uniform(0, 0.01 if format_of(out) == CURRENT else 0.2))
        process.kill()
    if process.returncode >= 0:
        assert process.returncode == 0, args
        return None
    if format_of(out).upgrading:
        return "while an upgrade renamed files"
    if scratch(out) - debris:
        return "with a file half written" if format_of(out) == CURRENT else "while an upgrade wrote files"
    return "at another moment"


def contents(out: Path) -> dict[str, pl.DataFrame]:
    """As plain polars reads them, less what depends on the clock or the memo."""
    rows = {name: pl.read_parquet(f"{out}/{name}/**/*.parquet").sort(TABLES[name].key) for name in TABLES}
    timed = "seconds", "created_at", "file_digests"  # a workbook records when it was written
    spared = "days_simulated", "in_memo"  # a killed search may have stored its evaluations
    return {name: table.drop(*timed, *spared, strict=False) for name, table in rows.items()}


def assert_whole(out: Path, old: dict[str, pl.DataFrame]) -> None:
    assert orbatch.check(out=out) == []
    for name, rows in old.items():
        held = orbatch.query(f"SELECT * FROM {name}", out=out)
        assert rows.join(held, on=rows.columns, how="anti", nulls_equal=True).is_empty(), name


def kills(work: Path, seed: int = 0, version: int = 2) -> Iterator[list[str]]:
    """Where each round's kills fell. A round ends with the same rows as if nothing had been killed."""
    released_python(
        "-c", OLD_STORE, FILES["five-patients"], DAY, work / "old", commit={1: FORMAT_1, 2: FORMAT_2}[version]
    )
    old = {
        name: pl.read_parquet(f"{work}/lasting/{name}/**/*.parquet")
        for name in TABLES
        if (work / "lasting" / name).exists()
    }
    calm, rng = shutil.copytree(work / "old", work / "calm"), random.Random(seed)
    timed = [(args, command(*args, "--out", calm).seconds) for args in commands(work)]
    for number in itertools.count():
        out, fell = shutil.copytree(work / "old", work / str(number)), []
        for args, seconds in timed:
            for _ in range(KILLS_A_COMMAND):
                if not (where := kill(args, out, seconds, rng)):
                    break
                fell.append(where)
                assert_whole(out, old)
            else:
                command(*args, "--out", out)
        assert_whole(out, old)
        for rows, expected in zip(contents(out).values(), contents(calm).values(), strict=True):
            assert_frame_equal(rows, expected, check_exact=True)
        yield fell


if __name__ == "__main__":
    wanted, fell = int(sys.argv[1]) if sys.argv[1:] else 200, Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        for stores, some in enumerate(kills(Path(folder), *map(int, sys.argv[2:])), 1):
            fell.update(some)
            print(f"{fell.total()} kills over {stores} stores: {dict(fell)}", file=sys.stderr)
            if fell.total() >= wanted:
                break
    print(f"No row lost, doubled or unreadable after {fell.total()} kills: {dict(fell)}")
