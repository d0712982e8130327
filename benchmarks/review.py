"""A year's review, and how often a review is right to call for a refit: python -m benchmarks.review [PART...]"""

import datetime
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import numpy as np

import orbatch
from benchmarks.common import command, print_header, print_row, released_python
from benchmarks.invented import EARLY_START, Hospital, called_today, days_of, log_of, logged, write_csv
from orbatch.store.folder import Store
from orbatch.told.ledger import Ledger

FIRST_ISSUE = datetime.date(2028, 1, 3)
EVERY_DAY = replace(EARLY_START, rota=[list(EARLY_START.surgeons)] * 7)  # about 37 cases a day

ISSUED_BY_FORMAT_1 = """
import pathlib, sys, orbatch
from orbatch.store.folder import Store
for path in sorted(pathlib.Path(sys.argv[1]).glob("*.json")):
    day = orbatch.read_instance(path)
    times = {case.id: max(day.opens, case.booked_start - day.lead) for case in day.cases}
    run = orbatch.evaluate(day, times, replications=500, jobs=1, out=sys.argv[2])
    Store(sys.argv[2]).issue("unit", day.date, run.run_id, None)
"""


def issue(
    out: Path, day: orbatch.Instance, arrivals: Mapping[str, str] | Sequence[int], replications: int
) -> str:
    """Forecast given times, and put them in force as `nightly` would."""
    if not isinstance(arrivals, Mapping):
        arrivals = {case.id: arrival for case, arrival in zip(day.cases, arrivals, strict=True)}
    run_id, store = (
        orbatch.evaluate(day, arrivals, replications=replications, jobs=1, out=out).run_id,
        Store(out),
    )
    with store.turn():
        ledger = Ledger(store, day.name, day.date)
        ledger.write_issued(len(ledger.numbers()[1]) + 1, run_id)
    return run_id


def slowed(hospital: Hospital, name: str, factor: float) -> Hospital:
    surgeon = hospital.surgeons[name]
    return replace(
        hospital, surgeons={**hospital.surgeons, name: surgeon._replace(pace=factor * surgeon.pace)}
    )


def year(work: Path) -> None:
    """365 days with call lists, and as many in the log before them."""
    days, rng = list(islice(days_of(EVERY_DAY, FIRST_ISSUE), 365)), np.random.default_rng(0)
    rows = [row for day in days for row in logged(day, called_today(day.truth), rng)]
    log = write_csv(work / "log.csv", log_of(EVERY_DAY, 365) + rows)
    for truth, _ in days:
        issue(work / "2", truth, called_today(truth), replications=500)
        known_then = truth.model_dump_json(exclude_defaults=True, exclude={"lateness", "late_starts"})
        (work / f"{truth.date}.json").write_text(known_then)
    released_python("-c", ISSUED_BY_FORMAT_1, work, work / "1")
    print_header([f"{len(rows):,} cases, issued by", "First review, s", "MB", "A repeat, s"])
    for version in "21":
        first, again = (command("review", log, "--out", work / version) for _ in range(2))
        print_row([f"Format {version}", first.seconds, round(first.megabytes), again.seconds])


def alarms(work: Path, trials: int = 200) -> None:
    """One surgeon of seven, who operates on three days a week, may have slowed."""
    for truth, _ in islice(days_of(EARLY_START, FIRST_ISSUE), 20):
        issue(work, truth, called_today(truth), replications=5000)
    print_header(["Slowed by", "Days", "Told to refit", "That surgeon flagged", "Another surgeon flagged"])
    for factor, length in (1, 20), (1.3, 10), (1.3, 20):
        days, rng = (
            list(islice(days_of(slowed(EARLY_START, "Abara", factor), FIRST_ISSUE), length)),
            np.random.default_rng(0),
        )
        seen = []
        for _ in range(trials):
            log = write_csv(
                work / "log.csv", [row for day in days for row in logged(day, called_today(day.truth), rng)]
            )
            with patch(
                "orbatch.commands.review.reviewing.review_page", return_value=b""
            ):  # drawing is most of the time
                found = orbatch.review(log, out=work)
            names = set(found.durations.filter("flagged", kind="surgeon")["name"])
            seen.append((found.refit, "Abara" in names, bool(names - {"Abara"})))
        print_row([f"{factor - 1:.0%}", length, *(f"{share:.1%}" for share in np.mean(seen, axis=0))])


if __name__ == "__main__":
    for part in year, alarms:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
